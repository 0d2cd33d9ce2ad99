package scripting_test

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/scripting"
)

func loadError[T any](load loader[T]) func(*testing.T, string) error {
	return func(t *testing.T, source string) error {
		_, err := tryBuild(t, load, save(t, source), scripting.Limits{}, nil)
		return err
	}
}

func TestAWrongShapeIsRefusedAtLoading(t *testing.T) {
	objective, penalty, policy := loadError(scripting.Objective), loadError(scripting.Penalty), loadError(scripting.Policy)
	const value = "value = function(x) return 0 end"
	for _, c := range []struct {
		load         func(*testing.T, string) error
		source, want string
	}{
		{objective, "", "s.lua:1: an objective script must end with return { value = function … end }, but this one returns a nil value"},
		{objective, "\nreturn function(x) end", "s.lua:2: an objective script must end with"},
		{objective, "return {\nvalue = 3 }", "s.lua:2: value must be a function, not a number value"},
		{objective, "return {}", "an objective needs the function value"},
		{objective, "return { function() end }", "every entry of the returned table needs a name"},
		{objective, "local M = {}\nfunction M.valeu() end\nreturn M", `s.lua:2: an objective has no field "valeu"`},
		{objective, "return { " + value + ",\nmodulos = 1 }", `did you mean "modulus"?`},
		{objective, "return { " + value + ",\nsmooth = 1 }", "s.lua:2: smooth must be true or false"},
		{objective, "return { " + value + ",\nmodulus = 0 / 0 }", "s.lua:2: modulus must be finite"},
		{objective, "return { " + value + ",\nfloor = math.huge }", "s.lua:2: floor must be finite"},
		{objective, "return { " + value + ",\ndim = function() return 1.5 end }", "s.lua:2: dim must be a whole number"},
		{objective, "return { " + value + ",\ndim = function(p) return p.n end }", `s.lua:2: p has no field "n"`},
		{objective, "return { " + value + ",\nparams = { 'rate' } }", "s.lua:2: params must be a table of names and defaults"},
		{objective, "return { " + value + ", params = {\nrate = print } }", "s.lua:2: params.rate: must be a number, a boolean"},
		{objective, "return { " + value + ", params = { A = {{1, 2}, {3}} } }", "params.A: row 2 has 1 entries, but row 1 has 2"},
		{objective, "return { " + value + ", params = { v = {1, 'a'} } }", "params.v: must be a list of numbers, but entry 2"},
		{objective, "return { " + value + ", params = { type = 1 } }", "params.type: the problem file uses that name"},
		{objective, "return { " + value + ", params = { y = phi.vectr } }", `did you mean "vector"?`},
		{objective, "return { " + value + ", params = { y = phi.vector } }", "y: is required: a vector"},
		{objective, "return { next = function() end }", "this script looks like a policy"},
		{objective, "return { value = function(x)\nreturn x +\nend }", "s.lua:3: syntax error"},
		{objective, "\nerror('not today')", "s.lua:2: not today"},
		{penalty, "return { " + value + " }", "a penalty needs the function prox"},
		{policy, "return { next = print, params = { gamma = -1 } }", "params.gamma: must be greater than 0"},
		{policy, "return { next = print, params = { a0 = true } }", "params.a0: must be a number"},
		{loadError(scripting.Set), "return { projcet = print }", `did you mean "project"?`},
		{loadError(scripting.Selector), "return {}", "a selector needs the function select"},
	} {
		wantError(t, c.load(t, c.source), c.want)
	}
}

func TestAllFaultsOfAShapeComeAtOnce(t *testing.T) {
	err := loadError(scripting.Objective)(t, "return {\nvaleu = print,\nsmooth = 'yes' }")
	if wantError(t, err, "s.lua:2:", "s.lua:3:"); strings.Count(err.Error(), "s.lua:") != 2 {
		t.Errorf("the misspelt value is also reported as missing: %v", err)
	}
}

func TestLoadingMeetsItsLimits(t *testing.T) {
	path := save(t, "while true do end")
	_, err := scripting.Policy(t.Context(), path, scripting.Limits{CallTime: 5 * time.Millisecond})
	wantError(t, err, "s.lua:1: one call ran past the time limit")

	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
	defer cancel()
	if _, err := scripting.Policy(ctx, path, scripting.Limits{}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("the error is %v", err)
	}
	if _, err := scripting.Policy(t.Context(), path+"x", scripting.Limits{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the error is %v", err)
	}
}

func TestParameters(t *testing.T) {
	definition, err := scripting.Objective(t.Context(), save(t, `return {
		params = { k = 2, on = true, word = "abc", v = {1, 2}, M = {{1, 2}, {3, 4}}, upper = math.huge, c = phi.number },
		value = function(x, p) return p.k + (p.on and 10 or 0) + #p.word + (p.M * p.v):sum() + math.min(p.upper, p.c) end,
	}`), scripting.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	var kinds []framework.Kind
	for _, p := range definition.Params {
		kinds = append(kinds, p.Kind)
	}
	if want := []framework.Kind{"number", "boolean", "string", "vector", "matrix", "number", "number"}; !reflect.DeepEqual(kinds, want) {
		t.Errorf("the kinds are %v", kinds)
	}
	for want, args := range map[float64]framework.Args{
		2 + 10 + 3 + 16 + 100: {"c": 100},
		5 + 0 + 1 + 6 + 7:     {"k": 5, "on": false, "word": "z", "v": []float64{3}, "M": linalg.NewDense(1, 1, []float64{2}), "upper": 7, "c": math.Inf(1)},
	} {
		f, err := definition.Build(args)
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := eval(t, f, 0); got != want {
			t.Errorf("with %v the value is %g, want %g", args, got, want)
		}
	}
	_, err = definition.Build(framework.Args{"c": 1, "uper": 1})
	wantError(t, err, `uper: is not a parameter; did you mean "upper"?`)
}

func TestAScriptReadsTheSameHoweverItIsSaved(t *testing.T) {
	const source = "-- café\nreturn { value = function(x)\n  if x[1] < 0 then error([[é\nè]]) end\n  return #'é' * x[1]\nend }\n"
	for name, e := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			saved, err := e.NewEncoder().String(strings.ReplaceAll(source, "\n", ending))
			if err != nil {
				t.Fatal(err)
			}
			f := fromSource(t, scripting.Objective, saved, nil)
			if value, _ := eval(t, f, 3); value != 6 {
				t.Errorf("%s with %q: the value is %g", name, ending, value)
			}
			_, err = f.Eval([]float64{-1}, nil)
			wantError(t, err, "s.lua:3: é\nè")
		}
	}
}
