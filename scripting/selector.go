package scripting

import (
	"fmt"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting/internal/sandbox"
)

var selectorKind = kind{
	name: "a selector", required: []string{"select"},
	stepFields: []string{"n", "x", "value", "slope", "modulus", "curvature"},
}

// cheapFields counts the leading fields of a selector's s. The others are computed only if the script reads them.
const cheapFields = 4

type selector struct {
	stepper
	selection *framework.Selection
	calls     int
	// raised is a panic of the host while it computed a field. It must pass through the Lua call unchanged.
	raised any
}

func newSelector(in *instance) framework.SubgradientSelector {
	return &selector{stepper: stepper{instance: in}}
}

func (s *selector) Instance(env framework.Env) (framework.SubgradientSelector, error) {
	return spawn(s.instance, env, newSelector)
}

func (s *selector) Select(selection *framework.Selection) (float64, error) {
	s.selection, s.raised = selection, nil
	s.calls++
	results, err := s.step(s)
	if s.raised != nil {
		panic(s.raised)
	}
	if err != nil {
		return 0, err
	}
	s.answered = s.original
	if af, ok := sandbox.Number(results[0]); ok {
		return af, nil
	}
	a, ok := answerOf(results)
	if !ok {
		return 0, s.wrongResult(describeResult(results[0]))
	}
	return s.adopt(a)
}

func (s *selector) wrongResult(got string) error {
	return s.code.Errorf(s.code.Line(s.original), "select must return a number or { a = …, slope = … }, not %s", got)
}

func (s *selector) adopt(a answer) (af float64, err error) {
	found := false
	for i, key := range a.keys {
		switch value := a.values[i]; {
		case value == lua.LNil:
		case key == "a":
			if af, found = sandbox.Number(value); !found {
				return 0, s.wrongValue(a, key, s.original, "a number")
			}
		case key == "slope":
			if err := s.copyVector(s.selection.Slope, value, "the returned slope must be", s.lineOf(a, key, s.original)); err != nil {
				return 0, err
			}
		default:
			return 0, s.unknownKey(a, key, s.original, "a", "slope")
		}
	}
	if !found {
		return 0, s.wrongResult("a table without a")
	}
	return af, nil
}

func (s *selector) field(place int) lua.LValue {
	switch selection := s.selection; selectorKind.stepFields[place] {
	case "n":
		return lua.LNumber(selection.N)
	case "x":
		return s.machine.Vector(selection.X)
	case "value":
		return lua.LNumber(selection.Value)
	case "slope":
		return s.machine.Vector(selection.Slope)
	case "curvature":
		return lua.LNumber(selection.LeastCurvature())
	}
	if modulus := s.selection.Modulus(); modulus.Known() {
		return lua.LNumber(modulus.Value)
	}
	return lua.LNil
}

func (s *selector) whole() lua.LValue {
	fields, call := selectorKind.stepFields, s.calls
	values := make([]lua.LValue, len(fields))
	for place := range cheapFields {
		values[place] = s.field(place)
	}
	compute := func(field string) (value lua.LValue, err error) {
		if call != s.calls && field == "curvature" {
			return nil, fmt.Errorf("s.%s can be read only in the call that s was passed to; keep the number itself", field)
		}
		defer func() {
			if s.raised = recover(); s.raised != nil {
				err = fmt.Errorf("s.%s could not be computed", field)
			}
		}()
		return s.field(slices.Index(fields, field)), nil
	}
	return &sandbox.Record{Name: "s", Fields: fields, Values: values, Compute: compute}
}
