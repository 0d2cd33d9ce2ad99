package compile

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// ParseNumber reads a number as Lua 5.1 does: 0010 is ten, and 1e999 is infinite.
func ParseNumber(text string) (float64, bool) {
	const longest = 10_000
	if len(text) > longest {
		return 0, false
	}
	text = strings.ToLower(strings.Trim(text, " \t\n\v\f\r"))
	if strings.Contains(text, "_") {
		return 0, false
	}
	if strings.HasPrefix(strings.TrimLeft(text, "+-"), "0x") && !strings.Contains(text, "p") {
		text += "p0"
	}
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil || errors.Is(err, strconv.ErrRange)
}

// numberOf returns the value of a numeral, with or without a minus sign.
func numberOf(e ast.Expr) (float64, bool) {
	sign := 1.0
	if negated, ok := e.(*ast.UnaryMinusOpExpr); ok {
		sign, e = -1, negated.Expr
	}
	numeral, ok := e.(*ast.NumberExpr)
	if !ok {
		return 0, false
	}
	value, ok := ParseNumber(numeral.Value)
	if !ok {
		refuse(e.Line(), "syntax error: malformed number %.40q", numeral.Value)
	}
	return sign * value, true
}

func (r *rewriter) number(value float64, site int) ast.Expr {
	text := strconv.FormatFloat(value, 'e', -1, 64)
	if value == 0 && math.Signbit(value) {
		// Among gopher-lua's constants, 0 and −0 are one.
		return r.inject(lua.LNumber(value), site)
	}
	r.countConstant(text, site)
	return at(site, &ast.NumberExpr{Value: text})
}

// fold computes an operation on two numerals here, since gopher-lua's own folding loses the sign of zero.
func fold(operator string, left, right ast.Expr) (float64, bool) {
	a, leftKnown := numberOf(left)
	b, rightKnown := numberOf(right)
	if !leftKnown || !rightKnown {
		return 0, false
	}
	return Fold(operator, a, b)
}

// Fold is an operation on numerals. Unlike one at run time, it may give −0.
func Fold(operator string, a, b float64) (float64, bool) {
	switch operator {
	case "+":
		return a + b, true
	case "-":
		return a - b, true
	case "*":
		return a * b, true
	case "/":
		return a / b, true
	case "^":
		return math.Pow(a, b), true
	}
	return 0, false
}
