package compile

import (
	"slices"

	"github.com/yuin/gopher-lua/ast"
)

func (r *rewriter) block(stmts []ast.Stmt) []ast.Stmt {
	scope := r.scope
	out := r.statements(stmts)
	r.scope = scope
	return out
}

// statements leaves the locals that they declare in scope.
func (r *rewriter) statements(stmts []ast.Stmt) []ast.Stmt {
	out := make([]ast.Stmt, len(stmts))
	for i, s := range stmts {
		r.descend(s)
		out[i] = r.statement(s)
		r.depth--
	}
	return out
}

func (r *rewriter) statement(s ast.Stmt) ast.Stmt {
	site := r.line(s)
	switch s := s.(type) {
	case *ast.AssignStmt:
		return r.assign(s)
	case *ast.LocalAssignStmt:
		// The parser gives a last line to `local function f` alone, whose body sees f.
		if s.LastLine() != 0 {
			names := r.declare(s, s.Names...)
			r.noteFirstValue(s)
			return local(site, names, r.exprs(s.Exprs)...)
		}
		if spread := r.entry.spreadLocal(r, s); spread != nil {
			return spread
		}
		values := r.exprs(s.Exprs)
		names := r.declare(s, s.Names...)
		r.noteFirstValue(s)
		return local(site, names, values...)
	case *ast.FuncDefStmt:
		return r.define(s)
	case *ast.FuncCallStmt:
		return at(site, &ast.FuncCallStmt{Expr: r.expr(s.Expr)})
	case *ast.DoBlockStmt:
		return do(site, r.block(s.Stmts)...)
	case *ast.IfStmt:
		return at(site, &ast.IfStmt{Condition: r.expr(s.Condition), Then: r.block(s.Then), Else: r.block(s.Else)})
	case *ast.WhileStmt:
		return r.while(s)
	case *ast.RepeatStmt:
		out := &ast.RepeatStmt{}
		out.Stmts = r.loopBody(s, s.Stmts, func() { out.Condition = r.expr(s.Condition) })
		return at(site, out)
	case *ast.NumberForStmt:
		return r.numericFor(s)
	case *ast.GenericForStmt:
		return r.genericFor(s, r.operation(s, s.Exprs...), r.exprs(s.Exprs), s.Names, s.Stmts)
	case *ast.ReturnStmt:
		if values := r.entry.flatReturn(r, s); values != nil {
			return at(site, &ast.ReturnStmt{Exprs: values})
		}
		return at(site, &ast.ReturnStmt{Exprs: r.exprs(s.Exprs)})
	case *ast.BreakStmt:
		if r.loop == nil {
			refuse(s.Line(), "syntax error: break stands outside a loop")
		}
		r.loop.breaks = true
		return at(site, &ast.BreakStmt{})
	}
	// gopher-lua takes goto from Lua 5.2, and each one cuts closures off from their variables.
	refuse(s.Line(), "syntax error: Lua 5.1 has no goto and no labels; use if or break")
	return nil
}

// define rewrites `function t.f()` and `function t:f()` as assignments.
func (r *rewriter) define(s *ast.FuncDefStmt) ast.Stmt {
	target, value := s.Name.Func, *s.Func
	if target == nil {
		target = at(s.Line(), &ast.AttrGetExpr{Object: s.Name.Receiver, Key: at(s.Line(), &ast.StringExpr{Value: s.Name.Method})})
		value.ParList = &ast.ParList{HasVargs: value.ParList.HasVargs, Names: append([]string{"self"}, value.ParList.Names...)}
	}
	return r.assign(at(s.Line(), &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{&value}}))
}

// assign evaluates everything into temporaries before it stores anything. gopher-lua writes straight into a local
// that is assigned, while the right side may still need its old value.
func (r *rewriter) assign(s *ast.AssignStmt) ast.Stmt {
	site := r.line(s)
	if len(s.Lhs) == 1 && len(s.Rhs) == 1 {
		if field, ok := s.Lhs[0].(*ast.AttrGetExpr); ok {
			if name := r.entry.spreadField(r, field, true); name != "" {
				const value = "(value)"
				store := &ast.AssignStmt{Lhs: []ast.Expr{ident(site, name)}, Rhs: []ast.Expr{ident(site, value)}}
				return do(site, local(site, []string{value}, r.expr(s.Rhs[0])), at(site, store))
			}
			return r.store(field, s.Rhs[0], r.expr(field.Object), r.expr(field.Key), r.expr(s.Rhs[0]))
		}
	}
	var stmts []ast.Stmt
	places := make([][]string, len(s.Lhs))
	for i, target := range s.Lhs {
		if field, ok := target.(*ast.AttrGetExpr); ok {
			places[i] = r.temporaries(2)
			stmts = append(stmts, local(site, places[i], single(r.expr(field.Object)), single(r.expr(field.Key))))
		}
	}
	values := r.temporaries(len(s.Lhs))
	stmts = append(stmts, local(site, values, r.exprs(s.Rhs)...))
	for i, target := range slices.Backward(s.Lhs) {
		value := ident(site, values[i])
		switch target := target.(type) {
		case *ast.AttrGetExpr:
			stmts = append(stmts, r.store(target, nil, ident(site, places[i][0]), ident(site, places[i][1]), value))
		case *ast.IdentExpr:
			stmts = append(stmts, r.setVariable(target, value)...)
		}
	}
	return do(site, stmts...)
}

// store takes the target and the value as the source has them, which may lack the value, and then as rewritten.
func (r *rewriter) store(target *ast.AttrGetExpr, source, object, key, value ast.Expr) ast.Stmt {
	if name, ok := target.Key.(*ast.StringExpr); ok {
		r.program.names.fieldsSet[name.Value] = true
		r.noteField(name)
	}
	operands := r.namesOf([]ast.Expr{nil, target.Key, source})
	site := r.site(Site{Line: target.Line(), Object: r.nameOf(target.Object), Operands: operands})
	return r.callStmt(r.program.helpers.Store, site, object, key, value)
}

func (r *rewriter) noteField(name *ast.StringExpr) {
	if lines := r.program.names.fieldLines; r.entry == nil {
		lines[name.Value] = append(lines[name.Value], name.Line())
	}
}

// setVariable assigns a variable, and in a traced program announces any write that could outlive the host's call.
func (r *rewriter) setVariable(target *ast.IdentExpr, value ast.Expr) []ast.Stmt {
	site, name := r.operation(target, target), target.Value
	v := r.lookup(name)
	if v == nil {
		r.program.names.globalsSet[name] = true
		r.countConstant(name, site)
	} else {
		r.program.names.localsSet[name], v.unstable = true, true
		name = v.unique
		r.entry.noteUse(v)
	}
	stmts := []ast.Stmt{at(site, &ast.AssignStmt{Lhs: []ast.Expr{ident(site, name)}, Rhs: []ast.Expr{value}})}
	switch {
	case !r.program.traced:
	case v == nil:
		stmts = append(stmts, r.callStmt(r.program.helpers.Wrote, site))
	case v.owner != r.function:
		if v.owner.birth == "" {
			v.owner.birth = r.temporaries(1)[0]
		}
		stmts = append(stmts, r.callStmt(r.program.helpers.Wrote, site, ident(site, v.owner.birth)))
	}
	return stmts
}
