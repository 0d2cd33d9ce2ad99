package policy_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/phirun/phirun/builtin/objective"
	"github.com/phirun/phirun/builtin/penalty"
	_ "github.com/phirun/phirun/builtin/policy"
	"github.com/phirun/phirun/builtin/selector"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

func solve(t *testing.T, problem framework.Problem, name string, args framework.Args, options framework.Options) framework.Result {
	t.Helper()
	definition, _ := framework.Policies.Lookup(name)
	var err error
	if problem.Policy, err = definition.Build(args); err != nil {
		t.Fatal(err)
	}
	result, err := framework.Solve(context.Background(), problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestSequences(t *testing.T) {
	square, _ := objective.Quadratic(linalg.NewDense(1, 1, []float64{1}), nil, 0)
	problem := framework.Problem{Objective: square, Selector: selector.Fixed(4), X0: []float64{1}, A0: 20, Gamma0: 0.5}
	for name, want := range map[string][3][2]float64{ // (aₙ, γₙ)
		"constant":    {{20, 0.5}, {20, 0.5}, {20, 0.5}},
		"increasing":  {{20, 0.5}, {20.9, 0.5}, {21.8, 0.5}},
		"decreasing":  {{20, 0.5}, {16, 0.5}, {12, 0.5}},
		"shrinking":   {{20, 0.5}, {20, 0.4}, {20, 0.32}},
		"adaptive":    {{20, 0.5}, {5 - 1/3.6, 1.8}, {5 - 1/0.92, 0.46}},
		"diminishing": {{4, 0.5}, {4, 0.5 / math.Sqrt2}, {4, 0.5 / math.Sqrt(3)}},
		"geometric":   {{4, 0.5}, {4, 0.495}, {4, 0.49005}},
	} {
		for n, row := range solve(t, problem, name, nil, framework.Options{MaxIter: 2, Trace: true}).Trace {
			if !(math.Abs(row.A-want[n][0])+math.Abs(row.Gamma-want[n][1]) < 1e-13) {
				t.Errorf("%s: step %d has a = %g and γ = %g, want %v", name, n, row.A, row.Gamma, want[n])
			}
		}
	}
}

func TestLineSearchesNeedNoTuning(t *testing.T) {
	// x² + 50y² − 4x − 100y + |x| + |y| is least at (1.5, 0.99).
	f, _ := objective.Quadratic(linalg.NewDense(2, 2, []float64{1, 0, 0, 50}), []float64{-4, -100}, 0)
	l1, _ := penalty.L1(1)
	for _, name := range []string{"backtracking", "spectral", "auto"} {
		for _, gamma := range []float64{1e-6, 1, 1e6} {
			result := solve(t, framework.Problem{Objective: f, Penalty: l1, Gamma0: gamma}, name, nil, framework.DefaultOptions())
			if result.Status != framework.Converged || linalg.Distance(result.X, []float64{1.5, 0.99}) > 1e-6 {
				t.Errorf("%s from γ = %g: %v, %s", name, gamma, result.X, result.Message)
			}
		}
	}
}

func TestSharpProblemsConvergeLinearly(t *testing.T) {
	l1, _ := penalty.L1(1)
	problem := framework.Problem{Objective: l1, Algorithm: framework.PSG, X0: []float64{3, -1, 0.2}}
	for name, args := range map[string]framework.Args{"polyak": nil, "geometric": {"rate": 0.95}, "auto": nil} {
		if result := solve(t, problem, name, args, framework.Options{MaxIter: 1000}); !(result.Value < 1e-12) {
			t.Errorf("%s reached only %g", name, result.Value)
		}
	}
}

func TestPolyakNeedsATarget(t *testing.T) {
	f, _ := objective.Quadratic(linalg.NewDense(1, 1, []float64{1}), []float64{-2}, 0)
	result := solve(t, framework.Problem{Objective: f}, "polyak", nil, framework.DefaultOptions())
	if result.Status != framework.Failed || !strings.Contains(result.Message, "target") {
		t.Errorf("%s: %s", result.Status, result.Message)
	}
	// At 0 the value is 1 above the target and the slope is −2, so γ = 1/4.
	result = solve(t, framework.Problem{Objective: f}, "polyak", framework.Args{"target": -1.0}, framework.Options{MaxIter: 1})
	if math.Abs(result.X[0]-0.5) > 1e-15 {
		t.Errorf("the first step led to %v", result.X)
	}
}
