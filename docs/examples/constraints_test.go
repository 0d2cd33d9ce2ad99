package examples_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/phirun/phirun/framework"
)

func wantProof(t *testing.T, r framework.Result) {
	t.Helper()
	if r.Verdict != framework.Global || r.LowerBound.Basis != framework.Proved {
		t.Errorf("%s with the bound %v %s", r.Verdict, r.LowerBound, r.NoBound)
	}
}

func TestPortfolio(t *testing.T) {
	covariance, returns := read(t, "asset-covariance.csv"), read(t, "asset-returns.csv").RawMatrix().Data
	_, results := solve(t, "portfolio")
	x, y := results[0].X, results[0].Multipliers
	near(t, "the constraints", []float64{floats.Sum(x), floats.Dot(returns, x), min(0, -y[1])}, []float64{1, 0.07, 0}, 1e-8)
	want := make([]float64, len(x))
	for i := range x {
		want[i] = min(max(x[i]-(2*floats.Dot(covariance.RawRowView(i), x)+y[0]+y[1]*returns[i]), 0), 0.25)
	}
	near(t, "a projected step on the Lagrangian", x, want, 1e-8)
	wantProof(t, results[0])
}

func TestBeam(t *testing.T) {
	// With wall = h/42 and width = h/2, the second moment is 2.5h⁴/252, and the sag sets it.
	needed := 20e3 * 64 / (48 * 210e9 * 0.01)
	h := math.Pow(needed*252/2.5, 0.25)
	_, results := solve(t, "beam")
	near(t, "the tube", results[0].X, []float64{h / 2, h, h / 42}, 1e-8)
	wantProof(t, results[0])
	for width := 0.03; width <= 0.3; width += 0.002 {
		for height := 0.03; height <= min(0.3, 2*width); height += 0.002 {
			wall := max(0.002, height/42, 6*needed/(height*height*(height+3*width)))
			if mass := 7850 * 8 * wall * (width + height - 2*wall); wall <= 0.012 && mass < results[0].Value {
				t.Fatalf("a tube of %v × %v weighs only %v kg", width, height, mass)
			}
		}
	}
}

func TestDenoising(t *testing.T) {
	const lambda = 0.15
	noisy := read(t, "noisy.png").RawMatrix()
	n, cols := len(noisy.Data), noisy.Cols
	x, along, down := make([]float64, n), make([]float64, n), make([]float64, n)
	neighbours := func(k int) (right, below int) {
		return k/cols*cols + min(k%cols+1, cols-1), min(k/cols+1, noisy.Rows-1)*cols + k%cols
	}
	for range 6000 {
		copy(x, noisy.Data)
		for k := range x {
			right, below := neighbours(k)
			x[k] += along[k] + down[k]
			x[right] -= along[k]
			x[below] -= down[k]
		}
		for k := range x {
			right, below := neighbours(k)
			a, d := along[k]+0.24*(x[right]-x[k]), down[k]+0.24*(x[below]-x[k])
			share := min(1, lambda/math.Sqrt(a*a+d*d))
			along[k], down[k] = share*a, share*d
		}
	}
	_, results := solve(t, "denoising")
	if apart := floats.Distance(results[0].X, x, math.Inf(1)); !(apart < 0.5/255) {
		t.Errorf("a pixel differs by %v, which is over half a grey level", apart)
	}
	wantProof(t, results[0])
}

func TestMatrixCompletion(t *testing.T) {
	whole := read(t, "ratings-whole.csv")
	_, results := solve(t, "matrix-completion")
	if miss := floats.Distance(results[0].X, whole.RawMatrix().Data, 2) / mat.Norm(whole, 2); !(miss < 0.1) {
		t.Errorf("the nuclear norm misses by %v of the ratings", miss)
	}
	near(t, "the matrix of rank 2", results[1].X, whole.RawMatrix().Data, 1e-6)
	wantProof(t, results[0])
	wantProof(t, results[1])
}
