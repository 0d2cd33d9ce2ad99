package objective_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/phirun/phirun/builtin/internal/fixture"
	"github.com/phirun/phirun/builtin/objective"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

var inf = math.Inf(1)

func TestKnownValues(t *testing.T) {
	q := fixture.Rows(vec{1, 4}, vec{0, -3})
	for _, c := range []struct {
		name     string
		args     args
		x, slope vec
		value    float64
	}{
		{"quadratic", args{"Q": q, "c": vec{1, -1}, "constant": 5}, vec{1, 2}, vec{11, -9}, 1},
		{"abs_square", nil, vec{-2, 0, 3}, vec{-5, 0, 7}, 18},
		{"quartic_saddle", nil, vec{3, 1}, vec{12, -4.0 / 3}, 11.25 - 7.0/12},
		{"phase_retrieval", args{"A": q, "b": vec{5, 10}}, vec{1, 1}, vec{5, 11}, 10.5},
		{"localization", args{"anchors": q, "ranges": vec{3, 5}}, vec{1, 0}, vec{-30, -146}, 137},
		{"localization", args{"anchors": fixture.Sparse(q), "ranges": vec{3, 5}}, vec{1, 0}, vec{-30, -146}, 137},
	} {
		value, slope := fixture.Eval(t, build(t, c.name, c.args), c.x)
		if !fixture.Near(append(slope, value), append(c.slope, c.value), 1e-13) {
			t.Errorf("%+v: got %g with the slope %v", c, value, slope)
		}
	}
}

func TestQuadraticInEveryStorage(t *testing.T) {
	r := fixture.Seed(1)
	for n := 1; n < 40; n++ {
		q, c, x := r.Matrix(n, n), r.Vector(n, float64(n%2)), r.Vector(n, 1)
		want, wantSlope := 2+linalg.Dot(c, x), append(vec{}, c...)
		q.Each(func(i, j int, entry float64) {
			want += x[i] * entry * x[j]
			wantSlope[i] += entry * x[j]
			wantSlope[j] += entry * x[i]
		})
		if n%2 == 0 {
			c = nil
		}
		for _, stored := range []linalg.Matrix{q, fixture.Sparse(q), linalg.SymmetricPart(q)} {
			f, err := objective.Quadratic(stored, c, 2)
			if err != nil {
				t.Fatal(err)
			}
			value, slope := fixture.Eval(t, f, x)
			if plain, _ := f.Eval(x, nil); plain != value || !fixture.Near(append(slope, value), append(wantSlope, want), 1e-12) {
				t.Fatalf("%T, n = %d: got %g, or %g without the slope, want %g", stored, n, value, plain, want)
			}
		}
	}
}

// hessianRange returns the extreme eigenvalues of the Hessian at x, which it takes from differences of slopes.
func hessianRange(t *testing.T, f framework.Objective, x vec) (least, greatest float64) {
	const h = 1e-4
	hessian := mat.NewSymDense(len(x), nil)
	for i := range x {
		ahead, behind := append(vec{}, x...), append(vec{}, x...)
		ahead[i], behind[i] = x[i]+h, x[i]-h
		_, up := fixture.Eval(t, f, ahead)
		_, down := fixture.Eval(t, f, behind)
		for j := range x {
			hessian.SetSym(i, j, (up[j]-down[j])/(2*h))
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(hessian, false)
	return eigen.Values(nil)[0], eigen.Values(nil)[len(x)-1]
}

// Each constant must be the Hessian's own at the point where that is worst: neither smaller nor much larger.
func TestConstantsAreSharp(t *testing.T) {
	r := fixture.Seed(2)
	a, origin, weights := r.Matrix(9, 3), make(vec, 3), r.Vector(9, 0.1)
	labels, root3 := vec{1, 0, 1, 1, 0, 0, 1, 0, 1}, make(vec, 9)
	for i := range weights {
		weights[i], root3[i] = math.Abs(weights[i]), math.Sqrt(3)
	}
	// The anchors have the mean (1, 1), and spread the most along the first axis.
	located := args{"anchors": fixture.Rows(vec{4, 1}, vec{-2, 1}, vec{1, 2}, vec{1, 0}), "ranges": vec{3, 4, 5, 6}}
	space, disc := fixture.Cube(3, -inf, inf), fixture.Cube(2, -1, 1)
	disc.Radius = 1
	for _, c := range []struct {
		name             string
		args             args
		region           framework.Region
		softest, hardest vec
	}{
		{"quadratic", args{"Q": r.Matrix(3, 3)}, space, origin, origin},
		{"least_squares", args{"A": a, "b": labels}, space, origin, origin},
		{"least_squares", args{"A": a, "b": labels, "sample_weights": weights}, space, origin, origin},
		{"logistic", args{"A": a, "b": labels}, space, vec{1e9, 0, 0}, origin},
		{"huber", args{"A": a, "b": labels, "delta": 2}, space, vec{1e9, 0, 0}, origin},
		{"cauchy", args{"A": a, "b": root3}, space, origin, nil},
		{"phase_retrieval", args{"A": a, "b": root3}, space, origin, nil},
		{"quartic_saddle", nil, disc, vec{0, 1}, vec{1, 0}},
		{"localization", located, fixture.Cube(2, -inf, inf), vec{1, 1}, nil},
		{"localization", located, framework.Region{Lower: vec{3, 1}, Upper: vec{9, 1}, Radius: inf}, vec{3, 1}, vec{9, 1}},
	} {
		f := build(t, c.name, c.args)
		sharp := func(what string, got framework.Constant, want float64) {
			if got.Basis != framework.Proved || got.Value < want-1e-6 || got.Value > want+1e-3*math.Abs(want)+1e-6 {
				t.Errorf("%s has the %s %v, want %g", c.name, what, got, want)
			}
		}
		least, _ := hessianRange(t, f, c.softest)
		sharp("modulus", f.(framework.WeaklyConvex).Modulus(t.Context(), c.region), -least/2)
		if c.hardest != nil {
			least, greatest := hessianRange(t, f, c.hardest)
			sharp("Lipschitz constant", f.(framework.LipschitzSlope).Lipschitz(t.Context(), c.region), max(-least, greatest))
		}
	}
}

func TestNoConstantWhereNoneExists(t *testing.T) {
	plane := fixture.Cube(2, -inf, inf)
	saddle := build(t, "quartic_saddle", nil)
	located := build(t, "localization", args{"anchors": fixture.Rows(vec{1, 2}), "ranges": vec{1}})
	for _, got := range []framework.Constant{
		saddle.(framework.WeaklyConvex).Modulus(t.Context(), plane),
		saddle.(framework.LipschitzSlope).Lipschitz(t.Context(), plane),
		located.(framework.LipschitzSlope).Lipschitz(t.Context(), plane),
	} {
		if got.Known() {
			t.Errorf("a quartic has the constant %v on the whole plane", got)
		}
	}
}

func TestRefusals(t *testing.T) {
	row := fixture.Rows(vec{1, 2})
	for _, c := range []struct {
		name      string
		args      args
		key, text string
	}{
		{"quadratic", args{"Q": row}, "Q", "square, not 1×2"},
		{"quadratic", args{"Q": fixture.Rows(vec{inf})}, "Q", "finite"},
		{"quadratic", args{"Q": fixture.Rows(vec{1}), "c": vec{1, 2}}, "c", "2 entries"},
		{"phase_retrieval", args{"A": row, "b": vec{1, 2}}, "b", "2 entries"},
		{"localization", args{"anchors": row, "ranges": vec{1, 2}}, "ranges", "anchors has 1 rows"},
		{"localization", args{"anchors": row, "ranges": vec{-1}}, "ranges", "at least 0"},
		{"localization", args{"anchors": linalg.NewSparse(1000, 1e6, nil, nil, nil), "ranges": make(vec, 1000)}, "anchors", "at most"},
	} {
		fixture.Refuse(t, &framework.Objectives, c.name, c.args, c.key, c.text)
	}
}

// BenchmarkEval reports the time of value and slope as a multiple of that of the bare products.
func BenchmarkEval(b *testing.B) {
	r := fixture.Seed(3)
	for _, size := range [][2]int{{200, 200}, {1000, 1000}, {1000, 5000}, {100_000, 20}} {
		rows, cols := size[0], size[1]
		a, labels, x := r.Matrix(rows, cols), make(vec, rows), r.Vector(cols, 1/math.Sqrt(float64(cols)))
		for i := range labels {
			labels[i] = float64(r.IntN(2))
		}
		image, slope := make(vec, rows), make(vec, cols)
		compare := func(name string, given args, products func()) {
			f := build(b, name, given)
			b.Run(fmt.Sprintf("%s/%dx%d", name, rows, cols), func(b *testing.B) {
				var bare, whole time.Duration
				for b.Loop() {
					start := time.Now()
					products()
					middle := time.Now()
					_, _ = f.Eval(x, slope)
					bare, whole = bare+middle.Sub(start), whole+time.Since(middle)
				}
				b.ReportMetric(float64(whole)/float64(bare), "×products")
			})
		}
		for _, name := range []string{"least_squares", "logistic"} {
			compare(name, args{"A": a, "b": labels}, func() { a.MulVec(image, x); a.MulVecT(slope, image) })
		}
		if rows == cols {
			q := linalg.SymmetricPart(a)
			compare("quadratic", args{"Q": q}, func() { q.MulVec(image, x) })
		}
	}
}
