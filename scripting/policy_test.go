package scripting_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting"
)

func someState() *framework.State {
	return &framework.State{
		N: 1, A: 2, Gamma: 3, Floor: 4,
		Point: framework.Point{X: []float64{5}, Value: 6, F: 7, Af: 8, Slope: []float64{9}},
		Next:  framework.Point{X: []float64{10}, Value: 11, F: 12, Af: 13, Slope: []float64{14}, Feasible: true},
	}
}

// The same body runs without tables, with s as a reused table, and with new tables both ways.
func eachForm(function, body string) []string {
	return []string{
		fmt.Sprintf("return { %s = function(s, p)\n%s end }", function, body),
		fmt.Sprintf("return { %s = function(t, p) local s = t\n%s end }", function, body),
		fmt.Sprintf("local function rule(p, s)\n%s end return { %s = function(s, p) return rule(p, s) end }", body, function),
		fmt.Sprintf("local function rule(s, p)\n%s end return { %s = function(...) return rule(...) end }", body, function),
	}
}

func TestAPolicySeesTheState(t *testing.T) {
	for i, field := range strings.Fields(`s.n s.a s.gamma s.floor s.x[1] s.value s.f s.af s.slope[1] s.next.x[1] s.next.value
		s.next.f s.next.af s.next.slope[1] (not(s.feasible)and(s.next.feasible)and(15)) p.a0 p.gamma`) {
		for _, source := range eachForm("next", "return { a = "+field+" }") {
			policy := fromSource(t, scripting.Policy, source, framework.Args{"a0": 16, "gamma": 17})
			if d, err := policy.Next(someState()); d != (framework.Decision{A: float64(i + 1), Gamma: 3}) || err != nil {
				t.Errorf("%s gives %+v, %v", source, d, err)
			}
		}
	}
}

func TestAPolicysAnswer(t *testing.T) {
	for answer, want := range map[string]framework.Decision{
		"{}":                                            {A: 2, Gamma: 3},
		"{ gamma = 5, a = nil }":                        {A: 2, Gamma: 5},
		"{ a = math.frexp(8), retry = true }":           {A: 0.5, Gamma: 3, Retry: true},
		"{ stop = 'enough', retry = false }":            {A: 2, Gamma: 3, Stop: "enough"},
		"{ stop = s.n > 5 and 'late' }":                 {A: 2, Gamma: 3},
		"{ stop = true }":                               {A: 2, Gamma: 3, Stop: "the script gave no reason"},
		"{ a = (function() return s.af end)() }":        {A: 8, Gamma: 3},
		"{ a = (function(s) return s.af end){af = 1} }": {A: 1, Gamma: 3},
	} {
		for _, source := range eachForm("next", "return "+answer) {
			if d, err := fromSource(t, scripting.Policy, source, nil).Next(someState()); d != want || err != nil {
				t.Errorf("%s gives %+v, %v", source, d, err)
			}
		}
	}
}

func TestAnAnswerBuiltInALocal(t *testing.T) {
	for body, want := range map[string]framework.Decision{
		"local d = {} return d": {A: 2, Gamma: 3},
		"local d = { a = 5 } d.gamma = d.a + 1 d.a = nil return d":                                                        {A: 2, Gamma: 6},
		"local d = { a = 5 } if d.retry then return {} end d.retry = true return d":                                       {A: 5, Gamma: 3, Retry: true},
		"local d = { a = 5, gamma = 6 } d.a, d.gamma = d.gamma, d.a return d":                                             {A: 6, Gamma: 5},
		"local d = { a = 5 } d.a = d.stop and d.a return d":                                                               {A: 2, Gamma: 3},
		"local d = { a = 5 } d.a = 6 local e = d e.a = 7 return d":                                                        {A: 7, Gamma: 3},
		"local d = { a = 5 } local function f() d.a = 7 end f() return d":                                                 {A: 7, Gamma: 3},
		"local d = { a = 5 } local k = 'gamma' d[k] = d.a return d":                                                       {A: 5, Gamma: 5},
		"local d = { a = 5 } if s.n > 0 then d = { gamma = d.a } end return d":                                            {A: 2, Gamma: 5},
		"local d = { a = 5 } local d = { gamma = d.a, a = math.frexp(8) } return d":                                       {A: 0.5, Gamma: 5},
		"for i = 1, 2 do local d = {} d.a = (d.a or 0) + i if i == 2 then return d end end":                               {A: 2, Gamma: 3},
		"local d = { a = 0 } for k, v in pairs(s.next) do d.a = d.a + (type(v) == 'userdata' and v[1] or 0) end return d": {A: 24, Gamma: 3},
		"local k = 'sl' .. 'ope' local d = { a = s[k][1] } return d":                                                      {A: 9, Gamma: 3},
	} {
		for _, source := range eachForm("next", body) {
			if d, err := fromSource(t, scripting.Policy, source, nil).Next(someState()); d != want || err != nil {
				t.Errorf("%s gives %+v, %v", source, d, err)
			}
		}
	}
}

func TestFaultsOfAPolicy(t *testing.T) {
	for body, want := range map[string][]string{
		"return { a = s.gama }":             {`s.lua:2: s has no field "gama"`, `did you mean "gamma"?`},
		"return { a = s.next.gamma }":       {`s.lua:2: s.next has no field "gamma"`},
		"return { a = p.gama }":             {`s.lua:2: p has no field "gama"`, `did you mean "gamma"?`},
		"return { a = 1,\ngama = 1 }":       {`s.lua:3: returns the unknown field "gama"`, `did you mean "gamma"?`},
		"local d = {}\nd.gama = 1 return d": {`s.lua:3: returns the unknown field "gama"`},
		"return { gamma = s.x }":            {"s.lua:2: the returned gamma must be a number, not a vector value"},
		"return { retry = 1 }":              {"s.lua:2: the returned retry must be true or false"},
		"return { stop = 1 }":               {"s.lua:2: the returned stop must be a string"},
		"return { a = s.x[2] }":             {"s.lua:2: index 2 is out of range: field 's.x'"},
		"return { a = s.feasible + 1 }":     {"s.lua:2: attempt to perform arithmetic on field 's.feasible' (a boolean value)"},
		"s.gamma = 1 return {}":             {"s.lua:2: s is read-only"},
		"return 1, 2":                       {"next must return a table", "not a number value"},
		"return { 1, 2 }":                   {"next must return a table", "not a list"},
		"if s.n > 5 then return {} end ":    {"or {} to keep both, not nothing"},
	} {
		for _, source := range eachForm("next", body) {
			_, err := fromSource(t, scripting.Policy, source, nil).Next(someState())
			wantError(t, err, want...)
		}
	}
}

func TestWhatAPolicyKeepsStaysAsItWas(t *testing.T) {
	for _, kept := range [][2]string{{"s.x", "kept[1]"}, {"s.next.slope", "kept[1] - 9"}, {"s", "kept.x[1] * kept.n"}, {"s.next", "kept.value - 6"}} {
		policy := fromSource(t, scripting.Policy, fmt.Sprintf(
			"local kept return { next = function(s) kept = kept or %s s.slope[1] = 0 return { a = %s } end }", kept[0], kept[1]), nil)
		state := someState()
		for range 2 {
			if d, err := policy.Next(state); d.A != 5 || err != nil || state.Slope[0] != 9 {
				t.Errorf("keeping %s gives %+v, %v", kept[0], d, err)
			}
			state.N, state.X[0], state.Next.Slope[0], state.Next.Value = 7, 0, 0, 0
		}
	}
}

// Each script keeps the first s or s.next by some way round, and reads the value 6 or 11 from it later.
func TestNoWayOfKeepingSSeesItChange(t *testing.T) {
	for _, c := range [][2]string{
		{"local function keep(t) kept = kept or t end", "keep(s)"},
		{"local function keep(_, t) kept = kept or t end", "local t = s.next keep(1, t)"},
		{"local function keep(t) kept = kept or t.next end", "keep(s)"},
		{"local function keep(...) kept = kept or ... end", "keep(s)"},
		{"local function same(t) return t end", "kept = kept or same(s)"},
		{"local function keep(t) end keep = function(t) kept = kept or t end", "keep(s)"},
		{"local function apply(f, t) f(t) end", "apply(function(t) kept = kept or t end, s)"},
		{"local function keep(t, n) if n > 0 then return keep(t, n - 1) end kept = kept or t end", "keep(s, 2)"},
		{"local function keep(t) kept = kept or setmetatable({}, { __index = function() return t.value end }) end", "keep(s)"},
		{"", "local t = s kept = kept or ({ t })[1]"},
		{"", "local t, u = s, s kept = kept or u"},
		{"", "local t = s kept = kept or t['ne' .. 'xt']"},
		{"", "local s = s local t t = s kept = kept or t"},
	} {
		policy := fromSource(t, scripting.Policy, fmt.Sprintf(
			"local kept %s return { next = function(s) %s return { a = kept.value, gamma = s.value + s.next.value } end }", c[0], c[1]), nil)
		state := someState()
		for range 2 {
			if d, err := policy.Next(state); d.A != 6 && d.A != 11 || d.Gamma != state.Value+state.Next.Value || err != nil {
				t.Errorf("%s %s gives %+v, %v", c[0], c[1], d, err)
			}
			state.Value, state.Next.Value = 1, 2
		}
	}
}

func parabola(t *testing.T, policy string) framework.Problem {
	return framework.Problem{Objective: valueOf(t, "return x[1] ^ 2"), X0: []float64{8}, Policy: fromSource(t, scripting.Policy, policy, nil)}
}

func TestAnUnusableAnswerIsTracedToItsLine(t *testing.T) {
	for body, want := range map[string]string{
		"return { a = 1,\ngamma = -1 }":    "s.lua:3: the policy returned a = 1 and gamma = -1",
		"return { a = 0 / 0,\ngamma = 1 }": "s.lua:2: the policy returned a = NaN",
		"return { a = 1,\nretry = true }":  "s.lua:3: the policy asked to retry",
	} {
		for _, source := range eachForm("next", body) {
			if result := solve(t, parabola(t, source), 10, 0); result.Status != framework.Failed || !strings.Contains(result.Message, want) {
				t.Errorf("%s ends %s: %s", source, result.Status, result.Message)
			}
		}
	}
}

func TestStartRetryAndStop(t *testing.T) {
	// γ = 4, 2 and 1 do not descend. Then γ = 1/4 halves x twice.
	result := solve(t, parabola(t, `return {
		start = function(s) assert(s.next == nil and s.n == 0) return { gamma = s.x[1] / 2 } end,
		next = function(s)
			if s.next.value >= s.value then return { gamma = s.gamma > 1 and s.gamma / 2 or 0.25, retry = true } end
			return { stop = s.n == 1 and "two steps" }
		end }`), 100, 0)
	if result.Status != framework.Stopped || result.Iterations != 2 || result.X[0] != 2 || !strings.Contains(result.Message, "two steps") {
		t.Errorf("%s after %d steps at %g: %s", result.Status, result.Iterations, result.X, result.Message)
	}
	for policy, want := range map[string]string{
		"return { next = function() return { retry = true } end }":                   "retry",
		"return { next = print, start = function() return { retry = true } end }":    "s.lua:1: start cannot return retry",
		"return { next = function(s) return { gamma = 0.1, a = s.n > 2 or 0 } end }": "step 3",
	} {
		if result := solve(t, parabola(t, policy), 100, 0); result.Status != framework.Failed || !strings.Contains(result.Message, want) {
			t.Errorf("%s: %s: %s", policy, result.Status, result.Message)
		}
	}
}

func TestASelectorsAnswer(t *testing.T) {
	for body, want := range map[string][]float64{
		"return s.n + s.x[1] + s.value + s.slope[2]":      {11, 4, 5},
		"return s.modulus or -1":                          {-1, 4, 5},
		"return { a = 7 }":                                {7, 4, 5},
		"return { a = 7, slope = -s.slope }":              {7, -4, -5},
		"s.slope[1] = 0 return { slope = {1, 2}, a = 0 }": {0, 1, 2},
	} {
		for _, source := range eachForm("select", body) {
			selection := &framework.Selection{N: 1, X: []float64{2, 0}, Value: 3, Slope: []float64{4, 5}}
			af, err := fromSource(t, scripting.Selector, source, nil).Select(selection)
			if err != nil || !slices.Equal(append([]float64{af}, selection.Slope...), want) {
				t.Errorf("%s gives %g and %g, %v", source, af, selection.Slope, err)
			}
		}
	}
	for body, want := range map[string]string{
		"return":                       "select must return a number or { a = …, slope = … }, not nothing",
		"return { slope = s.slope }":   "not a table without a",
		"return { af = 1 }":            `s.lua:2: returns the unknown field "af"`,
		"return { a = 1, slope = {} }": "s.lua:2: the returned slope must be a vector of length 2",
		"return s.modulus + 1":         "s.lua:2: attempt to perform arithmetic on field 's.modulus' (a nil value)",
	} {
		for _, source := range eachForm("select", body) {
			_, err := fromSource(t, scripting.Selector, source, nil).Select(&framework.Selection{X: []float64{2, 0}, Slope: []float64{4, 5}})
			wantError(t, err, want)
		}
	}
}

func TestASelectorSeesModulusAndCurvature(t *testing.T) {
	run := func(objective, selector string) framework.Result {
		options := framework.DefaultOptions()
		options.MaxIter, options.Tol, options.Trace = 2, 0, true
		result, err := framework.Solve(t.Context(), framework.Problem{
			Objective: fromSource(t, scripting.Objective, objective, nil), Selector: fromSource(t, scripting.Selector, selector, nil),
			Policy: builtin(t, &framework.Policies, "constant", nil), A0: 1000, X0: []float64{1},
		}, options)
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	const concave = "return { modulus = 100, value = function(x) return -3 * x[1] ^ 2 end }"
	for _, source := range eachForm("select", "assert(math.abs(s.modulus + s.curvature - 94) < 1e-4) return 0") {
		if result := run(concave, source); result.Status != framework.MaxIter {
			t.Errorf("%s: %s", source, result.Message)
		}
		// The curvature takes slopes near x, and the objective fails there.
		result := run("return { modulus = 100, value = function(x) assert(x[1] == 1, 'moved') return 0 end }", source)
		if !strings.Contains(result.Message, "s.lua:1: moved") {
			t.Errorf("%s: %s", source, result.Message)
		}
	}
	result := run(concave, "local old return { select = function(s) local c = old and old.curvature old = s return 0 end }")
	if !strings.Contains(result.Message, "s.curvature can be read only in the call") || math.IsNaN(result.Value) {
		t.Error(result.Message)
	}
}
