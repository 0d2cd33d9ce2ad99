package framework_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// declaring is a function of one variable that, like a script, can only declare its constants.
type declaring struct {
	at             func(x float64) (value, slope float64)
	modulus, floor framework.Constant
}

func declaredAs(value float64) framework.Constant {
	return framework.Constant{Value: value, Basis: framework.Declared}
}

func (d declaring) Eval(x, slope []float64) (float64, error) {
	value, derivative := d.at(x[0])
	if math.IsNaN(value) {
		return 0, errors.New("outside the domain")
	}
	if slope != nil {
		slope[0] = derivative
	}
	return value, nil
}

func (d declaring) Dim() int                                                     { return 1 }
func (d declaring) Floor() framework.Constant                                    { return d.floor }
func (d declaring) Modulus(context.Context, framework.Region) framework.Constant { return d.modulus }

// projecting is a set that, like a script, has a projection and nothing else.
type projecting struct{ framework.Set }

func certified(t *testing.T, problem framework.Problem, change ...func(*framework.Options)) framework.Result {
	t.Helper()
	options := framework.DefaultOptions()
	for _, apply := range change {
		apply(&options)
	}
	result, err := framework.Solve(context.Background(), problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func quadraticFrom(c []float64, rows ...[]float64) framework.Objective {
	q := linalg.NewDense(len(c), len(c), slices.Concat(rows...))
	return builtinOf(&framework.Objectives, "quadratic", framework.Args{"Q": q, "c": c})
}

func boxFrom(lower, upper float64) framework.Set {
	return builtinOf(&framework.Sets, "box", framework.Args{"lower": lower, "upper": upper})
}

func penaltyFrom(name string, lambda float64) framework.Penalty {
	return builtinOf(&framework.Penalties, name, framework.Args{"lambda": lambda})
}

func TestBoundsOnKnownMinima(t *testing.T) {
	ball, column := builtinOf(&framework.Sets, "ball", nil), linalg.NewDense(4, 1, []float64{9, 11, 9, 11})
	regression := func(loss string, intercept bool, b ...float64) framework.Objective {
		return builtinOf(&framework.Objectives, loss, framework.Args{"A": column, "b": b, "intercept": intercept})
	}
	identity := func(loss string, b ...float64) framework.Objective {
		return builtinOf(&framework.Objectives, loss, framework.Args{"A": linalg.NewDense(2, 2, []float64{1, 0, 0, 1}), "b": b})
	}
	for name, c := range map[string]struct {
		problem framework.Problem
		minimum float64
	}{
		"hard case": {framework.Problem{
			Objective: quadraticFrom([]float64{1, 0, -1}, []float64{0, 0, 0}, []float64{0, -10, 0}, []float64{0, 0, 0}), Set: ball,
		}, -10.05},
		"separable objective": {framework.Problem{
			Objective: builtinOf(&framework.Objectives, "abs_square", nil), Set: boxFrom(1, 5), Dim: 3,
		}, 6},
		"diagonal over a box": {framework.Problem{
			Objective: quadraticFrom([]float64{1, -1}, []float64{-1, 0}, []float64{0, 1}), Set: boxFrom(-1, 3),
		}, -6.25},
		"concave over a simplex": {framework.Problem{
			Objective: quadraticFrom([]float64{0, 0.5}, []float64{-1, 0}, []float64{0, -1}), Set: builtinOf(&framework.Sets, "simplex", nil),
		}, -1},
		"l1 in a ball": {framework.Problem{
			Objective: quadraticFrom([]float64{-3, 0}, []float64{-1, 0}, []float64{0, 1}), Penalty: penaltyFrom("l1", 1), Set: ball,
		}, -3},
		"badly scaled": {framework.Problem{
			Objective: quadraticFrom([]float64{-3e-9, -3e9}, []float64{1e-18, 0.5}, []float64{0.5, 1e18}),
		}, -3},
		// The centred column has variance 1, and the slope 5 lies where the penalty is flat at θλ²/2.
		"mcp beside an intercept": {framework.Problem{
			Objective: regression("least_squares", true, 0, 10, 2, 12), Penalty: penaltyFrom("mcp", 1),
		}, 0.5 + 1.5},
		"lasso with an intercept": {framework.Problem{
			Objective: regression("least_squares", true, 0, 10, 2, 12), Penalty: penaltyFrom("l1", 1),
		}, 0.5 + 0.5 + 4},
		"median with total variation": {framework.Problem{Objective: identity("absolute", 1, 5), Penalty: penaltyFrom("tv", 0.25)}, 1},
		"ridge outweighs cauchy":      {framework.Problem{Objective: identity("cauchy", 1, 0), Penalty: penaltyFrom("l2", 1e4)}, math.Ln2/4 - 0.0625/2e4},
		"least squares on a sphere": {framework.Problem{
			Objective: identity("least_squares", 0, 0), Set: builtinOf(&framework.Sets, "sphere", nil),
		}, 0.25},
	} {
		result := certified(t, c.problem)
		bound := result.LowerBound
		if result.Verdict != framework.Global || bound.Basis != framework.Proved || bound.Value > c.minimum+1e-12 ||
			math.Abs(result.Value-c.minimum) > 1e-6*math.Abs(c.minimum) {
			t.Errorf("%s: %s, value %v, bound %v; want the minimum %v", name, result.Verdict, result.Value, bound, c.minimum)
		}
	}
}

func TestALocalMinimumGetsTheTrueGap(t *testing.T) {
	problem := framework.Problem{
		Objective: quadraticFrom([]float64{0.5, 0}, []float64{-2, 0}, []float64{0, 1}),
		Set:       builtinOf(&framework.Sets, "ball", nil), X0: []float64{1, 0}, Algorithm: framework.PSG,
	}
	result := certified(t, problem)
	if result.Verdict != framework.Critical || result.Value != -1.5 || result.Gap < 1 || result.Gap > 1+1e-9 {
		t.Errorf("got %s with the value %v and the gap %v, want a critical -1.5 that is 1 too high", result.Verdict, result.Value, result.Gap)
	}
	if plain := certified(t, problem, func(o *framework.Options) { o.Certify = false }); plain.Evaluations != result.Evaluations {
		t.Errorf("the bound changed the count of evaluations from %d to %d", plain.Evaluations, result.Evaluations)
	}
}

func TestDeclaredConstants(t *testing.T) {
	wells := func(x float64) (float64, float64) { return (x*x-1)*(x*x-1) + x/2, 4*x*(x*x-1) + 0.5 }
	bowl := func(x float64) (float64, float64) { return x*x - 2*x + 1, 2*x - 2 }
	barrier := func(x float64) (float64, float64) {
		if x < -3 {
			return math.NaN(), 0
		}
		return bowl(x)
	}
	for name, c := range map[string]struct {
		objective declaring
		set       framework.Set
		global    bool
		warning   string
	}{
		"true modulus":       {objective: declaring{at: bowl, modulus: declaredAs(-1)}, global: true},
		"true floor":         {objective: declaring{at: bowl, floor: declaredAs(0)}, global: true},
		"convex on a box":    {objective: declaring{at: bowl, modulus: declaredAs(0)}, set: boxFrom(2, 3), global: true},
		"probes that fail":   {objective: declaring{at: barrier, modulus: declaredAs(-1)}, global: true},
		"false modulus":      {objective: declaring{at: wells, modulus: declaredAs(0)}, set: boxFrom(-2, 2), warning: "declared modulus 0"},
		"slightly too small": {objective: declaring{at: bowl, modulus: declaredAs(-1.001)}, warning: "declared modulus -1.001"},
		"false floor":        {objective: declaring{at: wells, floor: declaredAs(0.48325149)}, set: boxFrom(-2, 2), warning: "declared floor"},
		"floor above value":  {objective: declaring{at: bowl, floor: declaredAs(0.5)}, warning: "declared floor 0.5"},
	} {
		result := certified(t, framework.Problem{Objective: c.objective, Set: c.set, X0: []float64{2}, Algorithm: framework.PANOC})
		warnings := strings.Join(result.Warnings, "\n")
		if (result.Verdict == framework.Global) != c.global || (result.LowerBound.Basis == framework.Declared) != c.global ||
			!strings.Contains(warnings, c.warning) || (warnings == "") != c.global {
			t.Errorf("%s: %s with the bound %v and the warnings %q", name, result.Verdict, result.LowerBound, warnings)
		}
	}
}

func TestABoundThatTrustsAProjectionIsDeclared(t *testing.T) {
	result := certified(t, framework.Problem{Objective: quadraticFrom([]float64{0}, []float64{1}), Set: projecting{boxFrom(2, 3)}})
	if result.Verdict != framework.Global || result.LowerBound.Basis != framework.Declared {
		t.Errorf("got %s with the bound %v", result.Verdict, result.LowerBound)
	}
}

func TestAProvedFloorAboveTheValueIsDropped(t *testing.T) {
	wrong := declaring{
		at:    func(x float64) (float64, float64) { return x * x, 2 * x },
		floor: framework.Constant{Value: 1, Basis: framework.Proved},
	}
	result := certified(t, framework.Problem{Objective: wrong})
	if result.LowerBound.Known() || result.Verdict == framework.Global || len(result.Warnings) != 1 || result.NoBound == "" {
		t.Errorf("got %s with the bound %v and the warnings %q", result.Verdict, result.LowerBound, result.Warnings)
	}
}

func TestWhatABoundIsMissing(t *testing.T) {
	bowl := func(x float64) (float64, float64) { return x * x, 2 * x }
	for want, problem := range map[string]framework.Problem{
		"needs a modulus, or a floor":       {Objective: declaring{at: bowl}, Set: boxFrom(-1, 1)},
		"needs a modulus and a bounded set": {Objective: declaring{at: bowl}},
		"its modulus is 2":                  {Objective: declaring{at: bowl, modulus: declaredAs(2)}},
		"not strongly convex":               {Objective: declaring{at: bowl, modulus: declaredAs(0)}},
		"the set must be":                   {Objective: declaring{at: bowl, modulus: declaredAs(0)}, Set: projecting{boxFrom(1, 2)}},
	} {
		problem.X0 = []float64{0.7}
		problem.Algorithm = framework.PSG
		result := certified(t, problem, func(o *framework.Options) { o.MaxIter = 1 })
		if result.LowerBound.Known() || !strings.Contains(result.NoBound, want) {
			t.Errorf("got the bound %v and %q, want %q", result.LowerBound, result.NoBound, want)
		}
	}
}

// TestNearlyEqualColumnsHideALowerMinimum has a fit that is stationary to rounding, though coefficients of 1e13 do
// far better.
func TestNearlyEqualColumnsHideALowerMinimum(t *testing.T) {
	a := linalg.NewDense(3, 2, []float64{1, 1, 1, 1 + 0x1p-43, 1, 1})
	f := builtinOf(&framework.Objectives, "least_squares", framework.Args{"A": a, "b": []float64{0, 3, 0}})
	if result := certified(t, framework.Problem{Objective: f}); result.LowerBound.Value > 0 {
		t.Errorf("got the bound %v, but the minimum is 0", result.LowerBound)
	}
}
