package builtin_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/phirun/phirun/builtin/internal/fixture"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// The tests here hold the builtins on matrices against naive twins.

var shapes = [][2]int{{1, 1}, {1, 6}, {6, 1}, {4, 7}, {9, 5}}

func shapeArg(shape [2]int) []float64 { return []float64{float64(shape[0]), float64(shape[1])} }

func TestSquaredDistanceSkipsMissingEntries(t *testing.T) {
	f := fixture.Build(t, &framework.Objectives, "squared_distance", framework.Args{
		"target": fixture.Rows([]float64{1, math.NaN()}, []float64{3, 4}), "weights": fixture.Rows([]float64{2, 5}, []float64{0, 1}),
	})
	x, prox := []float64{4, 7, 9, 2}, make([]float64, 4)
	if value, slope := fixture.Eval(t, f, x); value != 9+2 || !slices.Equal(slope, []float64{6, 0, 0, -2}) {
		t.Errorf("the value is %v and the slope %v", value, slope)
	}
	if err := f.(framework.Penalty).Prox(prox, x, 1); err != nil || !fixture.Near(prox, []float64{2, 7, 9, 3}, 1e-15) {
		t.Errorf("the prox is %v, %v", prox, err)
	}
	fixture.Refuse(t, &framework.Objectives, "squared_distance", framework.Args{"target": []float64{1, 2}, "weights": []float64{1, 2, 3}}, "weights", "but target is")
}

func TestTV2DIsItsDoubleLoop(t *testing.T) {
	for _, shape := range append(shapes, [2]int{200, 190}) {
		rows, cols := shape[0], shape[1]
		x := fixture.Seed(1).Vector(rows*cols, 1)
		for _, isotropic := range []bool{true, false} {
			want, wantSlope := 0.0, make([]float64, len(x))
			for k := range x {
				right, below := k/cols*cols+min(k%cols+1, cols-1), min(k/cols+1, rows-1)*cols+k%cols
				a, d := x[right]-x[k], x[below]-x[k]
				size, byA, byD := math.Abs(a)+math.Abs(d), math.Copysign(1, a), math.Copysign(1, d)
				if isotropic && size > 0 {
					size = math.Hypot(a, d)
					byA, byD = a/size, d/size
				}
				want += 0.7 * size
				wantSlope[right] += 0.7 * byA
				wantSlope[below] += 0.7 * byD
				wantSlope[k] -= 0.7 * (byA + byD)
			}
			p := fixture.Build(t, &framework.Penalties, "tv2d", framework.Args{"lambda": 0.7, "shape": shapeArg(shape), "isotropic": isotropic})
			if value, slope := fixture.Eval(t, p, x); math.Abs(value-want) > 1e-12*want || !floats.EqualApprox(slope, wantSlope, 1e-12) {
				t.Errorf("%v, isotropic %v: the value is %v, not %v, or the slope differs", shape, isotropic, value, want)
			}
		}
	}
}

// withSingularValues returns UΣVᵀ, for orthogonal U and V that depend on the shape alone.
func withSingularValues(shape [2]int, sigma []float64) []float64 {
	orthogonal := func(n int) *mat.Dense {
		var qr mat.QR
		var q mat.Dense
		qr.Factorize(mat.NewDense(n, n, fixture.Seed(4).Vector(n*n, 1)))
		qr.QTo(&q)
		return &q
	}
	var product mat.Dense
	middle := mat.NewDense(shape[0], shape[1], nil)
	for k := range min(shape[0], shape[1]) {
		middle.Set(k, k, sigma[k])
	}
	product.Product(orthogonal(shape[0]), middle, orthogonal(shape[1]))
	return product.RawMatrix().Data
}

func TestNuclearAndRankActOnPlantedSingularValues(t *testing.T) {
	sigma := []float64{2, 5, 0.5, 3, 1}
	for _, shape := range shapes {
		own := sigma[:min(shape[0], shape[1])]
		x := withSingularValues(shape, sigma)
		got := make([]float64, len(x))
		nuclear := fixture.Build(t, &framework.Penalties, "nuclear", framework.Args{"lambda": 0.5, "shape": shapeArg(shape)})
		value, slope := fixture.Eval(t, nuclear, x)
		if math.Abs(value-floats.Sum(own)/2) > 1e-13 || !floats.EqualApprox(slope, withSingularValues(shape, slices.Repeat([]float64{0.5}, 5)), 1e-12) {
			t.Errorf("%v: the nuclear norm is %v, with the slope %v", shape, value, slope)
		}
		if err := nuclear.Prox(got, x, 3); err != nil || linalg.Distance(got, withSingularValues(shape, []float64{0.5, 3.5, 0, 1.5, 0})) > 1e-12 {
			t.Errorf("%v: the prox is %v, %v", shape, got, err)
		}
		rank, want := fixture.Build(t, &framework.Sets, "rank", framework.Args{"k": 2, "shape": shapeArg(shape)}), x
		if len(own) > 2 {
			want = withSingularValues(shape, []float64{0, 5, 0, 3, 0})
		}
		err := rank.Project(got, x)
		if container := rank.(framework.Container); err != nil || linalg.Distance(got, want) > 1e-12 || !container.Contains(got) || container.Contains(x) != (len(own) <= 2) {
			t.Errorf("%v: the projection is %v, %v", shape, got, err)
		}
	}
}

func TestANamedPolicyRunsOnTheExactProxes(t *testing.T) {
	shape := [2]int{4, 7}
	target := linalg.NewDense(4, 7, withSingularValues(shape, []float64{2, 5, 0.5, 3}))
	base := framework.Problem{
		Objective: fixture.Build(t, &framework.Objectives, "squared_distance", framework.Args{"target": target}),
		Policy:    fixture.Build(t, &framework.Policies, "constant", nil), Gamma0: 0.4, Selector: fixture.Build(t, &framework.Selectors, "fixed", framework.Args{"a": 0.0}),
	}
	shrunk, cut, rough := base, base, base
	shrunk.Penalty = fixture.Build(t, &framework.Penalties, "nuclear", framework.Args{"lambda": 1.0, "shape": shapeArg(shape)})
	cut.Set = fixture.Build(t, &framework.Sets, "rank", framework.Args{"k": 1, "shape": shapeArg(shape)})
	for _, c := range []struct {
		problem framework.Problem
		sigma   []float64
	}{{shrunk, []float64{1, 4, 0, 2}}, {cut, []float64{0, 5, 0, 0}}} {
		result, err := framework.Solve(t.Context(), c.problem, framework.DefaultOptions())
		if err != nil || result.Status != framework.Converged || linalg.Distance(result.X, withSingularValues(shape, c.sigma)) > 1e-6 {
			t.Errorf("%s ended %s at %v, %v", result.Algorithm, result.Status, result.X, err)
		}
	}
	rough.Algorithm, rough.Penalty = framework.FB, fixture.Build(t, &framework.Penalties, "tv2d", framework.Args{"lambda": 1.0, "shape": shapeArg(shape)})
	if _, err := rough.Validate(); err == nil {
		t.Error("fb takes tv2d, which has no exact prox")
	}
}
