package direct

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/phirun/phirun/scripting/internal/tape"
)

func (t *translator) block(stmts []ast.Stmt) {
	scope := t.scope
	t.statements(stmts)
	t.scope = scope
}

// statements leaves the locals that they declare in scope.
func (t *translator) statements(stmts []ast.Stmt) {
	for _, s := range stmts {
		t.line = s.Line()
		t.statement(s)
	}
}

func (t *translator) statement(s ast.Stmt) {
	switch s := s.(type) {
	case *ast.LocalAssignStmt:
		values := t.list(s.Exprs, len(s.Names))
		for i, name := range s.Names {
			t.declare(name, values[i])
		}
		// The parser gives a last line to `local function f` alone, whose body sees f.
		if s.LastLine() != 0 {
			values[0].inner.scope = t.scope
		}
	case *ast.AssignStmt:
		t.assign(s)
	case *ast.FuncCallStmt:
		t.call(s.Expr.(*ast.FuncCallExpr), wanted{})
	case *ast.DoBlockStmt:
		t.block(s.Stmts)
	case *ast.IfStmt:
		otherwise := t.jumpIf(false, s.Condition)
		t.block(s.Then)
		var end jumps
		if len(s.Else) > 0 {
			end = t.emit(Instruction{Kind: Jump})
		}
		t.land(otherwise)
		t.block(s.Else)
		t.land(end)
	case *ast.WhileStmt:
		t.loop(func(top int) {
			t.frame.breaks = t.jumpIf(false, s.Condition)
			t.block(s.Stmts)
			t.line = s.Line()
			t.emit(Instruction{Kind: Jump, Target: int32(top)})
		})
	case *ast.RepeatStmt:
		t.loop(func(top int) {
			t.statements(s.Stmts)
			done := t.jumpIf(true, s.Condition)
			t.emit(Instruction{Kind: Jump, Target: int32(top)})
			t.land(done)
		})
	case *ast.NumberForStmt:
		t.numericFor(s)
	case *ast.GenericForStmt:
		t.genericFor(s)
	case *ast.BreakStmt:
		t.frame.breaks = append(t.frame.breaks, t.emit(Instruction{Kind: Jump})...)
	case *ast.ReturnStmt:
		t.giveBack(s.Exprs)
		t.frame.returns = append(t.frame.returns, t.emit(Instruction{Kind: Jump})...)
	default:
		t.leave()
	}
}

// loop gives a loop its own scope and breaks. Only Jump, Count and Item may jump back, since they watch the clock.
func (t *translator) loop(body func(top int)) {
	scope, breaks := t.scope, t.frame.breaks
	t.frame.breaks = nil
	body(len(t.Code))
	t.land(t.frame.breaks)
	t.scope, t.frame.breaks = scope, breaks
}

// iterate emits a loop that ends in the instruction next.
func (t *translator) iterate(s ast.Stmt, names []string, values []operand, body []ast.Stmt, next Instruction) {
	entry := t.emit(Instruction{Kind: Jump})
	t.loop(func(top int) {
		for i, name := range names {
			t.declare(name, values[min(i, len(values)-1)])
		}
		t.statements(body)
		t.land(entry)
		t.line = s.Line()
		t.aim(t.emit(next), top)
	})
}

func (t *translator) numericFor(s *ast.NumberForStmt) {
	counter, limit, step := t.copyOf(t.expr(s.Init)), t.copyOf(t.expr(s.Limit)), constant(lua.LNumber(1))
	if s.Step != nil {
		step = t.settled(t.expr(s.Step))
	}
	in := Instruction{Kind: Prepare, Out: counter.cell, A: limit.cell, B: t.cellOf(step)}
	t.emit(in)
	in.Kind = Count
	t.iterate(s, []string{s.Name}, []operand{counter}, s.Stmts, in)
}

// genericFor knows ipairs, and pairs over a list.
func (t *translator) genericFor(s *ast.GenericForStmt) {
	call, ok := s.Exprs[0].(*ast.FuncCallExpr)
	if !ok || len(s.Exprs) > 1 || call.Func == nil || call.AdjustRet || len(call.Args) != 1 {
		t.leave()
		return
	}
	fn, _ := t.expr(call.Func).constant.(*lua.LFunction)
	iterator := t.host.Builtins[fn]
	if !iterator.IPairs && !iterator.Pairs {
		t.leave()
		return
	}
	list := t.settled(t.expr(call.Args[0]))
	counter, item := t.copyOf(constant(lua.LNumber(0))), operand{cell: t.newCell()}
	next := Instruction{Kind: Item, Out: item.cell, A: t.cellOf(list), B: counter.cell, Want: iterator.Pairs}
	t.iterate(s, s.Names, []operand{counter, item, constant(lua.LNil)}, s.Stmts, next)
}

func (t *translator) assign(s *ast.AssignStmt) {
	if name, ok := s.Lhs[0].(*ast.IdentExpr); ok && len(s.Lhs) == 1 && len(s.Rhs) == 1 {
		cell := t.assignable(name)
		t.move(cell, t.exprInto(cell, s.Rhs[0]))
		return
	}
	stores := make([]Instruction, len(s.Lhs))
	hold := func(o operand) *Cell {
		if len(s.Lhs) > 1 {
			o = t.settled(o)
		}
		return t.cellOf(o)
	}
	for i, target := range s.Lhs {
		if field, ok := target.(*ast.AttrGetExpr); ok {
			stores[i] = Instruction{Kind: Store, A: hold(t.expr(field.Object)), B: hold(t.expr(field.Key))}
		} else {
			stores[i] = Instruction{Kind: Move, Out: t.assignable(target.(*ast.IdentExpr))}
		}
	}
	for i, value := range t.list(s.Rhs, len(s.Lhs)) {
		if stores[i].Kind == Store {
			stores[i].Out = hold(value)
		} else {
			stores[i].A = hold(value)
		}
	}
	for _, in := range slices.Backward(stores) {
		t.emit(in)
	}
}

// assignable returns the cell of one of the function's own locals. A write to any other variable is either a change
// of state, or could come between an operand of the caller and its use.
func (t *translator) assignable(name *ast.IdentExpr) *Cell {
	if v := t.lookup(name.Value); v != nil && v.owner == t.frame {
		return v.value.cell
	}
	t.leave()
	return &Cell{Slot: tape.None}
}
