// Package compile turns Lua source into gopher-lua bytecode that behaves like Lua 5.1.
//
// gopher-lua's compiler mistranslates several ordinary constructs. A pass between its parser and its compiler
// rewrites each of them into one that it gets right, and routes what the sandbox must see through Helpers.
package compile

import (
	"errors"
	"fmt"
	"math"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// Limits on a script's text.
const (
	// MaxSource is the size of the largest script, in bytes.
	MaxSource = 4 << 20
	// maxNesting limits brackets, blocks and operators that group to the right, as Lua itself does.
	maxNesting = 200
	// maxChain limits what groups to the left: the terms of a sum, or the arms of an if.
	maxChain = 10_000
	// maxInstructions is the reach of a jump.
	maxInstructions = 1<<17 - 1
)

// Helpers are the functions that compiled code calls. They become constants of the bytecode, so no script can
// name or replace them, and they must serve every Lua state at once.
type Helpers struct {
	// Same returns its argument.
	Same *lua.LFunction
	// Concat(a, b, …) is a .. b .. …, and Mod(a, b) is a % b.
	Concat, Mod *lua.LFunction
	// Index(t, k) is t[k], and Store(t, k, v) is t[k] = v.
	Index, Store *lua.LFunction
	// Key(k) returns the key to use for [k] in a table constructor.
	Key *lua.LFunction
	// Fill(template) starts a long constructor. It returns a function that takes false and the values of the next
	// holes and returns itself, or takes true, the last holes and any further items and returns the table.
	Fill *lua.LFunction

	// The rest serve only a traced program.

	// Compare has a function for each of < <= > >= == ~=.
	Compare map[string]*lua.LFunction
	// Plain(v) returns v, and a traced number as a plain one.
	Plain *lua.LFunction
	// Range(first, last, step) returns the iterator of a numeric for.
	Range *lua.LFunction
	// Fresh(t) returns t, which a constructor has just made.
	Fresh *lua.LFunction
	// Now returns a token for the host's current call. Wrote(token) announces a write to a variable that was made
	// when Now returned that token, and Wrote() a write to a global.
	Now, Wrote *lua.LFunction
}

// A Program is a compiled script. Once any calls to Flatten are over, it is safe for concurrent use.
type Program struct {
	// Main is the top level. In it, each line number is the index of a Site.
	Main *lua.FunctionProto
	// ReturnLine is the line of the top level's last return, or else of its last statement.
	ReturnLine int

	source  string
	helpers *Helpers
	traced  bool
	sites   []Site
	names   names
	// parameters has the named parameters of each function.
	parameters map[*ast.FunctionExpr][]*variable
}

// An Error is a fault in a script's text.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("%d: %s", e.Line, e.Message) }

// Compile compiles a script. Only a traced program may meet traced numbers. Any error is an *Error.
func Compile(source string, helpers *Helpers, traced bool) (*Program, error) {
	p := &Program{source: source, helpers: helpers, traced: traced, sites: []Site{{}}, names: newNames(), ReturnLine: 1}
	p.parameters = map[*ast.FunctionExpr][]*variable{}
	main, err := p.translate(nil)
	if err != nil {
		return nil, err
	}
	p.Main = main
	return p, nil
}

// translate compiles the source, flattening one function if entry is not nil.
func (p *Program) translate(entry *entry) (main *lua.FunctionProto, err error) {
	chunk, err := parseSource(p.source)
	if err != nil {
		return nil, err
	}
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case *Error:
			err = fault
		default:
			err = &Error{1, fmt.Sprintf("cannot be compiled: %v", fault)}
		}
	}()
	if len(chunk) > 0 {
		p.ReturnLine = chunk[len(chunk)-1].Line()
	}
	r := newRewriter(p, entry)
	main, err = lua.Compile(r.chunk(chunk), "")
	if refusal := (*lua.CompileError)(nil); errors.As(err, &refusal) {
		return nil, p.explain(refusal)
	}
	r.link(main)
	return main, nil
}

func (p *Program) explain(refusal *lua.CompileError) *Error {
	line := max(1, p.Site(refusal.Line).Line)
	switch refusal.Message {
	case "too many local variables", "register overflow", "register overflow(too many local variables)":
		return &Error{line, "a function needs more than 200 local variables, arguments and partial results at once"}
	case "too long to jump.":
		return &Error{line, tooLong}
	}
	return &Error{line, refusal.Message}
}

const tooLong = "a function is too long; split it, or use a loop over data from the problem file"

// link puts the real values in place of their placeholders, and checks what gopher-lua lets overflow.
func (r *rewriter) link(proto *lua.FunctionProto) {
	line := max(1, r.program.Site(proto.LineDefined).Line)
	if len(proto.Code) > maxInstructions {
		refuse(line, tooLong)
	}
	if len(proto.DbgUpvalues) > math.MaxUint8 {
		refuse(line, "a function uses more than %d variables from outside itself", math.MaxUint8)
	}
	for i, constant := range proto.Constants {
		if text, ok := constant.(lua.LString); ok && r.injected[string(text)] != nil {
			proto.Constants[i] = r.injected[string(text)]
		}
	}
	// Nothing can name Lua 5.0's table `arg`, so no call need build it.
	proto.IsVarArg &^= lua.VarArgNeedsArg
	for i, instruction := range proto.Code {
		// A table made with no room for fields takes over 2 kB at its first one, which no measurement could see.
		const opcodeShift, fieldsShift, fieldsMask = 26, 9, 0x1ff
		if int(instruction>>opcodeShift) == lua.OP_NEWTABLE && instruction>>fieldsShift&fieldsMask == 0 {
			proto.Code[i] |= 1 << fieldsShift
		}
	}
	for _, inner := range proto.FunctionPrototypes {
		r.link(inner)
	}
}

func refuse(line int, format string, args ...any) {
	panic(&Error{line, fmt.Sprintf(format, args...)})
}
