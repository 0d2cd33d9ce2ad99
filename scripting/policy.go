package scripting

import (
	"cmp"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting/internal/sandbox"
)

var (
	// pointFields are those of both s and s.next, and runFields those of s alone.
	pointFields = []string{"x", "value", "f", "af", "slope", "feasible"}
	runFields   = []string{"n", "a", "gamma", "floor"}
	stateFields = slices.Concat(runFields, pointFields, []string{"next"})

	policyKind = kind{
		name: "a policy", required: []string{"next"}, optional: []string{"start"},
		common: []framework.Param{
			{Name: "a0", Kind: framework.Number, Default: 0.0, Doc: "a₀"},
			{Name: "gamma", Kind: framework.Number, Default: 1.0, Range: framework.Above(0), Doc: "γ₀"},
		},
		stepFields: slices.Concat(runFields, pointFields, prefixed("next.", pointFields)),
	}
)

func prefixed(prefix string, names []string) []string {
	out := make([]string, len(names))
	for i, name := range names {
		out[i] = prefix + name
	}
	return out
}

type policy struct {
	stepper
	state *framework.State
	// named says for each of the stepFields whether the script could read it. The others are not worth copying.
	named []bool
}

// A startingPolicy is a policy that is also a framework.Starter.
type startingPolicy struct{ *policy }

func newPolicy(in *instance) framework.StepPolicy {
	p := &policy{stepper: stepper{instance: in}}
	for _, path := range policyKind.stepFields {
		p.named = append(p.named, in.code.MayReadField(strings.TrimPrefix(path, "next.")))
	}
	if in.has("start") {
		return startingPolicy{p}
	}
	return p
}

func (p *policy) Instance(env framework.Env) (framework.StepPolicy, error) {
	return spawn(p.instance, env, newPolicy)
}

func (p *policy) Next(s *framework.State) (framework.Decision, error) {
	p.state = s
	results, err := p.step(p)
	if err != nil {
		return framework.Decision{}, err
	}
	return p.decide("next", p.original, results)
}

func (p startingPolicy) Start(s *framework.State) (framework.Decision, error) {
	if err := p.ready(); err != nil {
		return framework.Decision{}, err
	}
	p.state = s
	fn := p.functions["start"]
	results, err := p.machine.Call(fn, p.record(false), p.p)
	if err != nil {
		return framework.Decision{}, err
	}
	decision, err := p.decide("start", fn, results)
	if err == nil && decision.Retry {
		err = p.code.Errorf(p.code.FieldLineIn("retry", fn), "start cannot return retry: there is no step to take again")
	}
	return decision, err
}

func (p *policy) field(place int) lua.LValue {
	s := p.state
	if place < len(runFields) {
		return lua.LNumber([...]float64{float64(s.N), s.A, s.Gamma, s.Floor}[place])
	}
	point := &s.Point
	if place -= len(runFields); place >= len(pointFields) {
		point, place = &s.Next, place-len(pointFields)
	}
	switch pointFields[place] {
	case "x":
		return p.machine.Vector(point.X)
	case "value":
		return lua.LNumber(point.Value)
	case "f":
		return lua.LNumber(point.F)
	case "af":
		return lua.LNumber(point.Af)
	case "slope":
		return p.machine.Vector(point.Slope)
	}
	return lua.LBool(point.Feasible)
}

func (p *policy) whole() lua.LValue { return p.record(true) }

// record makes s, with or without s.next, in one allocation.
func (p *policy) record(withNext bool) lua.LValue {
	const own, ofNext = 10, 6 // the stepFields of s and of s.next
	made := new(struct {
		s, next sandbox.Record
		values  [own + 1 + ofNext]lua.LValue
	})
	for i := range made.values {
		made.values[i] = lua.LNil
	}
	for place, named := range p.named {
		switch {
		case named && place < own:
			made.values[place] = p.field(place)
		case named && withNext:
			made.values[place+1] = p.field(place)
		}
	}
	made.s = sandbox.Record{Name: "s", Fields: stateFields, Values: made.values[: own+1 : own+1]}
	if withNext {
		made.next = sandbox.Record{Name: "s.next", Fields: pointFields, Values: made.values[own+1:]}
		made.values[own] = &made.next
	}
	return &made.s
}

func (p *policy) decide(function string, fn *lua.LFunction, results []lua.LValue) (framework.Decision, error) {
	d := framework.Decision{A: p.state.A, Gamma: p.state.Gamma}
	a, ok := answerOf(results)
	if p.last, p.answered = (answer{keys: a.keys, lines: a.lines}), fn; !ok {
		return d, p.code.Errorf(p.code.Line(fn), "%s must return a table such as { a = …, gamma = … }, or {} to keep both, not %s",
			function, describeResult(results[0]))
	}
	for i, key := range a.keys {
		value, want := a.values[i], "a number"
		switch {
		case value == lua.LNil:
		case key == "a":
			d.A, ok = sandbox.Number(value)
		case key == "gamma":
			d.Gamma, ok = sandbox.Number(value)
		case key == "retry":
			d.Retry, ok, want = value == lua.LTrue, value.Type() == lua.LTBool, "true or false"
		case key == "stop":
			d.Stop, ok = reasonOf(value)
			want = "a string that gives the reason"
		default:
			return d, p.unknownKey(a, key, fn, "a", "gamma", "retry", "stop")
		}
		if !ok {
			return d, p.wrongValue(a, key, fn, want)
		}
	}
	return d, nil
}

// reasonOf takes false as well, so that `stop = done and "reason"` works.
func reasonOf(stop lua.LValue) (reason string, ok bool) {
	const unexplained = "the script gave no reason"
	if text, ok := stop.(lua.LString); ok {
		return cmp.Or(sandbox.Shorten(string(text)), unexplained), true
	}
	if stop == lua.LTrue {
		return unexplained, true
	}
	return "", stop == lua.LFalse
}
