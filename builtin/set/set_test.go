package set_test

import (
	"math"
	"math/bits"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/phirun/phirun/builtin/internal/fixture"
	_ "github.com/phirun/phirun/builtin/set"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

type args = framework.Args

func build(t *testing.T, name string, a args) framework.Set {
	t.Helper()
	return fixture.Build(t, &framework.Sets, name, a)
}

// project also asserts that the result passes the set's own test.
func project(t *testing.T, s framework.Set, v []float64) []float64 {
	t.Helper()
	z := make([]float64, len(v))
	if err := s.Project(z, v); err != nil {
		t.Fatal(err)
	}
	if !s.(framework.Container).Contains(z) {
		t.Fatalf("%T takes %v to %v, which it does not contain", s, v[:min(len(v), 9)], z[:min(len(z), 9)])
	}
	return z
}

// nearestOnSupports tries each set of coordinates that may be nonzero. onFace returns nil for one that is no use.
func nearestOnSupports(v []float64, onFace func(kept []float64, count int, support uint) []float64) (best []float64) {
	for support := range uint(1) << len(v) {
		kept := slices.Clone(v)
		for i := range kept {
			kept[i] *= float64(support >> i & 1)
		}
		z := onFace(kept, bits.OnesCount(support), support)
		if z != nil && (best == nil || linalg.Distance(z, v) < linalg.Distance(best, v)) {
			best = z
		}
	}
	return best
}

func bruteForceSimplex(v []float64, total float64) []float64 {
	return nearestOnSupports(v, func(z []float64, count int, support uint) []float64 {
		shift := (total - floats.Sum(z)) / float64(count)
		for i := range z {
			z[i] += shift * float64(support>>i&1)
		}
		if count == 0 || slices.Min(z) < 0 {
			return nil
		}
		return z
	})
}

func TestPolytopesAgainstBruteForce(t *testing.T) {
	r := fixture.Seed(1)
	for k := range 1500 {
		n, size := 1+k%7, r.Size(12)
		v := r.Vector(n, size*r.Size(1.5))
		compare := func(name string, a args, want []float64) {
			if got := project(t, build(t, name, a), v); !fixture.Near(got, want, 1e-12*size) {
				t.Fatalf("%s %v takes %v to %v, want %v", name, a, v, got, want)
			}
		}
		compare("simplex", args{"total": size}, bruteForceSimplex(v, size))

		want := slices.Clone(v)
		if floats.Norm(v, 1) > size {
			for i := range want {
				want[i] = math.Abs(v[i])
			}
			for i, z := range bruteForceSimplex(want, size) {
				want[i] = math.Copysign(z, v[i])
			}
		}
		compare("l1_ball", args{"radius": size}, want)

		most := r.IntN(n + 2)
		compare("sparse", args{"k": most}, nearestOnSupports(v, func(z []float64, count int, _ uint) []float64 {
			if count != min(most, n) {
				return nil
			}
			return z
		}))
	}
}

// pseudoProjection is v + A⁺(b − Av), by a singular value decomposition.
func pseudoProjection(entries, b, v []float64, rank int) []float64 {
	a := mat.NewDense(len(b), len(v), entries)
	var svd mat.SVD
	var residual, z mat.VecDense
	svd.Factorize(a, mat.SVDThin)
	residual.MulVec(a, mat.NewVecDense(len(v), v))
	residual.SubVec(mat.NewVecDense(len(b), b), &residual)
	svd.SolveVecTo(&z, &residual, rank)
	return floats.AddTo(make([]float64, len(v)), v, z.RawVector().Data)
}

func TestFlatsAgainstThePseudoinverse(t *testing.T) {
	r := fixture.Seed(2)
	for k := range 400 {
		n := 1 + k%8
		rank := 1 + r.IntN(n)
		entries := r.Vector(rank*n, 1)
		if k%3 == 0 { // a redundant row, and one of zeros
			entries = slices.Concat(entries, floats.AddTo(make([]float64, n), entries[:n], entries[(rank-1)*n:]), make([]float64, n))
		}
		size, rows := r.Size(12), len(entries)/n
		b, v := make([]float64, rows), r.Vector(n, size)
		linalg.NewDense(rows, n, entries).MulVec(b, r.Vector(n, size))
		want, onPlane := pseudoProjection(entries, b, v, rank), pseudoProjection(entries[:n], b[:1], v, 1)
		if linalg.Dot(entries[:n], v) <= b[0] {
			onPlane = v
		}
		for i := range b { // the scale of an equation means nothing
			factor := r.Size(100)
			b[i] *= factor
			floats.Scale(factor, entries[i*n:][:n])
		}
		if got := project(t, build(t, "affine", args{"A": linalg.NewDense(rows, n, entries), "b": b}), v); !fixture.Near(got, want, 1e-10*size) {
			t.Fatalf("affine takes %v to %v, want %v", v, got, want)
		}
		if got := project(t, build(t, "halfspace", args{"normal": entries[:n], "offset": b[0]}), v); !fixture.Near(got, onPlane, 1e-13*size) {
			t.Fatalf("halfspace takes %v to %v, want %v", v, got, onPlane)
		}
	}
}

// The equations xᵢ = xᵢ₊₁ within blocks of ten are too many for a dense basis. Their projection is each block's mean.
func TestLargeSparseAffine(t *testing.T) {
	const n = 20_000
	var is, js []int32
	var values []float64
	for i := range int32(n) {
		if i%10 != 9 {
			is, js, values = append(is, i, i), append(js, i, i+1), append(values, 3, -3)
		}
	}
	a, b := linalg.NewSparse(n, n, is, js, values), make([]float64, n)
	v := fixture.Seed(3).Vector(n, 1)
	for i, z := range project(t, build(t, "affine", args{"A": a, "b": b}), v) {
		if want := floats.Sum(v[i-i%10:][:10]) / 10; math.Abs(z-want) > 1e-10 {
			t.Fatalf("coordinate %d is %g, want %g", i, z, want)
		}
	}
	b[9] = 1
	fixture.Refuse(t, &framework.Sets, "affine", args{"A": a, "b": b}, "b", "inconsistent")
}

func TestProjectionsBelongAtEveryScale(t *testing.T) {
	r := fixture.Seed(4)
	for k := range 600 {
		decades, n := []float64{1, 12, 140}[k%3], []int{1, 2, 3, 10, 1000}[k%5]
		size := r.Size(decades)
		sets := []framework.Set{
			build(t, "ball", args{"radius": size}), build(t, "sphere", args{"radius": size}),
			build(t, "ball", args{"radius": size, "center": r.Vector(n, r.Size(decades))}),
			build(t, "sphere", args{"radius": size, "center": r.Vector(n, r.Size(decades))}),
			build(t, "box", args{"lower": -size, "upper": size / 3}), build(t, "nonnegative", nil),
			build(t, "simplex", args{"total": size}), build(t, "l1_ball", args{"radius": size}),
			build(t, "halfspace", args{"normal": r.Vector(n, r.Size(decades)), "offset": float64(r.IntN(3)-1) * size}),
			build(t, "affine", args{"A": r.Matrix(min(n, 3), n), "b": r.Vector(min(n, 3), size*float64(r.IntN(2)))}),
			build(t, "sparse", args{"k": 2}),
		}
		v := r.Vector(n, r.Size(decades))
		if k%2 == 0 {
			floats.AddConst(r.Size(decades), v)
		}
		for _, s := range sets {
			z := project(t, s, v)
			if again := project(t, s, z); !fixture.Near(again, z, 1e-13*linalg.Norm(z)) {
				t.Fatalf("%+v moves its own point %v to %v", s, z, again)
			}
		}
	}
}

func TestKnownProjections(t *testing.T) {
	type vec = []float64
	inf := math.Inf(1)
	for _, c := range []struct {
		name    string
		args    args
		v, want vec
	}{
		{"ball", nil, vec{3e300, -4e300}, vec{0.6, -0.8}},
		{"ball", args{"center": vec{1, 1}, "radius": 5}, vec{7, 9}, vec{4, 5}},
		{"ball", args{"center": vec{1, 1}, "radius": 5}, vec{2, 3}, vec{2, 3}},
		{"ball", args{"radius": 0}, vec{2, 3}, vec{0, 0}},
		{"sphere", nil, vec{3e-310, -4e-310}, vec{0.6, -0.8}},
		{"box", args{"lower": vec{-inf, 1}, "upper": 2}, vec{-9, 0}, vec{-9, 1}},
		{"nonnegative", nil, vec{-1, 2}, vec{0, 2}},
		{"simplex", nil, vec{1e15 + 0.5, 1e15, -1e300}, vec{0.75, 0.25, 0}},
		{"simplex", args{"total": 0}, vec{1, 2}, vec{0, 0}},
		{"halfspace", args{"normal": vec{0, 0}}, vec{1, 2}, vec{1, 2}},
		// Ties go to the first coordinate.
		{"sphere", args{"radius": 2}, vec{0, 0, 0}, vec{2, 0, 0}},
		{"sphere", args{"center": vec{1, 1}}, vec{1, 1}, vec{2, 1}},
		{"sparse", args{"k": 2}, vec{1, -1, 2, 1}, vec{1, 0, 2, 0}},
	} {
		if got := project(t, build(t, c.name, c.args), c.v); !fixture.Near(got, c.want, 1e-13) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestMinimizeConcaveAgainstExtremePoints(t *testing.T) {
	var circle [][]float64
	for k := range 3600 {
		sin, cos := math.Sincos(float64(k) * math.Pi / 1800)
		circle = append(circle, []float64{1 + 2*cos, 2*sin - 1})
	}
	round := args{"center": []float64{1, -1}, "radius": 2}
	r := fixture.Seed(5)
	for _, c := range []struct {
		name     string
		args     args
		extremes [][]float64
	}{
		{"ball", round, circle},
		{"sphere", round, circle},
		{"box", args{"lower": -1, "upper": []float64{2, 3}}, [][]float64{{-1, -1}, {2, -1}, {-1, 3}, {2, 3}}},
		{"simplex", args{"total": 2}, [][]float64{{2, 0}, {0, 2}}},
		{"l1_ball", args{"radius": 2}, [][]float64{{2, 0}, {0, 2}, {-2, 0}, {0, -2}}},
	} {
		s := build(t, c.name, c.args)
		for k := range 100 {
			x, v, a := r.Vector(2, 2), r.Vector(2, float64(k%4)), float64(k%3)*r.Size(2)
			cost := func(y []float64) float64 {
				return linalg.Dot(v, y) - a*math.Pow(linalg.Distance(x, y), 2)
			}
			z := make([]float64, 2)
			if !s.(framework.Extremal).MinimizeConcave(z, x, v, a) || !s.(framework.Container).Contains(z) {
				t.Fatalf("%s finds no point of its own for x = %v, v = %v, a = %g", c.name, x, v, a)
			}
			if at := slices.IndexFunc(c.extremes, func(y []float64) bool { return cost(y) < cost(z)-1e-10 }); at >= 0 {
				t.Fatalf("%s, x = %v, v = %v, a = %g: %v beats %v", c.name, x, v, a, c.extremes[at], z)
			}
		}
	}
	if build(t, "nonnegative", nil).(framework.Extremal).MinimizeConcave([]float64{0}, []float64{0}, []float64{9}, 1e-9) {
		t.Error("a downward parabola has no minimum on a half-line")
	}
}

// A NaN that turned into a number would pass for convergence.
func TestNaNStaysNaN(t *testing.T) {
	required := map[string]args{
		"halfspace": {"normal": []float64{1, 0, 1}}, "sparse": {"k": 1}, "rank": {"k": 1, "shape": []float64{1, 3}},
		"affine": {"A": fixture.Rows([]float64{1, 0, 1}), "b": []float64{1}},
	}
	for _, definition := range framework.Sets.All() {
		s, v, z := build(t, definition.Name, required[definition.Name]), []float64{0, math.NaN(), 1}, make([]float64, 3)
		if err := s.Project(z, v); err != nil || !floats.HasNaN(z) || s.(framework.Container).Contains(v) {
			t.Errorf("%s gives %v and the error %v", definition.Name, z, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	twice := fixture.Rows([]float64{1, 1}, []float64{2, 2})
	for _, c := range []struct {
		name      string
		args      args
		key, text string
	}{
		{"ball", args{"radius": -1}, "radius", "at least 0"},
		{"ball", args{"center": []float64{}}, "center", "no entries"},
		{"box", args{"lower": []float64{0, 2}, "upper": 1}, "lower", "coordinate 2"},
		{"box", args{"upper": math.Inf(-1)}, "upper", "empty"},
		{"box", args{"lower": []float64{0, 2}, "upper": []float64{1}}, "upper", "lower has 2"},
		{"halfspace", args{"normal": []float64{0, 0}, "offset": -1}, "normal", "empty"},
		{"affine", args{"A": twice, "b": []float64{1, 3}}, "b", "inconsistent"},
		{"affine", args{"A": twice, "b": []float64{1}}, "b", "2 rows"},
		{"sparse", args{"k": 1.5}, "k", "whole number"},
	} {
		fixture.Refuse(t, &framework.Sets, c.name, c.args, c.key, c.text)
	}
}
