package compile

import (
	"slices"

	"github.com/yuin/gopher-lua/ast"
)

// foldReach is how far gopher-lua may look down a sum for constants to fold. It looks again from every term.
const foldReach = 64

func (r *rewriter) exprs(list []ast.Expr) []ast.Expr {
	out := make([]ast.Expr, len(list))
	for i, e := range list {
		out[i] = r.expr(e)
	}
	return out
}

func (r *rewriter) expr(e ast.Expr) ast.Expr {
	r.descend(e)
	defer func() { r.depth-- }()
	if value, ok := numberOf(e); ok {
		return r.number(value, r.line(e))
	}
	switch e := e.(type) {
	case *ast.NilExpr:
		return at(r.line(e), &ast.NilExpr{})
	case *ast.TrueExpr:
		return at(r.line(e), &ast.TrueExpr{})
	case *ast.FalseExpr:
		return at(r.line(e), &ast.FalseExpr{})
	case *ast.StringExpr:
		return r.text(e.Value, r.line(e))
	case *ast.Comma3Expr:
		return at(r.line(e), &ast.Comma3Expr{AdjustRet: e.AdjustRet})
	case *ast.IdentExpr:
		r.noteRead(e)
		return r.variable(e)
	case *ast.AttrGetExpr:
		r.noteRead(e)
		return r.index(e)
	case *ast.TableExpr:
		return r.table(e)
	case *ast.FuncCallExpr:
		return r.functionCall(e)
	case *ast.FunctionExpr:
		return r.functionExpr(e, e.ParList.Names)
	case *ast.LogicalOpExpr:
		return at(r.line(e), &ast.LogicalOpExpr{Operator: e.Operator, Lhs: r.expr(e.Lhs), Rhs: r.expr(e.Rhs)})
	case *ast.RelationalOpExpr:
		return r.comparison(e)
	case *ast.StringConcatOpExpr:
		return r.concatenation(e)
	case *ast.ArithmeticOpExpr:
		return r.arithmetic(e)
	case *ast.UnaryMinusOpExpr:
		site, operand := r.operation(e, e.Expr), r.expr(e.Expr)
		if value, ok := numberOf(operand); ok {
			return r.number(-value, site)
		}
		return at(site, &ast.UnaryMinusOpExpr{Expr: operand})
	case *ast.UnaryNotOpExpr:
		return at(r.line(e), &ast.UnaryNotOpExpr{Expr: r.expr(e.Expr)})
	case *ast.UnaryLenOpExpr:
		return at(r.operation(e, e.Expr), &ast.UnaryLenOpExpr{Expr: r.expr(e.Expr)})
	}
	refuse(e.Line(), "has an expression of the unknown kind %T", e)
	return nil
}

func (r *rewriter) variable(e *ast.IdentExpr) ast.Expr {
	if v := r.lookup(e.Value); v != nil {
		r.entry.noteUse(v)
		return ident(r.line(e), v.unique)
	}
	site := r.operation(e, e)
	r.program.names.globalsRead[e.Value] = true
	r.countConstant(e.Value, site)
	return ident(site, e.Value)
}

func (r *rewriter) index(e *ast.AttrGetExpr) ast.Expr {
	if name, ok := e.Key.(*ast.StringExpr); ok {
		r.program.names.fieldsRead[name.Value] = true
	} else if !isLiteral(e.Key) {
		r.program.names.computedKeys = true
	}
	if input := r.entry.flatInput(r, e); input != nil {
		return input
	}
	if name := r.entry.spreadField(r, e, false); name != "" {
		return ident(r.line(e), name)
	}
	site := r.site(Site{Line: e.Line(), Object: r.nameOf(e.Object), Operands: r.namesOf([]ast.Expr{nil, e.Key})})
	object, key := r.expr(e.Object), r.expr(e.Key)
	if _, named := e.Key.(*ast.StringExpr); named {
		return at(site, &ast.AttrGetExpr{Object: object, Key: key})
	}
	if _, placeholder := key.(*ast.StringExpr); placeholder || r.program.traced && !isLiteral(key) {
		return r.call(r.program.helpers.Index, site, object, key)
	}
	return at(site, &ast.AttrGetExpr{Object: object, Key: key})
}

func (r *rewriter) functionCall(e *ast.FuncCallExpr) ast.Expr {
	out := &ast.FuncCallExpr{Method: e.Method, AdjustRet: e.AdjustRet}
	site := Site{Line: e.Line(), Operands: r.namesOf(e.Args)}
	if e.Func != nil {
		r.noteArguments(e)
		site.Callee, out.Func = r.nameOf(e.Func), r.expr(e.Func)
	} else {
		site.Object, out.Receiver = r.nameOf(e.Receiver), r.expr(e.Receiver)
		site.Callee = &Name{Kind: "method", Text: e.Method, Parent: site.Object, Line: e.Line()}
		site.Operands = slices.Insert(site.Operands, 0, site.Object)
		r.program.names.fieldsRead[e.Method] = true
		r.countConstant(e.Method, r.line(e))
	}
	out.Args = r.exprs(e.Args)
	return at(r.site(site), out)
}

func (r *rewriter) comparison(e *ast.RelationalOpExpr) ast.Expr {
	site, left, right := r.operation(e, e.Lhs, e.Rhs), r.expr(e.Lhs), r.expr(e.Rhs)
	if r.program.traced && mayBeNumber(e.Lhs) && mayBeNumber(e.Rhs) {
		return r.call(r.program.helpers.Compare[e.Operator], site, left, right)
	}
	return at(site, &ast.RelationalOpExpr{Operator: e.Operator, Lhs: left, Rhs: right})
}

func mayBeNumber(e ast.Expr) bool {
	_, numeral := e.(*ast.NumberExpr)
	return numeral || !isLiteral(e)
}

// concatenation goes through a helper, which writes numbers as Lua does and counts the memory first.
func (r *rewriter) concatenation(e *ast.StringConcatOpExpr) ast.Expr {
	parts := []ast.Expr{e.Lhs}
	rest := e.Rhs
	for next, ok := rest.(*ast.StringConcatOpExpr); ok; next, ok = rest.(*ast.StringConcatOpExpr) {
		parts, rest = append(parts, next.Lhs), next.Rhs
	}
	parts = append(parts, rest)
	return r.call(r.program.helpers.Concat, r.operation(e, parts...), r.exprs(parts)...)
}

func (r *rewriter) arithmetic(e *ast.ArithmeticOpExpr) ast.Expr {
	site, left, right := r.operation(e, e.Lhs, e.Rhs), r.expr(e.Lhs), r.expr(e.Rhs)
	if e.Operator == "%" {
		// gopher-lua rounds a % b otherwise than Lua 5.1.
		return r.call(r.program.helpers.Mod, site, left, right)
	}
	if value, ok := fold(e.Operator, left, right); ok {
		return r.number(value, site)
	}
	if _, long := left.(*ast.ArithmeticOpExpr); long && r.depth%foldReach == 0 {
		left = at(site, &ast.LogicalOpExpr{Operator: "or", Lhs: left, Rhs: at(site, &ast.NilExpr{})})
	}
	return at(site, &ast.ArithmeticOpExpr{Operator: e.Operator, Lhs: left, Rhs: right})
}
