package scripting_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/scripting"
)

func TestConstantsAreDeclared(t *testing.T) {
	f := instance(t, fromSource(t, scripting.Objective, `return { params = { k = 1 }, value = print,
		modulus = function(p) return 2 * p.k end, floor = -3, smooth = false, dim = function(p) return p.k end }`,
		framework.Args{"k": 4}), 1)
	modulus := f.(framework.WeaklyConvex).Modulus(t.Context(), framework.Region{})
	if modulus != (framework.Constant{Value: 8, Basis: framework.Declared}) ||
		f.(framework.Floored).Floor() != (framework.Constant{Value: -3, Basis: framework.Declared}) ||
		f.(framework.Differentiable).Smoothness() != framework.Kinked || f.(framework.Sized).Dim() != 4 {
		t.Errorf("the constants are wrong: %+v", f)
	}

	silent := fromSource(t, scripting.Objective, `return { value = print, modulus = function() end, floor = -math.huge }`, nil)
	if _, hasProx := silent.(framework.Penalty); hasProx || silent.(framework.Floored).Floor().Known() ||
		silent.(framework.WeaklyConvex).Modulus(t.Context(), framework.Region{}).Known() ||
		silent.(framework.Differentiable).Smoothness() != framework.MaybeSmooth || silent.(framework.Sized).Dim() != 0 {
		t.Errorf("it promises what the script does not: %+v", silent)
	}
}

func TestAConstantFollowsItsInstance(t *testing.T) {
	for _, source := range []string{
		`local k = math.random() return { floor = k, value = function() return k end }`,
		`local k return { floor = function() k = 7 return k end, value = function() return k end }`,
		`return { floor = function(p) p.k = 7 return 7 end, value = function(x, p) return p.k end, slope = function() return 0 end }`,
	} {
		f := instance(t, fromSource(t, scripting.Objective, source, nil), 99)
		if value, _ := eval(t, f, 0); value != f.(framework.Floored).Floor().Value {
			t.Errorf("%s: the value is %g, the floor %v", source, value, f.(framework.Floored).Floor())
		}
	}
}

func TestRandomNumbersFollowTheSeed(t *testing.T) {
	f := valueOf(t, "return math.random()")
	draw := func(seed uint64) float64 { value, _ := eval(t, instance(t, f, seed), 0); return value }
	if first, again, other := draw(1), draw(1), draw(2); first != again || first == other {
		t.Errorf("the seeds 1, 1 and 2 give %g, %g and %g", first, again, other)
	}
}

func TestInstancesShareNoStateAndSpoilNoData(t *testing.T) {
	y := []float64{10}
	f := fromSource(t, scripting.Objective, `local calls = 0 return { params = { y = phi.vector }, value = function(x, p)
		calls, p.y[1], x[1] = calls + 1, p.y[1] + 1, 0 return calls + p.y[1] end }`, framework.Args{"y": y})
	var group sync.WaitGroup
	for range 4 {
		own, x := instance(t, f, 1), []float64{5}
		group.Go(func() {
			for call := 1.0; call <= 50; call++ {
				if value, err := own.Eval(x, make([]float64, 1)); value != 10+2*call || x[0] != 5 {
					t.Errorf("call %g gives %g (%v) and leaves x at %g", call, value, err, x)
				}
			}
		})
	}
	if group.Wait(); y[0] != 10 {
		t.Errorf("the parameter is now %g", y)
	}
}

func TestMatrixProducts(t *testing.T) {
	rows := [][]float64{{1, 0, 2}, {0, -3, 4}}
	dense := linalg.NewDense(2, 3, slices.Concat(rows...))
	for _, a := range []linalg.Matrix{dense, sparseOf(dense)} {
		// At x = (1, 2, 3), Ax = (7, 6) and AᵀAx = (7, −18, 38).
		for body, want := range map[string][]float64{
			"(A * x):dot(A * x)":               {85, 14, -36, 76},
			"x:dot(A:t() * A * x)":             {85, 14, -36, 76},
			"x:dot(-A:t() / 2 * (A * x)) * 2":  {-85, -14, 36, -76},
			"(A:t() * { x[1], 1 }):sum()":      {4, 3, 0, 0},
			"(x[2] * A * x):sum()":             {26, 2, 7, 12},
			"A[2]:dot(x) + A:t()[3][1] * x[1]": {8, 2, -3, 4},
			"#A + 10 * A:rows() + A:cols()":    {25, 0, 0, 0},
		} {
			f := fromSource(t, scripting.Objective,
				"return { params = { A = phi.matrix }, value = function(x, p) local A = p.A return "+body+" end }", framework.Args{"A": a})
			eval(t, f, 3, 1, 2)
			if value, slope := eval(t, f, 1, 2, 3); !slices.Equal(append([]float64{value}, slope...), want) {
				t.Errorf("%T, %s: got %g and %g, want %g", a, body, value, slope, want)
			}
		}
	}
}

func TestFaultsOfAnObjective(t *testing.T) {
	args := framework.Args{"A": normalMatrix(rand.New(rand.NewPCG(1, 0)), 2, 3)}
	const zero = "value = function() return 0 end,\n"
	for fields, want := range map[string]string{
		"value = function(x) end":                           "s.lua:2: value must return a number, not a nil value",
		"value = function(x) return x ^ 2 end":              "add it up with :sum()",
		"value = function(x, p) return p.B end":             `s.lua:2: p has no field "B" (it has A)`,
		"value = function(x, p) return p.A * x end":         "field 'p.A' is a 2×3 matrix, but local 'x' has 2 entries",
		"value = function(x, p) return x * p.A end":         "write A:t() * x",
		"value = function(x, p) return p.A[3] end":          "index 3 is out of range: field 'p.A' has the rows 1..2",
		"value = function(x, p) p.A[1][1] = 0 end":          "a matrix is read-only",
		zero + "slope = function() return {1} end":          "s.lua:3: slope must return a vector of length 2",
		zero + "slope = function() return 1 end":            "s.lua:3: slope must return a vector or a list of numbers, not a number",
		zero + "slope = function() return {1, 2, 3} end":    "not of length 3",
		zero + "slope = function() return {[0] = 1, 2} end": `not a table with the key "0"`,
	} {
		f := fromSource(t, scripting.Objective, "return { params = { A = phi.matrix },\n"+fields+" }", args)
		_, err := f.Eval([]float64{1, 2}, make([]float64, 2))
		wantError(t, err, want)
	}
}

func TestARunEndsWithTheScriptsFaultOrItsLimits(t *testing.T) {
	for _, c := range []struct {
		body      string
		limits    scripting.Limits
		timeLimit time.Duration
		status    framework.Status
		message   string
	}{
		{"if x[1] < 1 then return raet end return x[1]", scripting.Limits{}, 0, framework.Failed, `s.lua:2: unknown name "raet"`},
		{"while true do end", scripting.Limits{CallTime: 5 * time.Millisecond}, 0, framework.Failed, "script_time_limit"},
		{"while true do end", scripting.Limits{}, 5 * time.Millisecond, framework.TimeLimit, "time_limit"},
		{"local t while true do t = { t } end", scripting.Limits{Memory: 1 << 20}, 0, framework.Failed, "script_memory_limit"},
	} {
		f, err := tryBuild(t, scripting.Objective, save(t, "return { value = function(x)\n"+c.body+" end }"), c.limits, nil)
		if err != nil {
			t.Fatal(err)
		}
		options := framework.DefaultOptions()
		options.TimeLimit = c.timeLimit
		result, err := framework.Solve(t.Context(), framework.Problem{Objective: f, X0: []float64{3}}, options)
		if err != nil || result.Status != c.status || !strings.Contains(result.Message, c.message) {
			t.Errorf("%s: %s: %s (%v)", c.body, result.Status, result.Message, err)
		}
	}
}

func TestPrintGoesToTheRunsLog(t *testing.T) {
	f := fromSource(t, scripting.Objective, `print("top") return { value = function(x) print("at", x) return x[1] end }`, nil)
	var lines []string
	own, err := framework.Instance(f, framework.Env{Context: t.Context(), Print: func(line string) { lines = append(lines, line) }})
	if err != nil {
		t.Fatal(err)
	}
	eval(t, own, 1, 2)
	eval(t, own, 1, 2)
	if !slices.Equal(lines, []string{"top", "at\t{1, 2}", "at\t{1, 2}"}) {
		t.Errorf("printed %q", lines)
	}
}

// Each jump takes other branches, so calls go to and fro between replays and a direct program.
func TestABranchingLossFollowsTheBuiltin(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	a, b := normalMatrix(random, 40, 5), normal(random, 40)
	for _, matrix := range []linalg.Matrix{a, sparseOf(a)} {
		args := framework.Args{"A": matrix, "b": b, "delta": 0.7}
		inLua := instance(t, shipped(t, scripting.Objective, "objectives/robust_loss", args), 1)
		inGo := instance(t, builtin(t, &framework.Objectives, "huber", args), 1)
		x := normal(random, 5)
		for k := range 200 {
			if x[0] += 1e-9; k%50 < 10 { // Long stays at one point bring the replay back.
				x = normal(random, 5)
			}
			alone, err := inLua.Eval(x, nil)
			value, slope := eval(t, inLua, x...)
			want, wantSlope := eval(t, inGo, x...)
			if err != nil || alone != value || !near(append(slope, value), append(wantSlope, want), 1e-13) {
				t.Fatalf("call %d: got %v and %v with the slope %v (%v), want %v and %v", k, alone, value, slope, err, want, wantSlope)
			}
		}
	}
}
