package compile

import "github.com/yuin/gopher-lua/ast"

// loopBody rewrites the body of a loop, and calls atEnd, if there is one, while the body's locals are in scope.
func (r *rewriter) loopBody(s ast.Stmt, stmts []ast.Stmt, atEnd func()) []ast.Stmt {
	site, scope, outer, functions := r.line(s), r.scope, r.loop, r.functions
	r.loop = &loop{}
	body := r.statements(stmts)
	if atEnd != nil {
		atEnd()
	}
	// gopher-lua misroutes a jump back to another jump, so the body begins with something else.
	dummy := r.temporaries(1)
	opening := []ast.Stmt{do(site, local(site, dummy))}
	if r.loop.breaks && r.functions > functions {
		// A break closes captured variables only if it has seen a capture in the loop's own block: show it one.
		capture := at(site, &ast.FunctionExpr{
			ParList: &ast.ParList{},
			Stmts:   []ast.Stmt{at(site, &ast.ReturnStmt{Exprs: idents(site, dummy)})},
		})
		never := &ast.IfStmt{Condition: ident(site, dummy[0]), Then: []ast.Stmt{local(site, r.temporaries(1), capture)}}
		opening = []ast.Stmt{local(site, dummy), at(site, never)}
	}
	r.scope, r.loop = scope, outer
	return append(opening, body...)
}

func (r *rewriter) while(s *ast.WhileStmt) ast.Stmt {
	site, condition := r.line(s), r.expr(s.Condition)
	if _, always := condition.(*ast.TrueExpr); !always && beginsWithLiteral(condition) {
		// Such a condition may begin with a jump, which the end of the body jumps back to.
		condition = r.call(r.program.helpers.Same, site, condition)
	}
	return at(site, &ast.WhileStmt{Condition: condition, Stmts: r.loopBody(s, s.Stmts, nil)})
}

func beginsWithLiteral(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.LogicalOpExpr:
		return beginsWithLiteral(e.Lhs)
	case *ast.UnaryNotOpExpr:
		return beginsWithLiteral(e.Expr)
	}
	return isLiteral(e)
}

func isLiteral(e ast.Expr) bool {
	_, ok := e.(ast.ConstExpr)
	return ok
}

func (r *rewriter) numericFor(s *ast.NumberForStmt) ast.Stmt {
	stepSource := s.Step
	if stepSource == nil {
		stepSource = at(s.Line(), &ast.NumberExpr{Value: "1"})
	}
	site := r.operation(s, s.Init, s.Limit, stepSource)
	first, last, step := r.expr(s.Init), r.expr(s.Limit), r.expr(stepSource)
	if r.program.traced {
		if !isLiteral(first) || !isLiteral(step) {
			// The counter itself may depend on x.
			iterator := r.call(r.program.helpers.Range, site, first, last, step)
			return r.genericFor(s, site, []ast.Expr{iterator}, []string{s.Name}, s.Stmts)
		}
		last = r.call(r.program.helpers.Plain, site, last)
	}
	scope := r.scope
	out := &ast.NumberForStmt{Init: first, Limit: last, Step: step, Name: r.declare(s, s.Name)[0]}
	out.Stmts = r.loopBody(s, s.Stmts, nil)
	r.scope = scope
	return at(site, out)
}

// genericFor evaluates the iterator, its state and its first key beforehand. gopher-lua adjusts that list to the
// number of the loop's variables, not to three.
func (r *rewriter) genericFor(s ast.Stmt, site int, exprs []ast.Expr, names []string, stmts []ast.Stmt) ast.Stmt {
	r.program.sites[site].Callee = r.program.sites[site].Operand(0)
	scope, iterator := r.scope, r.temporaries(3)
	out := &ast.GenericForStmt{Exprs: idents(site, iterator), Names: r.declare(s, names...)}
	out.Stmts = r.loopBody(s, stmts, nil)
	r.scope = scope
	return do(site, local(site, iterator, exprs...), at(site, out))
}
