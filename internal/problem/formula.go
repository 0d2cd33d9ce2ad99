package problem

import (
	"errors"
	"fmt"
	"slices"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/rowlimits"
	"github.com/phirun/phirun/scripting"
)

const formulaKey = "formula"

// A runContext is what a run tells its scripts and formulas.
type runContext struct {
	limits    scripting.Limits
	variables []string
	// shape is nil unless x is a matrix.
	shape []int
	// paperSteps means that the run takes the paper's steps, which want a modulus.
	paperSteps bool
}

// highest returns the field with one of these keys that overrides the others.
func highest(fields table, keys ...string) (best field, found bool) {
	for _, f := range fields {
		if spelt(f.key, keys) != "" && (!found || f.rank > best.rank) {
			best, found = f, true
		}
	}
	return best, found
}

// settleFormula decides between a formula and another source that a default, a sweep or a flag has put beside it, and
// drops the loser. A type or a script that has a parameter of that name keeps both.
func (k kind[T]) settleFormula(l *loader, key string, fields table, in runContext) table {
	formula, ok := highest(fields, formulaKey)
	if !ok || k.formula == nil {
		return fields
	}
	loser, contested := highest(fields, sourceKeys...)
	if contested {
		from, ok := k.source(l, key, map[string]*node{spelt(loser.key, sourceKeys): loser.node}, in)
		if !ok || loser.rank == formula.rank || spelt(formulaKey, names(from.Params)) != "" {
			return fields
		} else if loser.rank > formula.rank {
			loser = formula
		}
	} else if loser, contested = highest(slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return f.rank >= formula.rank }), formulaKey); !contested {
		return fields
	}
	return slices.DeleteFunc(slices.Clone(fields), func(f field) bool {
		return f.rank == loser.rank && (f.key == loser.key || f.rank == defaultsRank)
	})
}

// readFormula makes the source of a formula, whose other keys are its constants.
func (k kind[T]) readFormula(l *loader, key string, fields table, in runContext) (source[T], bool) {
	written, _ := highest(fields, formulaKey)
	text, ok := written.value.(string)
	if !ok {
		l.fail(written.at, dotted(key, formulaKey), `must be text in quotes, such as "a^2 + b", not %v`, written.node)
		return source[T]{}, false
	}
	formula, before := scripting.Formula{Text: text, Variables: in.variables, DeriveModulus: in.paperSteps}, l.faults.count
	reserved := names(k.common)
	if k.name == constraints.name {
		reserved = names(rowlimits.Params)
	}
	for _, f := range fields.without(formulaKey) {
		if spelt(f.key, reserved) == "" && !slices.Contains(names(formula.Constants), f.key) {
			formula.Constants = append(formula.Constants, framework.Param{Name: f.key, Kind: l.constantKind(key, f), Range: anyLimit})
		}
	}
	if l.faults.count > before {
		return source[T]{}, false
	}
	id := fmt.Sprintf("%s formula %#v %v", k.name, formula, in.limits)
	d, err := attempt(l, id, func() (framework.Definition[T], error) { return k.formula(formula, l.ctx, in.limits) })
	if keyed, ok := errors.AsType[*framework.KeyError](err); ok {
		l.fail(fields.get(keyed.Key).at, dotted(key, keyed.Key), "%v", keyed.Err)
	} else if err != nil {
		l.fail(written.at, dotted(key, formulaKey), "%v", err)
	}
	return source[T]{d, id, map[string]any{formulaKey: text}}, err == nil
}

// constantKind tells a constant's kind by its form. A file of one row or one column is a vector.
func (l *loader) constantKind(key string, f field) framework.Kind {
	switch v := f.value.(type) {
	case float64:
		return framework.Number
	case string:
		if _, isNumber := parseNumber(v); isNumber && !exists(l.resolve(v)) {
			return framework.Number // Reading it says to leave out the quotes.
		}
	case bool:
		return framework.Boolean
	case []float64:
		return framework.Vector
	case []*node:
		return framework.Matrix
	case table:
		if v.get("random") != nil && v.get("cols") == nil {
			return framework.Vector
		}
	}
	if m, ok := l.argument(key, f.node, framework.Param{Name: f.key, Kind: framework.Matrix, Range: anyLimit}).value.(linalg.Matrix); ok {
		if rows, cols := m.Dims(); rows == 1 || cols == 1 {
			return framework.Vector
		}
	}
	return framework.Matrix
}
