package framework_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	_ "github.com/phirun/phirun/builtin"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

type args = framework.Args

func objectiveOf(name string, a args) framework.Objective {
	return builtinOf(&framework.Objectives, name, a)
}
func penaltyOf(name string, a args) framework.Penalty {
	return builtinOf(&framework.Penalties, name, a)
}
func setOf(name string, a args) framework.Set { return builtinOf(&framework.Sets, name, a) }
func policyOf(name string, a args) framework.StepPolicy {
	return builtinOf(&framework.Policies, name, a)
}

func fixedAt(a float64) framework.SubgradientSelector {
	return builtinOf(&framework.Selectors, "fixed", args{"a": a})
}

func rowsOf(rows ...[]float64) *linalg.Dense {
	return linalg.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

func quadraticWith(c []float64, q ...[]float64) framework.Objective {
	a := args{"Q": rowsOf(q...)}
	if c != nil {
		a["c"] = c
	}
	return objectiveOf("quadratic", a)
}

// formula is an objective that says nothing of itself.
type formula func(x, slope []float64) float64

func (f formula) Eval(x, slope []float64) (float64, error) {
	if slope == nil {
		slope = make([]float64, len(x))
	}
	return f(x, slope), nil
}

// opaque hides an objective's capabilities.
func opaque(f framework.Objective) formula {
	return func(x, slope []float64) float64 {
		own, _ := framework.Instance(f, framework.Env{})
		value, _ := own.Eval(x, slope)
		return value
	}
}

type rule func(s *framework.State) framework.Decision

func (r rule) Next(s *framework.State) (framework.Decision, error) { return r(s), nil }

func solved(t testing.TB, problem framework.Problem, changes ...func(*framework.Options)) framework.Result {
	t.Helper()
	options := framework.DefaultOptions()
	for _, change := range changes {
		change(&options)
	}
	result, err := framework.Solve(context.Background(), problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func exactly(steps int) func(*framework.Options) {
	return func(o *framework.Options) { o.MaxIter, o.Tol, o.Trace = steps, 0, true }
}

func wantStatus(t testing.TB, result framework.Result, status framework.Status) {
	t.Helper()
	if result.Status != status {
		t.Fatalf("status %s (%s), want %s", result.Status, result.Message, status)
	}
}

func wantNear(t testing.TB, got, want []float64, tol float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tol }) {
		t.Fatalf("got %v, want %v within %g", got, want, tol)
	}
}

func gaussian(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

func valueOf(f framework.Objective, x []float64) float64 { return opaque(f)(x, nil) }

func squaredDistance(x, y []float64) float64 { return math.Pow(linalg.Distance(x, y), 2) }

// randomQuadratic returns an indefinite quadratic with the extreme eigenvalues of its Q, from gonum.
func randomQuadratic(random *rand.Rand, n int) (f framework.Objective, least, greatest float64) {
	q := mat.NewSymDense(n, gaussian(random, n*n))
	var eigen mat.EigenSym
	eigen.Factorize(q, false)
	values := eigen.Values(nil)
	entries := mat.DenseCopyOf(q).RawMatrix().Data
	return objectiveOf("quadratic", args{"Q": linalg.NewDense(n, n, entries), "c": gaussian(random, n)}), values[0], values[n-1]
}

// correlated returns a design whose neighbouring columns are correlated, and whose scales span the given decades.
func correlated(random *rand.Rand, rows, cols int, decades float64) *linalg.Dense {
	entries := gaussian(random, rows*cols)
	for k := range entries {
		if k%cols > 0 {
			entries[k] = 0.6*entries[k-1] + 0.8*entries[k]
		}
	}
	for k := range entries {
		entries[k] *= math.Pow(10, decades*(float64(k%cols*7%cols)/float64(cols-1)-0.5))
	}
	return linalg.NewDense(rows, cols, entries)
}

func times(a *linalg.Dense, x []float64) []float64 {
	rows, _ := a.Dims()
	product := make([]float64, rows)
	a.MulVec(product, x)
	return product
}
