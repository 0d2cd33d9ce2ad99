package compile

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// Source returns the text of a script's function as it was parsed, or nil for a builtin.
func (p *Program) Source(fn *lua.LFunction) *ast.FunctionExpr {
	if fn.IsG {
		return nil
	}
	return p.Site(fn.Proto.LineDefined).source
}

// Captured returns the present value of a local from outside a function that names it, or Go's nil for a global.
func (p *Program) Captured(fn *lua.LFunction, name string) lua.LValue {
	v := p.Site(fn.Proto.LineDefined).scope.lookup(name)
	if v == nil {
		return nil
	}
	if i := slices.Index(fn.Proto.DbgUpvalues, v.unique); i >= 0 {
		return fn.Upvalues[i].Value()
	}
	return lua.LNil // The compiler found that nothing uses the value.
}

// SetsLocal reports whether any statement assigns a local of that name after its declaration.
func (p *Program) SetsLocal(name string) bool { return p.names.localsSet[name] }
