package framework_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

func noSteps(o *framework.Options) { o.MaxIter = 0 }

func TestTheGapOfAnEarlyStopOnTheQuarticIsItsExcess(t *testing.T) {
	for _, set := range []string{"ball", "sphere", "l1_ball"} {
		for _, x := range [][]float64{{0, 1}, {1, 0}, {0, -1}} {
			result := certified(t, framework.Problem{
				Objective: builtinOf(&framework.Objectives, "quartic_saddle", nil), Set: builtinOf(&framework.Sets, set, nil),
				X0: x, Algorithm: framework.PSG,
			}, noSteps)
			excess := result.Value + 7.0/12
			if result.LowerBound.Value > -7.0/12 || result.Gap > 1.002*excess+1e-6 || result.LowerBound.Basis != framework.Proved {
				t.Errorf("%s from %v: the bound %v leaves the gap %g, but the excess is %g", set, x, result.LowerBound, result.Gap, excess)
			}
		}
	}
}

func TestAutoLeavesTheHigherOfTwoWells(t *testing.T) {
	// The slope is 4(x − 1)(x + 2)x, so the wells are at 1 and −2.
	wells := declaring{modulus: declaredAs(5), at: func(x float64) (float64, float64) {
		return x*x*x*x + 4*x*x*x/3 - 4*x*x, 4 * (x - 1) * (x + 2) * x
	}}
	result := certified(t, framework.Problem{Objective: wells, Set: boxFrom(-9, 3), X0: []float64{1}})
	if result.Verdict != framework.Global || result.LowerBound.Basis != framework.Declared || math.Abs(result.X[0]+2) > 1e-6 {
		t.Errorf("got %s at %v with the bound %v", result.Verdict, result.X, result.LowerBound)
	}
}

func TestBranchingDropsAModulusThatFailsBetweenTheProbes(t *testing.T) {
	// The ripples are too low for distant points to show them.
	ripples := declaring{modulus: declaredAs(1), at: func(x float64) (float64, float64) {
		return 1e-9 * math.Cos(1e5*x), -1e-4 * math.Sin(1e5*x)
	}}
	result := certified(t, framework.Problem{Objective: ripples, Set: boxFrom(0, 0.1), Algorithm: framework.PSG},
		noSteps, func(o *framework.Options) { o.GapAbs = 0 })
	if result.LowerBound.Known() || !strings.Contains(strings.Join(result.Warnings, "\n"), "declared modulus 1 was dropped") {
		t.Errorf("got the bound %v and the warnings %q", result.LowerBound, result.Warnings)
	}
}

func TestNoisyLocalizationOnABoxIsProved(t *testing.T) {
	f := builtinOf(&framework.Objectives, "localization", framework.Args{
		"anchors": linalg.NewDense(4, 2, []float64{0, 0, 4, 0, 8, 0.5, 2, -0.3}), "ranges": []float64{4.4, 3.1, 5.5, 3.5},
	})
	result, least := certified(t, framework.Problem{Objective: f, Set: boxFrom(-10, 10), X0: []float64{3, -3}}), math.Inf(1)
	for i := range 401 {
		for j := range 401 {
			value, _ := f.Eval([]float64{float64(i)/20 - 10, float64(j)/20 - 10}, nil)
			least = min(least, value)
		}
	}
	if result.Verdict != framework.Global || result.LowerBound.Basis != framework.Proved || result.Value > least {
		t.Errorf("got %s with the value %v and the bound %v, and a grid finds %v", result.Verdict, result.Value, result.LowerBound, least)
	}
}

// Shor's bound is exact where no entry off the diagonal is positive, and a concave diagonal puts the minimum at a corner.
func TestShiftsCloseABoxQuadraticWithoutPositiveEntries(t *testing.T) {
	const n = 10
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 1))
		entries, c, upper := make([]float64, n*n), make([]float64, n), make([]float64, n)
		for i := range n {
			c[i], upper[i] = -random.Float64(), math.Pow(10, 2*random.Float64()-1)
			for j := range n {
				entries[i*n+j] = -random.Float64()
			}
		}
		lower := make([]float64, n)
		linalg.Scale(lower, -1, upper)
		lower[0] = upper[0]
		f := builtinOf(&framework.Objectives, "quadratic", framework.Args{"Q": linalg.NewDense(n, n, entries), "c": c})
		box := builtinOf(&framework.Sets, "box", framework.Args{"lower": lower, "upper": upper})
		least, _ := f.Eval(upper, nil)
		result := certified(t, framework.Problem{Objective: f, Set: box, X0: lower})
		if result.Verdict != framework.Global || result.LowerBound.Value > least {
			t.Errorf("seed %d: %s with the value %v and the bound %v, want %v", seed, result.Verdict, result.Value, result.LowerBound, least)
		}
	}
}

func TestAMedianBetweenTwoValuesIsProved(t *testing.T) {
	f := builtinOf(&framework.Objectives, "absolute", framework.Args{
		"A": linalg.NewDense(4, 1, []float64{1, 1, 1, 1}), "b": []float64{1, 2, 7, 9},
	})
	for _, x := range []float64{0, 2, 4, 7} {
		result := certified(t, framework.Problem{Objective: f, X0: []float64{x}})
		if result.Verdict != framework.Global || result.LowerBound.Value > 13.0/4 {
			t.Errorf("from %g: %s with the bound %v", x, result.Verdict, result.LowerBound)
		}
	}
}

func TestAGapThatOnlyGapAbsClosesGetsAWarning(t *testing.T) {
	for _, c := range []struct {
		scale, x float64
		warned   bool
	}{{1e-12, 1, true}, {1, 1e-6, false}} {
		result := certified(t, framework.Problem{
			Objective: quadraticFrom([]float64{0}, []float64{c.scale}), Set: boxFrom(-2, 2), X0: []float64{c.x}, Algorithm: framework.PSG,
		}, noSteps, func(o *framework.Options) { o.ScaleGapAbs = false })
		if warned := strings.Contains(strings.Join(result.Warnings, "\n"), "lower gap_abs"); result.Verdict != framework.Global || warned != c.warned {
			t.Errorf("%+v: %s with the warnings %q", c, result.Verdict, result.Warnings)
		}
	}
}

func TestANegatedQuadraticHasItsOwnModulus(t *testing.T) {
	f, err := framework.Sum(framework.Term{Weight: -2, Objective: quadraticFrom([]float64{0, 0}, []float64{-5, 0}, []float64{0, 1})})
	if err != nil {
		t.Fatal(err)
	}
	region := framework.Region{Lower: []float64{-1, -1}, Upper: []float64{1, 1}, Radius: 2}
	if modulus := f.(framework.WeaklyConvex).Modulus(t.Context(), region); modulus.Value != 2 {
		t.Errorf("got %v, want 2", modulus)
	}
}

// The loss is (x₁ − 10)²/2 + (x₂ − 1)²/32, whose curvature in x₂ is under MCP's. The minimum is 3/2 + 1/32 at (10, 0).
func TestMCPThatOutweighsTheDataCanStillBeProved(t *testing.T) {
	f := builtinOf(&framework.Objectives, "least_squares", framework.Args{
		"A": linalg.NewDense(2, 2, []float64{1, 0.25, 1, -0.25}), "b": []float64{10.25, 9.75},
	})
	problem := framework.Problem{Objective: f, Penalty: penaltyFrom("mcp", 1), Algorithm: framework.PSG}
	if bound := certified(t, problem, noSteps).LowerBound; bound.Value > 1.53125 || bound.Value < 1.53125-1e-6 {
		t.Errorf("got the bound %v, want 1.53125", bound)
	}
}
