package linalg

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// wholeNumbers are small, so that their sums of products are exact in any order.
func wholeNumbers(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = float64(random.IntN(19) - 9)
	}
	return v
}

func normals(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

func nans(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

var vectorLengths = []int{1, 5, short - 1, short, 100, 2*vectorGrain - 1, 4*vectorGrain + 3}

func TestVectorFunctionsMatchTheirDefinitions(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, n := range append(vectorLengths, 0) {
		x, y := wholeNumbers(random, n), wholeNumbers(random, n)
		var dot, squares, distance, largest float64
		sum, scaled := nans(n), nans(n)
		AddScaled(sum, x, 3, y)
		Scale(scaled, -2, x)
		for i := range n {
			dot, squares, largest = dot+x[i]*y[i], squares+x[i]*x[i], max(largest, math.Abs(x[i]))
			distance += (x[i] - y[i]) * (x[i] - y[i])
			if sum[i] != x[i]+3*y[i] || scaled[i] != -2*x[i] {
				t.Fatalf("n = %d: entry %d is %g and %g", n, i, sum[i], scaled[i])
			}
		}
		got := [...]float64{Dot(x, y), Norm(x), Distance(x, y), MaxNorm(x), Distance(x, x)}
		if want := [...]float64{dot, math.Sqrt(squares), math.Sqrt(distance), largest, 0}; got != want {
			t.Errorf("n = %d: got %v, want %v", n, got, want)
		}
	}
}

func TestLengthsSurviveExtremeScales(t *testing.T) {
	for _, n := range vectorLengths[1:] {
		for _, scale := range []float64{0, 0x1p-1074, 0x1p-600, 0x1p-520, 0x1p520, 0x1p1020, math.Inf(1)} {
			x := make([]float64, n)
			x[0], x[n-1] = 3*scale, -4*scale
			if norm, distance := Norm(x), Distance(make([]float64, n), x); norm != 5*scale || distance != 5*scale {
				t.Errorf("n = %d: got %g and %g, want %g", n, norm, distance, 5*scale)
			}
		}
	}
}

func TestNaNIsNeverSkipped(t *testing.T) {
	for _, n := range vectorLengths {
		for _, at := range []int{0, n / 2, n - 1} {
			x, zeros := make([]float64, n), make([]float64, n)
			x[(at+1)%n], x[at] = math.Inf(1), math.NaN()
			for i, got := range []float64{Dot(x, zeros), Norm(x), MaxNorm(x), Distance(x, zeros), Distance(x, x)} {
				if !math.IsNaN(got) {
					t.Errorf("function %d gives %g for NaN at %d of %d", i, got, at, n)
				}
			}
		}
	}
}

func TestMismatchedLengthsPanicBeforeReachingAssembly(t *testing.T) {
	x, y := make([]float64, 20), make([]float64, 21)
	dense, sparse := NewDense(20, 20, make([]float64, 400)), diagonalMatrix(x)
	for i, call := range []func(){
		func() { Dot(y, x) },
		func() { Distance(y, x) },
		func() { AddScaled(y, y, 1, x) },
		func() { Scale(y, 1, x) },
		func() { NewDense(3, 7, x) },
		func() { dense.MulVec(y, x) },
		func() { dense.MulVecT(x, y) },
		func() { dense.Gram(x[:1], []int{20}, []int{0}, nil) },
		func() { SymmetricPart(dense).MulVec(x, y) },
		func() { sparse.MulVec(x, x[:19]) },
		func() { NewSparse(2, 2, []int32{0}, []int32{2}, []float64{1}) },
		func() { NewSparse(2, 2, []int32{0}, []int32{-1}, []float64{1}) },
	} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("call %d did not panic", i)
				}
			}()
			call()
		}()
	}
}
