package framework_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

func wantProved(t *testing.T, result framework.Result) {
	t.Helper()
	if wantStatus(t, result, framework.Converged); result.Verdict != framework.Global || result.LowerBound.Basis != framework.Proved {
		t.Fatalf("%s with the gap %g", result.Verdict, result.Gap)
	}
}

func TestALineThroughThreeTimestamps(t *testing.T) {
	for _, loss := range []string{"least_squares", "huber", "absolute", "cauchy"} {
		f := objectiveOf(loss, args{"A": linalg.NewDense(3, 1, []float64{1700000000, 1700000060, 1700000120}), "b": []float64{1, 2, 3}, "intercept": true})
		result := solved(t, framework.Problem{Objective: f}, func(o *framework.Options) { o.Trace = true })
		wantProved(t, result)
		wantNear(t, []float64{60 * result.X[0], result.X[1] / (1 - 1700000000.0/60)}, []float64{1, 1}, 1e-9)
		// The trace is in the user's variables too.
		wantNear(t, result.Trace[0].X, []float64{0, 0}, 1e-6)
		wantNear(t, result.Trace[len(result.Trace)-1].X, result.X, 0)
	}
}

// The fifth difference of a polynomial of degree 4 is 0, so its coefficients are orthogonal to every column, and are
// the residuals of the best fit.
func TestAPolynomialInCalendarYears(t *testing.T) {
	misfits := []float64{1, -5, 10, -10, 5, -1}
	var a, b []float64
	for i := range 30 {
		year := 1990 + float64(i)
		a = append(a, year, year*year, year*year*year, year*year*year*year)
		b = append(b, float64((i-12)*(i-20)*i*i)+misfits[i%6])
	}
	for _, sparse := range []bool{false, true} {
		var matrix linalg.Matrix = linalg.NewDense(30, 4, a)
		if sparse {
			var is, js []int32
			matrix.Each(func(i, j int, _ float64) { is, js = append(is, int32(i)), append(js, int32(j)) })
			matrix = linalg.NewSparse(30, 4, is, js, slices.Clone(a))
		}
		result := solved(t, framework.Problem{Objective: objectiveOf("least_squares", args{"A": matrix, "b": b, "intercept": true})})
		wantProved(t, result)
		wantNear(t, []float64{result.Value, result.X[3]}, []float64{252.0 / 12, 1}, 1e-5)
	}
}

func TestANamedAlgorithmDoesNotConvergeAcrossAStiffValley(t *testing.T) {
	f := objectiveOf("least_squares", args{"A": linalg.NewDense(3, 1, []float64{1.7e12, 1.7e12 + 60, 1.7e12 + 120}), "b": []float64{1, 3, 2}, "intercept": true})
	result := solved(t, framework.Problem{Objective: f, Algorithm: framework.FB}, func(o *framework.Options) { o.MaxIter = 200 })
	// The best line leaves the residuals (−½, 1, −½), and the bound is found in better variables than the run's.
	if result.Status == framework.Converged || !strings.Contains(result.Message, "ill-conditioned") || math.Abs(result.LowerBound.Value-0.25) > 1e-9 {
		t.Errorf("%s (%s) with the bound %v", result.Status, result.Message, result.LowerBound)
	}
}

func TestColumnsOfExtremeSizeBesideAPenalty(t *testing.T) {
	for _, size := range []float64{1e170, 1e-170} {
		f := objectiveOf("least_squares", args{"A": rowsOf([]float64{size, 0}, []float64{0, size}), "b": []float64{3, -0.5}})
		result := solved(t, framework.Problem{Objective: f, Penalty: penaltyOf("l1", args{"lambda": size / 2})})
		wantNear(t, []float64{result.X[0] * size, result.X[1] * size}, []float64{2, 0}, 1e-6) // Soft thresholding at 1.
	}
}

func TestTheAllowedGapFollowsTheProblemsScale(t *testing.T) {
	// The well at 1 has about the value 0.76, and the one at −1 has 0.
	wells := func(scale float64) framework.Objective {
		return declaring{floor: declaredAs(0), at: func(x float64) (float64, float64) {
			return scale * ((x*x-1)*(x*x-1) + 0.2*(x+1)*(x+1)), scale * (4*x*(x*x-1) + 0.4*(x+1))
		}}
	}
	starts := func(o *framework.Options) { o.Starts = 40 }
	plain := solved(t, framework.Problem{Objective: wells(1), X0: []float64{1}}, starts)
	if plain.StartsAtBest == 40 || plain.GapAllowed != 1e-9+1e-6*plain.Value {
		t.Errorf("%d starts at best, with the gap %g allowed", plain.StartsAtBest, plain.GapAllowed)
	}
	tiny := framework.Problem{Objective: wells(0x1p-40), X0: []float64{1}}
	if result := solved(t, tiny, starts); result.StartsAtBest != plain.StartsAtBest || result.Verdict != framework.Global {
		t.Errorf("%s with %d starts at best, in place of %d", result.Verdict, result.StartsAtBest, plain.StartsAtBest)
	}
	tiny.Algorithm = framework.PANOC
	if result := solved(t, tiny); result.Verdict != framework.Critical {
		t.Errorf("the upper well is %s", result.Verdict)
	}
	if result := solved(t, tiny, func(o *framework.Options) { o.GapAbs = 1e-10 }); result.Verdict != framework.Global {
		t.Errorf("with a GapAbs of the caller's, the upper well is %s", result.Verdict)
	}
}

func TestAutoMovesInsideFromTheEdgeOfTheDomain(t *testing.T) {
	root := formula(func(x, slope []float64) float64 {
		slope[0] = 1 - 0.5/math.Sqrt(x[0])
		return x[0] - math.Sqrt(x[0])
	})
	result := solved(t, framework.Problem{Objective: root, Set: boxFrom(0, 10), Dim: 1})
	wantStatus(t, result, framework.Converged)
	wantNear(t, result.X, []float64{0.25}, 1e-7)

	costs := []float64{0, 1, 30}
	entropy := formula(func(x, slope []float64) (sum float64) {
		for i, z := range x {
			sum, slope[i] = sum+z*(math.Log(z)+costs[i]), math.Log(z)+1+costs[i]
		}
		return sum
	})
	result = solved(t, framework.Problem{Objective: entropy, Set: setOf("simplex", nil), X0: []float64{1, 0, 0}})
	wantNear(t, []float64{result.Value}, []float64{-math.Log(1 + math.Exp(-1) + math.Exp(-30))}, 1e-7)
}

func TestAJumpInTheValueIsNoMinimum(t *testing.T) {
	f := formula(func(x, slope []float64) float64 {
		if clear(slope); x[0]+x[1] > 1 {
			return 1e6
		}
		slope[0], slope[1] = 2*(x[0]-2), 20*(x[1]-2)
		return (x[0]-2)*(x[0]-2) + 10*(x[1]-2)*(x[1]-2)
	})
	if result := solved(t, framework.Problem{Objective: f, Dim: 2}); result.Status == framework.Converged && result.Value > 90.0/11+1e-5 {
		t.Errorf("converged at %v", result.Value)
	}
}

func TestAZeroOfATinyParameterIsLeftIfItIsASaddle(t *testing.T) {
	// In c = 1e11·x₁ this is (x₀ − 1e4)² + (c² − 1)².
	f := formula(func(x, slope []float64) float64 {
		c := 1e11 * x[1]
		slope[0], slope[1] = 2*(x[0]-1e4), 4e11*c*(c*c-1)
		return (x[0]-1e4)*(x[0]-1e4) + (c*c-1)*(c*c-1)
	})
	result := solved(t, framework.Problem{Objective: f, Set: setOf("box", args{"lower": 0.0, "upper": []float64{1e5, 1e-9}}), X0: []float64{1e3, 0}})
	wantStatus(t, result, framework.Converged)
	wantNear(t, []float64{1e11 * result.X[1]}, []float64{1}, 1e-6)
}

func TestSetsHoldInTheUnitsOfTheDataUnderStandardize(t *testing.T) {
	// The columns are orthogonal, so with β in the data's units the value is ½·(10⁴·(β₀ − 1)² + (β₁ − 1)²).
	a, b := rowsOf([]float64{100, 1}, []float64{100, -1}, []float64{-100, 1}, []float64{-100, -1}), []float64{101, 99, -99, -101}
	f := objectiveOf("least_squares", args{"A": a, "b": b, "standardize": true})
	onLine := []float64{1 - 1/10001.0, 1 / 10001.0}
	for name, c := range map[string]struct {
		args args
		want []float64
	}{
		"box":       {args{"lower": -0.1, "upper": []float64{0.5, 2}}, []float64{0.5, 1}},
		"simplex":   {nil, onLine},
		"halfspace": {args{"normal": []float64{1, 1}, "offset": 1.0}, onLine},
		"affine":    {args{"A": rowsOf([]float64{1, 1}), "b": []float64{1}}, onLine},
		// A ball is for the standardised variables, in which the target is (100, 1).
		"ball": {args{"radius": math.Hypot(100, 1) / 2}, []float64{0.5, 0.5}},
	} {
		result := solved(t, framework.Problem{Objective: f, Set: setOf(name, c.args)})
		_, coefficients := f.(framework.Regression).Coefficients(result.X)
		if result.Verdict != framework.Global || linalg.Distance(coefficients, c.want) > 1e-7 {
			t.Errorf("%s: %s at %v", name, result.Verdict, coefficients)
		}
	}
	constant := objectiveOf("least_squares", args{"A": rowsOf([]float64{1, 7}, []float64{2, 7}), "b": b[:2], "standardize": true, "intercept": true})
	if _, err := (framework.Problem{Objective: constant, Set: setOf("simplex", nil)}).Validate(); err == nil || !strings.Contains(err.Error(), "constant") {
		t.Errorf("a constant column on the simplex: %v", err)
	}
}

func TestStandardisedTermsMustShareTheirUnits(t *testing.T) {
	term := func(loss string, scale float64, standardize bool) framework.Term {
		return framework.Term{Weight: 1, Objective: objectiveOf(loss, args{
			"A": linalg.NewDense(3, 1, []float64{scale, 2 * scale, 3 * scale}), "b": []float64{2, 4, 6}, "standardize": standardize,
		})}
	}
	for _, other := range []framework.Term{term("least_squares", 10, true), term("least_squares", 1, false)} {
		if _, err := framework.Sum(term("least_squares", 1, true), other); err == nil || !strings.Contains(err.Error(), "standardize") {
			t.Errorf("the error is %v", err)
		}
	}
	if _, err := framework.Sum(term("least_squares", 1, true), term("huber", 1, true)); err != nil {
		t.Error(err)
	}
}

func TestAQuadraticBeforeARegressionWithAnIntercept(t *testing.T) {
	f, _ := framework.Sum(framework.Term{Weight: 1, Objective: quadraticWith([]float64{1}, []float64{1})}, framework.Term{
		Weight: 1, Objective: objectiveOf("least_squares", args{"A": linalg.NewDense(2, 1, []float64{1, 2}), "b": []float64{1, 3}, "intercept": true}),
	})
	result := solved(t, framework.Problem{Objective: f}) // x² + x + (x − 2)²/8 is least at −2/9.
	wantProved(t, result)
	wantNear(t, []float64{result.X[0], result.Value}, []float64{-2.0 / 9, 4.0 / 9}, 1e-9)
}

func TestAdviceFitsTheProblem(t *testing.T) {
	falling := quadraticWith(nil, []float64{-1})
	wrong := formula(func(x, slope []float64) float64 {
		slope[0], slope[1] = 2*(x[0]-1), 3*(x[1]-2)*(x[1]-2)+1
		return (x[0]-1)*(x[0]-1) + math.Pow(x[1]-2, 4)
	})
	for _, c := range []struct {
		problem     framework.Problem
		says, lacks string
	}{
		{framework.Problem{Objective: falling, X0: []float64{1}}, "add a set", "gamma"},
		{framework.Problem{Objective: falling, X0: []float64{1}, Set: setOf("nonnegative", nil)}, "bounded", "add a set"},
		{framework.Problem{Objective: falling, X0: []float64{1}, Algorithm: framework.FB}, "add a set", "gamma"},
		{framework.Problem{Objective: quadraticWith(nil, []float64{1}), X0: []float64{1}, Policy: policyOf("constant", nil), Gamma0: 9, Selector: fixedAt(0)}, "lower gamma", "unbounded"},
		{framework.Problem{Objective: wrong, X0: []float64{5, 5}}, "slope disagrees", "max_iter"},
	} {
		message := solved(t, c.problem, func(o *framework.Options) { o.MaxIter = 300 }).Message
		if !strings.Contains(message, c.says) || strings.Contains(message, c.lacks) {
			t.Errorf("want %q and no %q in: %s", c.says, c.lacks, message)
		}
	}
}
