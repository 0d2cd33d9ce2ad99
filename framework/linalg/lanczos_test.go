package linalg

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func diagonalMatrix(d []float64) *Sparse {
	index := make([]int32, len(d))
	for i := range index {
		index[i] = int32(i)
	}
	return NewSparse(len(d), len(d), index, slices.Clone(index), slices.Clone(d))
}

func checkLeast(t *testing.T, a Operator, tol, want, norm float64) {
	t.Helper()
	got := LeastEigen(t.Context(), a, tol, 7)
	n := len(got.Vector)
	if !got.Converged || !(got.Residual <= tol*norm) || !(math.Abs(got.Value-want) <= tol*norm) {
		t.Fatalf("n = %d: got %g ± %g, converged %v; want %g", n, got.Value, got.Residual, got.Converged, want)
	}
	r := make([]float64, n)
	a.MulVec(r, got.Vector)
	AddScaled(r, r, -got.Value, got.Vector)
	if Norm(r) != got.Residual || math.Abs(Norm(got.Vector)-1) > 1e-14 {
		t.Fatalf("n = %d: residual %g is reported as %g; length %g", n, Norm(r), got.Residual, Norm(got.Vector))
	}
}

func TestLeastEigenMatchesADecomposition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 2, 3, 5, 17, 60, 300} {
		data := make([]float64, n*n)
		for i := range n {
			for j := range i + 1 {
				data[i*n+j] = random.NormFloat64()
				data[j*n+i] = data[i*n+j]
			}
		}
		var eigen mat.EigenSym
		if !eigen.Factorize(mat.NewSymDense(n, data), false) {
			t.Fatal("no reference")
		}
		values := eigen.Values(nil)
		for _, scale := range []float64{1, 1e-150, 1e150, 1e-290, 1e290} {
			scaled := make([]float64, n*n)
			Scale(scaled, scale, data)
			checkLeast(t, SymmetricPart(NewDense(n, n, scaled)), 1e-12, values[0]*scale, MaxNorm(values)*scale)
		}
	}
}

func TestLeastEigenOnAwkwardSpectra(t *testing.T) {
	for name, entry := range map[string]func(i, n float64) float64{
		"zero":       func(_, _ float64) float64 { return 0 },
		"identity":   func(_, _ float64) float64 { return 1 },
		"two values": func(i, _ float64) float64 { return math.Mod(i, 2) - 3 },
		"one hidden": func(i, _ float64) float64 { return 1 - 1e-8*max(0, 1-i) },
		"graded":     func(i, n float64) float64 { return math.Pow(1e4, i/n) },
		"clustered":  func(i, n float64) float64 { return i * i / (n * n) },
		"outlier":    func(i, n float64) float64 { return i/n + 1e6*max(0, 1-i) },
	} {
		t.Run(name, func(t *testing.T) {
			for _, n := range []int{1, 4, 100, 1000} {
				d := make([]float64, n)
				for i := range d {
					d[i] = entry(float64(i), float64(n))
				}
				checkLeast(t, diagonalMatrix(d), 1e-9, slices.Min(d), MaxNorm(d))
			}
		})
	}
}

func TestLeastEigenComputesUnkeptVectorsAgain(t *testing.T) {
	d := make([]float64, basisBudget/20)
	for i := range d {
		d[i] = float64(i) / float64(len(d))
	}
	d[99] = -0.1
	checkLeast(t, diagonalMatrix(d), 1e-9, -0.1, 1)
}

func TestLeastEigenDoesNotConvergeOnNaNOrWhenCancelled(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1)} {
		if got := LeastEigen(t.Context(), diagonalMatrix([]float64{1, bad, 2}), 1e-8, 1); got.Converged || !math.IsNaN(got.Value) {
			t.Errorf("with %g: %+v", bad, got)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if got := LeastEigen(ctx, diagonalMatrix([]float64{1, 2, 3, 4}), 0.9, 1); got.Converged || !(got.Value >= 1) {
		t.Errorf("cancelled: %+v", got)
	}
}
