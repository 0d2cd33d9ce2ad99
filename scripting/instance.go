package scripting

import (
	"context"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting/internal/sandbox"
)

// An instance is a script with its arguments and a Lua state. The one that a definition builds is a prototype: runs
// only spawn from it, and it gets a state of its own if something calls it all the same.
type instance struct {
	*script
	args framework.Args
	// variables, which may be nil, names the entries of x.
	variables []string
	constants
	// shared means that the constants hold for every instance: computing them drew no random number and changed
	// no state.
	shared bool

	env     framework.Env
	machine *sandbox.Machine
	// table is what the script returned, and functions what that held at first.
	table, p  *lua.LTable
	functions map[string]*lua.LFunction
}

// bind makes a prototype.
func (s *script) bind(ctx context.Context, args framework.Args) (*instance, error) {
	prototype := &instance{script: s, args: args, shared: true}
	if !slices.ContainsFunc(s.kind.constants, s.has) {
		return prototype, nil
	}
	probe := *prototype
	if err := probe.start(s.watched, loadingEnv(ctx)); err != nil {
		return nil, err
	}
	before := probe.machine.Version()
	if err := probe.readConstants(); err != nil {
		return nil, err
	}
	prototype.constants, prototype.shared = probe.constants, !probe.machine.Drew() && probe.machine.Version() == before
	return prototype, nil
}

func (in *instance) start(code *sandbox.Script, env framework.Env) error {
	machine, table, err := in.run(code, env, in.variables)
	if err != nil {
		return err
	}
	functions := map[string]*lua.LFunction{}
	for _, field := range in.fields {
		value := table.RawGetString(field)
		if value == lua.LNil {
			return code.Errorf(code.ReturnLine, "the returned table must have the same fields for every seed, but lacks %s", field)
		}
		functions[field], _ = value.(*lua.LFunction)
	}
	in.machine, in.table, in.functions, in.p = machine, table, functions, machine.Parameters(luaArgs(in.args))
	in.env = env
	machine.Keep("table", table)
	return nil
}

// open gives an instance its Lua state.
func (in *instance) open(env framework.Env) error {
	if err := in.start(in.code, env); err != nil || in.shared {
		return err
	}
	return in.readConstants()
}

func (in *instance) NameVariables(variables []string) { in.variables = variables }

// ready precedes each call into the script.
func (in *instance) ready() error {
	if in.machine != nil {
		return nil
	}
	return in.open(loadingEnv(context.Background()))
}

// spawn is the Instance method of every kind.
func spawn[T any](prototype *instance, env framework.Env, adapt func(*instance) T) (none T, err error) {
	in := &instance{script: prototype.script, args: prototype.args, variables: prototype.variables, constants: prototype.constants, shared: prototype.shared}
	if err := in.open(env); err != nil {
		return none, err
	}
	return adapt(in), nil
}

// fill calls a function of a vector, perhaps some numbers, and p, and copies the vector that it returns to dst.
func (in *instance) fill(dst []float64, function string, v []float64, numbers ...float64) error {
	if err := in.ready(); err != nil {
		return err
	}
	fn, args := in.functions[function], append(make([]lua.LValue, 0, 3), in.machine.Vector(v))
	for _, number := range numbers {
		args = append(args, lua.LNumber(number))
	}
	results, err := in.machine.Call(fn, append(args, in.p)...)
	if err != nil {
		return err
	}
	return in.copyVector(dst, results[0], function+" must return", in.code.Line(fn))
}

// copyVector takes a vector, a list, or in one dimension a number. must begins the error, as in "slope must be".
func (in *instance) copyVector(dst []float64, value lua.LValue, must string, line int) error {
	if number, ok := sandbox.Number(value); ok && len(dst) == 1 {
		dst[0] = number
		return nil
	}
	entries, err := sandbox.Numbers(dst[:0:len(dst)], value)
	switch {
	case err != nil:
		return in.code.Errorf(line, "%s %v", must, err)
	case len(entries) != len(dst):
		return in.code.Errorf(line, "%s a vector of length %d, one entry for each variable, not of length %d", must, len(dst), len(entries))
	}
	return nil
}
