package framework_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/frameworktest"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/scripting"
)

func linearRow(row []float64, limits args) framework.Constraint {
	limits["A"] = rowsOf(row)
	return builtinOf(&framework.Constraints, "linear", limits)
}

// written poses formulas in the variables a, b and so on, which begin at x0.
func written(t *testing.T, x0 []float64, objective string, constraints ...string) framework.Problem {
	t.Helper()
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	p, names := framework.Problem{X0: x0}, []string{"a", "b", "c", "d"}[:len(x0)]
	f, err := scripting.Formula{Text: objective, Variables: names}.Objective(t.Context(), scripting.Limits{})
	must(err)
	p.Objective, err = f.Build(nil)
	must(err)
	for _, text := range constraints {
		d, err := scripting.Formula{Text: text, Variables: names}.Constraint(t.Context(), scripting.Limits{})
		must(err)
		c, err := d.Build(nil)
		must(err)
		p.Constraints = append(p.Constraints, c)
	}
	return p
}

func wantMinimum(t *testing.T, result framework.Result, minimum float64) {
	t.Helper()
	wantProved(t, result)
	if !(result.Gap >= 0) || result.LowerBound.Value > minimum+1e-13*math.Abs(minimum) || math.Abs(result.Value-minimum) > 1e-6*math.Abs(minimum) {
		t.Fatalf("%s at %.12g with the bound %v %s; the minimum is %.12g", result.Verdict, result.Value, result.LowerBound, result.NoBound, minimum)
	}
}

// On the unit circle a + b is least at −(√½, √½), where the gradient is −√½ times that of a² + b².
func TestScalingAConstraintChangesOnlyItsMultiplier(t *testing.T) {
	half := math.Sqrt(0.5)
	for _, factor := range []float64{1e-8, 1, 1e8} {
		for form, sign := range map[string]float64{"%g*(a^2 + b^2 - 1) <= 0": 1, "%g*(1 - a^2 - b^2) >= 0": -1, "%g*(a^2 + b^2 - 1) == 0": 1} {
			result := solved(t, written(t, []float64{3, 5}, "a + b", fmt.Sprintf(form, factor), "a <= 7"))
			wantMinimum(t, result, -2*half)
			wantNear(t, result.X, []float64{-half, -half}, 1e-7)
			wantNear(t, []float64{result.Multipliers[0] * factor, result.Multipliers[1]}, []float64{sign * half, 0}, 1e-6)
		}
	}
}

func TestConstraintsInRealUnits(t *testing.T) {
	// The can of least area for its volume is as high as it is wide.
	radius := math.Cbrt(3.3e-4 / 2 / math.Pi)
	can := written(t, []float64{0.1, 0.1}, "2*pi*a*(a + b)", "pi*a^2*b == 3.3e-4")
	can.Set = setOf("box", args{"lower": 1e-3, "upper": 1.0})
	result := solved(t, can)
	wantMinimum(t, result, 6*math.Pi*radius*radius)
	wantNear(t, result.X, []float64{radius, 2 * radius}, 1e-8)

	// Two moments 100 s apart must be 600 s apart.
	result = solved(t, written(t, []float64{0, 0}, "(a - 1.7e9)^2 + (b - 1.7e9 - 100)^2", "b - a >= 600"))
	wantStatus(t, result, framework.Converged)
	wantNear(t, result.X, []float64{1.7e9 - 250, 1.7e9 + 350}, 1e-3)
}

func TestTheSearchLeavesALocalMinimumOnAConstraint(t *testing.T) {
	p := written(t, []float64{0.7, 4}, "-a - b", "a*b <= 4")
	p.Set = setOf("box", args{"lower": 0.0, "upper": []float64{6, 4}})
	wantMinimum(t, solved(t, p), -20.0/3)
}

func TestAnInfeasibleProblemNamesItsCulprits(t *testing.T) {
	for _, rows := range [][]string{{"a^2 + b^2 <= 1", "a + b >= 3"}, {"a + b <= 1", "1e8*a + 1e8*b >= 2e8"}, {"a^2 - b^2 >= 1", "a^2 <= b^2"}} {
		result := solved(t, written(t, []float64{0, 0}, "a^2 + b^2", "a - b <= 50", rows[0], rows[1]))
		wantStatus(t, result, framework.Infeasible)
		if m := result.Message; !strings.Contains(m, rows[0]) && !strings.Contains(m, rows[1]) || strings.Contains(m, "a - b") || result.Verdict == framework.Global {
			t.Errorf("%s: %s", result.Verdict, m)
		}
	}
}

// Far out, the terms of two rows that contradict each other dwarf the contradiction.
func TestAnObjectiveThatPullsOutwardsHidesNoContradiction(t *testing.T) {
	wantStatus(t, solved(t, written(t, []float64{1, 1}, "exp(-a) + 1/(1 + b^2)", "a^2 - b^2 >= 1", "a^2 - b^2 <= 0.9")), framework.Infeasible)
	if result := solved(t, written(t, []float64{1, 1}, "-a", "a - b >= 1", "a - b <= 0.999")); result.Status == framework.Converged || result.Verdict == framework.Global {
		t.Errorf("%s and %s at %v", result.Status, result.Verdict, result.X)
	}
}

// The constraint has room, and using it lowers the value by a fifth.
func TestSlackFarFromTheOriginIsNotConverged(t *testing.T) {
	a := 83938 * math.Pi
	p := written(t, []float64{a, math.Sqrt(a*a - 1.28)}, "a^2 - b^2 + sin(a)^2", "a^2 - b^2 >= 1")
	for _, x0 := range [][]float64{p.X0, {1, 1}} {
		p.X0 = x0
		if result := solved(t, p); result.Status == framework.Converged && math.Abs(result.X[0]*result.X[0]-result.X[1]*result.X[1]-1) > 0.05 {
			t.Errorf("converged at %v with the value %v", result.X, result.Value)
		}
	}
}

// disc is a plug-in whose gradient has the given factor, which is 2 if it is right.
type disc struct{ factor float64 }

func (disc) Limits([]float64) (lower, upper []float64, err error) {
	return []float64{math.Inf(-1)}, []float64{1}, nil
}

func (d disc) Eval(x, values, weights, slope []float64) error {
	values[0] = floats.Dot(x, x)
	for i := range slope {
		slope[i] = weights[0] * d.factor * x[i]
	}
	return nil
}

func TestAConstraintPlugInIsSolvedAndChecked(t *testing.T) {
	result := solved(t, framework.Problem{Objective: objectiveOf("squared_distance", args{"target": []float64{3, 4}}), Constraints: []framework.Constraint{disc{2}}})
	wantStatus(t, result, framework.Converged)
	wantNear(t, append(result.X, result.Multipliers...), []float64{0.6, 0.8, 2}, 1e-6)
	if right, wrong := frameworktest.TestConstraint(disc{2}, 3), frameworktest.TestConstraint(disc{1}, 3); right != nil || wrong == nil {
		t.Errorf("the checker says %v of the right gradient, and %v of the wrong one", right, wrong)
	}
	if _, err := (framework.Problem{Algorithm: framework.FB, Dim: 2, Constraints: []framework.Constraint{disc{2}}}).Validate(); err == nil {
		t.Error("fb takes a constraint")
	}
}

// Each program is built around a chosen point and multipliers that meet the conditions of Karush, Kuhn and Tucker.
func TestConvexProgramsReachTheirPlantedAnswers(t *testing.T) {
	for seed, n := range []int{3, 10, 40, 150} {
		for _, curvature := range []float64{0, 1} {
			random, rows := rand.New(rand.NewPCG(uint64(seed), 8)), 2*n
			a, x, y := gaussian(random, rows*n), gaussian(random, n), make([]float64, rows)
			upper, c := make([]float64, rows), floats.ScaleTo(make([]float64, n), -2*curvature, x)
			for i := range rows {
				row, unit := a[i*n:][:n], math.Pow(10, 8*random.Float64()-4)
				floats.Scale(unit, row)
				if upper[i] = floats.Dot(row, x); i < n {
					y[i] = (0.5 + random.Float64()) / unit
					floats.AddScaled(c, -y[i], row)
				} else {
					upper[i] += unit * (0.1 + random.Float64())
				}
			}
			q := mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{curvature}, n)))
			result := solved(t, framework.Problem{
				Objective:   objectiveOf("quadratic", args{"Q": linalg.NewDense(n, n, q.RawMatrix().Data), "c": c}),
				Set:         setOf("box", args{"lower": -10.0, "upper": 10.0}),
				Constraints: []framework.Constraint{builtinOf(&framework.Constraints, "linear", args{"A": linalg.NewDense(rows, n, a), "upper": upper})},
			})
			wantMinimum(t, result, curvature*floats.Dot(x, x)+floats.Dot(c, x))
			wantNear(t, result.X, x, 1e-5)
			if !floats.EqualFunc(result.Multipliers, y, func(got, want float64) bool { return math.Abs(got-want) <= 1e-3*want }) {
				t.Errorf("n = %d: the multipliers are %v, not %v", n, result.Multipliers, y)
			}
		}
	}
}

func TestSumsAndIntersectionsWithKnownAnswers(t *testing.T) {
	target := objectiveOf("squared_distance", args{"target": []float64{3, 1, -2}})
	l1, l2 := penaltyOf("l1", args{"lambda": 0.5}), penaltyOf("l2", args{"lambda": 1.0})
	differences := rowsOf([]float64{-1, 1, 0}, []float64{0, -1, 1})
	step := slices.Repeat(slices.Concat(make([]float64, 10), slices.Repeat([]float64{1}, 10)), 6)
	twoBoxes := []framework.Set{setOf("box", args{"lower": -1.0, "upper": 5.0}), setOf("box", args{"lower": -4.0, "upper": 2.0})}
	for name, c := range map[string]struct {
		problem framework.Problem
		want    []float64
	}{
		"l1 + l2":            {framework.Problem{Objective: target, Penalties: []framework.PenaltyTerm{{Penalty: l1}, {Penalty: l2}}}, []float64{1.25, 0.25, -0.75}},
		"l1 of differences":  {framework.Problem{Objective: target, Penalties: []framework.PenaltyTerm{{Penalty: l1, Operator: differences}}}, []float64{2.5, 1, -1.5}},
		"l2 on a simplex":    {framework.Problem{Objective: target, Penalty: l2, Set: setOf("simplex", args{"total": 2.0})}, []float64{1.5, 0.5, 0}},
		"tv in a box":        {framework.Problem{Objective: target, Penalty: penaltyOf("tv", args{"lambda": 0.5}), Set: setOf("box", args{"lower": 0.0, "upper": 2.0})}, []float64{2, 1, 0}},
		"a ball's positives": {framework.Problem{Objective: target, Sets: []framework.Set{setOf("ball", nil), setOf("nonnegative", nil)}}, []float64{3 / math.Sqrt(10), 1 / math.Sqrt(10), 0}},
		"basis pursuit":      {framework.Problem{Penalty: l1, Set: setOf("affine", args{"A": rowsOf([]float64{1, 4, 2}), "b": []float64{2}})}, []float64{0, 0.5, 0}},
		"a plane in two boxes": {
			framework.Problem{Objective: objectiveOf("quadratic", args{"Q": linalg.NewSparse(20, 20, nil, nil, nil), "c": slices.Repeat([]float64{1}, 20)}), Sets: twoBoxes},
			slices.Repeat([]float64{-1}, 20),
		},
		// Each side of an edge moves by λ times the edge's length over its own area.
		"an edge in an image": {
			framework.Problem{Objective: objectiveOf("squared_distance", args{"target": step}), Penalty: penaltyOf("tv2d", args{"lambda": 1.0, "shape": []float64{6, 20}})},
			slices.Repeat(slices.Concat(slices.Repeat([]float64{0.1}, 10), slices.Repeat([]float64{0.9}, 10)), 6),
		},
	} {
		t.Run(name, func(t *testing.T) {
			result := solved(t, c.problem)
			wantStatus(t, result, framework.Converged)
			if wantNear(t, result.X, c.want, 1e-6); result.Verdict != framework.Global {
				t.Errorf("the gap is %v %s", result.Gap, result.NoBound)
			}
		})
	}
}

func TestConstraintsUnderStandardizeAreInTheDataUnits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 9))
	a, b := correlated(random, 30, 3, 4), gaussian(random, 30)
	var answers [][]float64
	for _, standardize := range []bool{false, true} {
		f := objectiveOf("least_squares", args{"A": a, "b": b, "intercept": true, "standardize": standardize})
		result := solved(t, framework.Problem{Objective: f, Constraints: []framework.Constraint{linearRow([]float64{1, 1, 1}, args{"equal": 1.0})}})
		_, coefficients := f.(framework.Regression).Coefficients(result.X)
		wantNear(t, []float64{floats.Sum(coefficients[:3])}, []float64{1}, 1e-7)
		answers = append(answers, coefficients)
	}
	wantNear(t, answers[1], answers[0], 1e-6)
}
