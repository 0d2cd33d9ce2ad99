package framework_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// plantedTrustProblem builds c so that (Q + μI)x = −c/2 at a known x on the sphere, where μ is margin more than −λ_min.
// That x is then the global minimiser, whose value is returned.
func plantedTrustProblem(q linalg.Matrix, least, margin float64) (framework.Problem, float64) {
	n, _ := q.Dims()
	x, c := make([]float64, n), make([]float64, n)
	for i := range x {
		x[i] = math.Sin(float64(i*i + 1))
	}
	q.MulVec(c, x)
	value := linalg.Dot(x, c)
	linalg.AddScaled(c, c, margin-least, x)
	linalg.Scale(c, -2, c)
	return framework.Problem{
		Objective: builtinOf(&framework.Objectives, "quadratic", framework.Args{"Q": q, "c": c}),
		Set:       builtinOf(&framework.Sets, "sphere", framework.Args{"radius": linalg.Norm(x)}),
	}, value + linalg.Dot(c, x)
}

// rotatedPairs is sparse, with 2×2 blocks whose eigenvalues are value(i) for the coordinates i.
func rotatedPairs(n int, value func(i int) float64) linalg.Matrix {
	var is, js []int32
	var entries []float64
	for i := int32(0); int(i) < n; i += 2 {
		a, b := value(int(i)), value(int(i)+1)
		is, js = append(is, i, i, i+1, i+1), append(js, i, i+1, i, i+1)
		entries = append(entries, 0.36*a+0.64*b, 0.48*(a-b), 0.48*(a-b), 0.64*a+0.36*b)
	}
	return linalg.NewSparse(n, n, is, js, entries)
}

func TestLargeTrustRegionProblems(t *testing.T) {
	spread := func(n int) func(int) float64 {
		return func(i int) float64 { return math.Sqrt(float64(i*7919%n)/float64(n)) - 0.5 }
	}
	for name, c := range map[string]struct {
		q     linalg.Matrix
		least float64
		basis framework.Basis
	}{
		"factored":  {rotatedPairs(300, spread(300)), -0.5, framework.Proved},
		"estimated": {rotatedPairs(4000, spread(4000)), -0.5, framework.Estimated},
		"ill-conditioned": {
			rotatedPairs(600, func(i int) float64 { return math.Pow(1e-9, float64(i*7919%600)/599) }), 1e-9, framework.Proved,
		},
	} {
		for _, margin := range []float64{0, 1e-9, 1e-3} {
			t.Run(fmt.Sprint(name, margin), func(t *testing.T) {
				problem, minimum := plantedTrustProblem(c.q, c.least, margin)
				result := certified(t, problem)
				if result.Status != framework.Converged || result.Verdict != framework.Global || result.LowerBound.Basis != c.basis ||
					math.Abs(result.Value-minimum) > 1e-10*math.Abs(minimum) || result.LowerBound.Value > minimum {
					t.Errorf("%s and %s with the value %v and the bound %v, want %v: %s",
						result.Status, result.Verdict, result.Value, result.LowerBound, minimum, result.Message)
				}
			})
		}
	}
}

// TestTrustRegionPastTheKeptVectors needs more Lanczos vectors than fit in memory at once.
func TestTrustRegionPastTheKeptVectors(t *testing.T) {
	const n = 200_000
	problem, minimum := plantedTrustProblem(rotatedPairs(n, func(i int) float64 { return float64(min(i, i%97+1)) / 97 }), 0, 0.01)
	if result := certified(t, problem); result.Status != framework.Converged || math.Abs(result.Value-minimum) > 1e-10*math.Abs(minimum) {
		t.Errorf("%s with the value %v, want %v", result.Status, result.Value, minimum)
	}
}
