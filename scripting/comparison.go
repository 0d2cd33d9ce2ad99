package scripting

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/internal/rowlimits"
	"github.com/phirun/phirun/internal/scriptnames"
)

// Constraint defines the formula as a constraint. A comparison by <=, >= or == is its left side less its right one, with
// the limit 0, and one such as 1 <= a + b <= 2 has its outer numbers as limits. Any other formula takes the parameters
// lower, upper and equal.
func (f Formula) Constraint(ctx context.Context, limits Limits) (none framework.Definition[framework.Constraint], err error) {
	expression, _, err := f.translate()
	if err != nil {
		return none, err
	}
	expression, own, err := readComparison(expression)
	if err != nil {
		return none, err
	}
	s, err := f.compile(ctx, "(x, p)", expression, "", limits, &constraintKind)
	if err != nil {
		return none, err
	}
	if own == nil {
		s.params = slices.Concat(s.params, rowlimits.Params)
	}
	d := definitionOf(ctx, s, "the formula", newConstraint)
	build := d.New
	d.New = func(args framework.Args) (framework.Constraint, error) {
		args = maps.Clone(args)
		if maps.Copy(args, own); !args.Has("lower") && !args.Has("upper") && !args.Has("equal") {
			return nil, errors.New("needs <=, >= or ==, or else a limit beside the formula: lower, upper or equal")
		}
		return build(args)
	}
	return scriptnames.Give(d, f.Variables), nil
}

var limitOf = map[string]string{"<=": "upper", ">=": "lower", "==": "equal"}

// readComparison returns the row and the limits of a comparison. Any other expression is its own row, without limits.
func readComparison(expression string) (row string, limits framework.Args, err error) {
	sides, operators, chooses := splitComparison(expression)
	switch {
	case len(operators) == 0:
		return expression, nil, nil
	case chooses:
		return "", nil, errors.New(`has "and" or "or" outside parentheses; write each condition as a constraint of its own, or put a choice in parentheses`)
	case slices.ContainsFunc(sides, func(side string) bool { return strings.TrimSpace(side) == "" }):
		return "", nil, errors.New("needs a formula on each side of <=, >= or ==")
	}
	for _, operator := range operators {
		if limitOf[operator] == "" {
			return "", nil, fmt.Errorf("compares by %s; a constraint takes <=, >= or ==", operator)
		}
	}
	if len(sides) == 2 {
		return "(" + sides[0] + "\n) - (" + sides[1] + "\n)", framework.Args{limitOf[operators[0]]: 0.0}, nil
	}
	first, firstErr := strconv.ParseFloat(strings.TrimSpace(sides[0]), 64)
	last, lastErr := strconv.ParseFloat(strings.TrimSpace(sides[2]), 64)
	if len(sides) > 3 || operators[0] != operators[1] || operators[0] == "==" || firstErr != nil || lastErr != nil {
		return "", nil, errors.New("has several comparisons; write NUMBER <= FORMULA <= NUMBER, or a constraint for each")
	}
	if operators[0] == ">=" {
		first, last = last, first
	}
	return sides[1], framework.Args{"lower": first, "upper": last}, nil
}

// splitComparison cuts an expression at the comparisons outside its brackets, and reports an "and" or an "or" there.
func splitComparison(expression string) (sides, operators []string, chooses bool) {
	depth, start := 0, 0
	for _, span := range token.FindAllStringIndex(expression, -1) {
		switch word := expression[span[0]:span[1]]; {
		case strings.Contains("([{", word):
			depth++
		case strings.Contains(")]}", word):
			depth--
		case depth > 0 || span[0] < start:
		case word == "and" || word == "or":
			chooses = true
		case len(word) == 1 && strings.Contains("<>=~", word):
			rest := expression[span[0]:]
			operator := rest[:len(rest)-len(strings.TrimLeft(rest, "<>=~"))]
			sides, operators, start = append(sides, expression[start:span[0]]), append(operators, operator), span[0]+len(operator)
		}
	}
	return append(sides, expression[start:]), operators, chooses
}
