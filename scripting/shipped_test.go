package scripting_test

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/frameworktest"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/scripting"
)

// iterates lists x, a, γ and aᶠ of each step.
func iterates(t *testing.T, problem framework.Problem) []float64 {
	t.Helper()
	const steps = 40
	var numbers []float64
	result, err := framework.Solve(t.Context(), problem, framework.Options{MaxIter: steps, Observe: func(it framework.Iterate) {
		numbers = append(append(numbers, it.X...), it.Value, it.A, it.Gamma, it.Af)
	}})
	if err != nil || result.Iterations != steps {
		t.Fatalf("%d steps: %s (%v)", result.Iterations, result.Message, err)
	}
	return numbers
}

var indefinite = framework.Args{"Q": linalg.NewDense(3, 3, []float64{-2, 2, 2, 2, 2, -2, 2, -2, 2})}

func overTheBall(t *testing.T) framework.Problem {
	return framework.Problem{
		Algorithm: framework.PSG, X0: []float64{-5, 5, -5}, A0: 200, Gamma0: 0.1,
		Objective: builtin(t, &framework.Objectives, "quadratic", indefinite),
		Set:       builtin(t, &framework.Sets, "ball", nil),
		Selector:  builtin(t, &framework.Selectors, "fixed", framework.Args{"a": 4}),
		Policy:    builtin(t, &framework.Policies, "decreasing", nil),
	}
}

func TestPolicyTwinsFollowTheBuiltins(t *testing.T) {
	for name, args := range map[string]framework.Args{
		"constant": nil, "increasing": {"increment": 0.5}, "decreasing": nil, "shrinking": nil, "adaptive": {"epsilon": 2},
		"geometric": {"rate": 0.9}, "polyak": {"target": -4.5},
	} {
		inGo, inLua := overTheBall(t), overTheBall(t)
		inGo.Policy, inLua.Policy = builtin(t, &framework.Policies, name, args), shipped(t, scripting.Policy, "policies/"+name, args)
		if got, want := iterates(t, inLua), iterates(t, inGo); !near(got, want, 1e-12) {
			t.Errorf("%s: the script gives\n%g, the builtin\n%g", name, got, want)
		}
	}
}

func TestObjectiveTwinsFollowTheBuiltins(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	data := framework.Args{"A": normalMatrix(random, 20, 3), "b": normal(random, 20)}
	for _, c := range []struct {
		script, builtin string
		args            framework.Args
		adjust          func(*framework.Problem)
	}{
		{"quadratic", "quadratic", indefinite, func(*framework.Problem) {}},
		{"least_squares", "least_squares", data, func(*framework.Problem) {}},
		{"robust_loss", "huber", framework.Args{"A": data["A"], "b": data["b"], "delta": 0.5}, func(p *framework.Problem) { p.Set = nil }},
		{"quartic_saddle", "quartic_saddle", nil, func(p *framework.Problem) { p.X0 = []float64{-5, -1} }},
		{"abs_square", "abs_square", nil, func(*framework.Problem) {}},
		{"abs_square", "abs_square", nil, func(p *framework.Problem) {
			*p = framework.Problem{Algorithm: framework.PPA, X0: []float64{-10, 0.1}, A0: 1, Policy: builtin(t, &framework.Policies, "increasing", nil)}
		}},
	} {
		inGo := overTheBall(t)
		c.adjust(&inGo)
		inLua := inGo
		inGo.Objective, inLua.Objective = builtin(t, &framework.Objectives, c.builtin, c.args), shipped(t, scripting.Objective, "objectives/"+c.script, c.args)
		if got, want := iterates(t, inLua), iterates(t, inGo); !near(got, want, 1e-12) {
			t.Errorf("%s: the script gives\n%g, the builtin\n%g", c.script, got, want)
		}
		if err := frameworktest.TestObjective(inLua.Objective, len(inLua.X0)); err != nil {
			t.Errorf("%s: %v", c.script, err)
		}
	}
}

func TestTheCurvatureSelectorFollowsTheBuiltin(t *testing.T) {
	inGo, args := overTheBall(t), framework.Args{"epsilon": 0.1}
	inGo.Objective, inGo.X0 = builtin(t, &framework.Objectives, "quartic_saddle", nil), []float64{-5, -1}
	inLua := inGo
	inGo.Selector, inLua.Selector = builtin(t, &framework.Selectors, "curvature", args), shipped(t, scripting.Selector, "selectors/curvature", args)
	if got, want := iterates(t, inLua), iterates(t, inGo); !near(got, want, 0) {
		t.Errorf("the script gives\n%g, the builtin\n%g", got, want)
	}
}

func TestRosenbrockByBarzilaiBorwein(t *testing.T) {
	f := shipped(t, scripting.Objective, "objectives/rosenbrock", nil)
	if value, slope := eval(t, f, -1.2, 1); !near(append(slope, value), []float64{-215.6, -88, 24.2}, 1e-14) {
		t.Errorf("the value is %g and the slope %g", value, slope)
	}
	result := solve(t, framework.Problem{
		Objective: f, X0: []float64{-1.2, 1}, Policy: shipped(t, scripting.Policy, "policies/barzilai_borwein", nil),
	}, 2000, 1e-8)
	if result.Status != framework.Converged || !near(result.X, []float64{1, 1}, 1e-4) {
		t.Errorf("%s at %g after %d steps: %s", result.Status, result.X, result.Iterations, result.Message)
	}
}

func TestSubgradientPoliciesSolveASharpProblem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	a, solution, b := normalMatrix(random, 40, 5), normal(random, 5), make([]float64, 40)
	a.MulVec(b, solution)
	for name, steps := range map[string]int{"polyak": 500, "geometric": 2500, "restarts": 2500} {
		result := solve(t, framework.Problem{
			Objective: builtin(t, &framework.Objectives, "absolute", framework.Args{"A": a, "b": b}),
			Policy:    shipped(t, scripting.Policy, "policies/"+name, nil),
		}, steps, 0)
		if !near(result.X, solution, 1e-9) {
			t.Errorf("%s ends at %g, want %g: %s", name, result.X, solution, result.Message)
		}
	}
}

func TestCurveFitRecoversItsCurve(t *testing.T) {
	times, y := []float64{0.5, 1, 2, 3, 5, 8}, make([]float64, 6)
	for i, time := range times {
		y[i] = 7 * (1 - math.Exp(-0.4*time))
	}
	f := shipped(t, scripting.Objective, "objectives/curve_fit", framework.Args{"t": times, "y": y})
	if result := solve(t, framework.Problem{Objective: f, X0: []float64{1, 1}}, 1000, 1e-10); !near(result.X, []float64{7, 0.4}, 1e-6) {
		t.Errorf("the fit is %g: %s", result.X, result.Message)
	}
}

func TestDeadZone(t *testing.T) {
	penalty := shipped(t, scripting.Penalty, "penalties/dead_zone", framework.Args{"lambda": 2, "width": 1})
	v, z := []float64{-5, -1.5, 0.5, 1.75, 3}, make([]float64, 5)
	if err := penalty.Prox(z, v, 0.5); err != nil || !slices.Equal(z, []float64{-4, -1, 0.5, 1, 2}) {
		t.Errorf("the prox is %g (%v)", z, err)
	}
	if value, slope := eval(t, penalty, v...); value != 14.5 || !slices.Equal(slope, []float64{-2, -2, 0, 2, 2}) {
		t.Errorf("the value is %g and the slope %g", value, slope)
	}
	if err := frameworktest.TestPenalty(penalty, 3); err != nil {
		t.Error(err)
	}
}

func TestShell(t *testing.T) {
	set := shipped(t, scripting.Set, "sets/shell", framework.Args{"inner": 5, "outer": 10})
	for v, want := range map[[2]float64][]float64{{0, 0}: {5, 0}, {0.3, 0.4}: {3, 4}, {0, -7}: {0, -7}, {-30, 40}: {-6, 8}} {
		got := make([]float64, 2)
		if err := set.Project(got, v[:]); err != nil || !near(got, want, 1e-15) {
			t.Errorf("%g projects to %g (%v)", v, got, err)
		}
	}
	if err := frameworktest.TestSet(set, 3); err != nil {
		t.Error(err)
	}
}

func TestEveryShippedPolicyPassesItsChecks(t *testing.T) {
	paths, _ := filepath.Glob("../scripts/policies/*.lua")
	if len(paths) < 9 {
		t.Fatalf("found only %q", paths)
	}
	for _, path := range paths {
		problem, args := overTheBall(t), framework.Args{}
		if strings.HasSuffix(path, "polyak.lua") {
			args["target"] = -4
		}
		problem.Policy = fromFile(t, scripting.Policy, path, args)
		if err := frameworktest.TestProblem(t.Context(), problem); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}
