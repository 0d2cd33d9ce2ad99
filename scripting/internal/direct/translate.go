package direct

import (
	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/phirun/phirun/scripting/internal/compile"
	"github.com/phirun/phirun/scripting/internal/tape"
)

// Calls are inlined to this depth, and until so many have been or the program has so many instructions.
const (
	maxDepth = 16
	maxCalls = 2000
	maxCode  = 20_000
)

type translator struct {
	Program
	script *compile.Program
	host   Host

	scope       *variable
	frame       *frame
	line, calls int
}

// An operand is the value of an expression.
type operand struct {
	cell *Cell
	// constant is the value if it is known now. A numeral is one that the compiler would fold.
	constant lua.LValue
	numeral  bool
	// changes means that the cell is a local's, which a statement may assign.
	changes bool
	// inner is a function that the call itself would make. It has no cell, and can only be called.
	inner *function
}

type variable struct {
	name  string
	value operand
	owner *frame
	outer *variable
}

// A function sees the locals of a scope, and beyond them those that a closure has captured.
type function struct {
	source  *ast.FunctionExpr
	scope   *variable
	closure *lua.LFunction
}

// A frame is an inlined call.
type frame struct {
	function
	caller  *frame
	depth   int
	results []*Cell
	single  bool
	// returns and breaks jump to the end of the function and of its innermost loop.
	returns, breaks jumps
}

// jumps are instructions whose target is yet to come.
type jumps []int

// Translate translates value(x, p).
func Translate(script *compile.Program, host Host, value *lua.LFunction, p lua.LValue) *Program {
	t := &translator{script: script, host: host, frame: &frame{}, line: 1}
	t.X = t.newCell()
	callee := function{source: script.Source(value), closure: value}
	result := t.inline(callee, []operand{{cell: t.X}, constant(p)}, wanted{count: 1})
	t.emit(Instruction{Kind: Return, A: result[0].cell})
	return &t.Program
}

func (t *translator) newCell() *Cell {
	cell := &Cell{Slot: tape.None}
	t.variables = append(t.variables, cell)
	return cell
}

func constant(value lua.LValue) operand {
	if number, ok := value.(lua.LNumber); ok {
		return operand{cell: &Cell{Number: float64(number), Slot: tape.None}, constant: value}
	}
	return operand{cell: &Cell{Slot: Boxed, Value: value}, constant: value}
}

func (t *translator) emit(in Instruction) jumps {
	in.Line = t.line
	t.Code = append(t.Code, in)
	return jumps{len(t.Code) - 1}
}

// leave gives up at this point. It returns an operand for the code after it, which never runs.
func (t *translator) leave() operand {
	t.emit(Instruction{Kind: Leave})
	return constant(lua.LNil)
}

func (t *translator) land(from jumps) { t.aim(from, len(t.Code)) }

func (t *translator) aim(from jumps, target int) {
	for _, i := range from {
		t.Code[i].Target = int32(target)
	}
}

func (t *translator) cellOf(o operand) *Cell {
	if o.inner != nil {
		return t.leave().cell
	}
	return o.cell
}

func (t *translator) move(to *Cell, from operand) {
	if to != from.cell {
		t.emit(Instruction{Kind: Move, Out: to, A: t.cellOf(from)})
	}
}

func (t *translator) copyOf(o operand) operand {
	cell := t.newCell()
	t.move(cell, o)
	return operand{cell: cell}
}

// settled returns an operand that no assignment can change.
func (t *translator) settled(o operand) operand {
	if o.changes {
		return t.copyOf(o)
	}
	return o
}

// declare makes a local. One that is never assigned is only another name for its value.
func (t *translator) declare(name string, value operand) {
	if value.numeral = false; t.script.SetsLocal(name) {
		value = t.copyOf(value)
		value.changes = true
	} else {
		value = t.settled(value)
	}
	t.scope = &variable{name: name, value: value, owner: t.frame, outer: t.scope}
}

func (t *translator) lookup(name string) *variable {
	v := t.scope
	for v != nil && v.name != name {
		v = v.outer
	}
	return v
}
