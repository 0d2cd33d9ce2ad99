package framework_test

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// A selection is a best-subset problem. Limits, unless nil, hold for each coefficient.
type selection struct {
	a            *linalg.Dense
	b            []float64
	intercept    bool
	k            int
	price        float64
	lower, upper []float64
}

func drawSelection(seed uint64) selection {
	random := rand.New(rand.NewPCG(seed, 21))
	n, limited := 2+random.IntN(8), seed%4 == 0
	if limited {
		n = 2 + random.IntN(3)
	}
	rows, height := n+3+random.IntN(10), math.Pow(10, float64(random.IntN(9)-4))
	s := selection{a: correlated(random, rows, n, 4*random.Float64()), b: gaussian(random, rows), intercept: random.IntN(2) == 0, k: n}
	linalg.Scale(s.b, height, s.b)
	if random.IntN(2) == 0 {
		s.k = random.IntN(n)
	} else {
		s.price = height * height * math.Pow(10, -1-2*random.Float64())
	}
	for j := 0; limited && j < n; j++ {
		s.lower = append(s.lower, []float64{0, -0.2 * height, math.Inf(-1)}[random.IntN(3)])
		s.upper = append(s.upper, []float64{0.3 * height, math.Inf(1)}[random.IntN(2)])
	}
	if limited && s.k > 0 && random.IntN(3) == 0 {
		s.lower[0] = 0.01 * height
	}
	return s
}

// minimum fits each subset by QR. With limits, each of its coefficients is free or on one of them.
func (s selection) minimum() float64 {
	rows, n := s.a.Dims()
	least := math.Inf(1)
	for subset := range uint(1) << n {
		size, faces := bits.OnesCount(subset), 1
		if s.lower != nil {
			faces = int(math.Pow(3, float64(size)))
		}
		for face := 0; face < faces && size <= s.k; face++ {
			x, free := make([]float64, n), []int(nil)
			for j, digits := 0, face; j < n; j++ {
				if subset>>j&1 == 0 {
					continue
				} else if digits%3 == 0 {
					free = append(free, j)
				} else {
					x[j] = [][]float64{s.lower, s.upper}[digits%3-1][j]
				}
				digits /= 3
			}
			if !math.IsInf(linalg.MaxNorm(x), 1) {
				least = min(least, s.fit(x, free)/float64(2*rows)+s.price*float64(size))
			}
		}
	}
	return least
}

// fit completes x, and returns its sum of squares or, outside the limits, +Inf.
func (s selection) fit(x []float64, free []int) float64 {
	residuals := func() []float64 {
		r := times(s.a, x)
		linalg.AddScaled(r, s.b, -1, r)
		return s.centred(r)
	}
	if len(free) > 0 {
		var solution mat.VecDense
		part := mat.NewDense(len(s.b), len(free), nil)
		for a, j := range free {
			unit := make([]float64, len(x))
			unit[j] = 1
			part.SetCol(a, s.centred(times(s.a, unit)))
		}
		_ = solution.SolveVec(part, mat.NewVecDense(len(s.b), residuals()))
		for a, j := range free {
			x[j] = solution.AtVec(a)
		}
	}
	for j := range s.lower {
		if x[j] < s.lower[j] || x[j] > s.upper[j] {
			return math.Inf(1)
		}
	}
	return math.Pow(linalg.Norm(residuals()), 2)
}

func (s selection) centred(v []float64) []float64 {
	if s.intercept {
		linalg.AddScaled(v, v, -stat.Mean(v, nil), slices.Repeat([]float64{1}, len(v)))
	}
	return v
}

func (s selection) problem() framework.Problem {
	p := framework.Problem{Objective: objectiveOf("least_squares", args{"A": s.a, "b": s.b, "intercept": s.intercept})}
	if s.price > 0 {
		p.Penalty = penaltyOf("l0", args{"lambda": s.price})
	} else {
		p.Set = setOf("sparse", args{"k": s.k})
	}
	if s.lower != nil {
		p.Sets = []framework.Set{setOf("box", args{"lower": s.lower, "upper": s.upper})}
	}
	return p
}

func TestBestSubsetsAreThoseOfEnumeration(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2000 * *specimenFactor) {
		s := drawSelection(seed)
		result, least := solved(t, s.problem()), s.minimum()
		if result.Status != framework.Converged || result.Verdict != framework.Global || result.LowerBound.Basis != framework.Proved ||
			result.LowerBound.Value > least*(1+1e-14) || math.Abs(result.Value-least) > result.GapAllowed {
			t.Errorf("seed %d: %s and %s at %v with the bound %v; the minimum is %v", seed, result.Status, result.Verdict, result.Value, result.LowerBound, least)
		}
	}
}

func TestAnyQuadraticOverTheCornersIsProved(t *testing.T) {
	for seed := range uint64(60) {
		random, n := rand.New(rand.NewPCG(seed, 22)), 1+int(seed%10)
		f, _, _ := randomQuadratic(random, n)
		if seed%3 == 0 && n > 1 {
			f = objectiveOf("least_squares", args{"A": correlated(random, n+2, n, 1), "b": gaussian(random, n+2)})
		}
		least, x := math.Inf(1), make([]float64, n)
		for corner := range 1 << n {
			for i := range x {
				x[i] = []float64{-0.3, 2}[corner>>i&1]
			}
			least = min(least, valueOf(f, x))
		}
		if seed%3 == 1 && n < 6 { // The search on the expression takes any function.
			f, _ = framework.Sum(framework.Term{Weight: 1, Objective: f}, framework.Term{Weight: 1e-30, Objective: objectiveOf("abs_square", nil)})
		}
		wantMinimum(t, solved(t, framework.Problem{Objective: f, Set: setOf("binary", args{"lower": -0.3, "upper": 2.0})}), least)
	}
}

func TestKnapsacksAndBalancedCutsAreProved(t *testing.T) {
	for seed := range uint64(40) {
		random, n := rand.New(rand.NewPCG(seed, 23)), 4+2*int(seed%4)
		f, _, _ := randomQuadratic(random, n)
		weights, lower, upper := slices.Repeat([]float64{1}, n), float64(n/2), float64(n/2)
		if seed/4%2 == 0 {
			values := make([]float64, n)
			for i := range weights {
				weights[i], values[i] = float64(1+random.IntN(9)), -float64(1+random.IntN(12))
			}
			f, lower, upper = objectiveOf("quadratic", args{"Q": linalg.NewSparse(n, n, nil, nil, nil), "c": values}), 0, float64(2*n+1)
		}
		least, x := math.Inf(1), make([]float64, n)
		for chosen := range 1 << n {
			for i := range x {
				x[i] = float64(chosen >> i & 1)
			}
			if weight := linalg.Dot(weights, x); lower <= weight && weight <= upper {
				least = min(least, valueOf(f, x))
			}
		}
		result := solved(t, framework.Problem{
			Objective: f, Set: setOf("binary", nil), Constraints: []framework.Constraint{linearRow(weights, args{"lower": lower, "upper": upper})},
		})
		if result.Status != framework.Converged || result.Verdict != framework.Global || math.Abs(result.Value-least) > 1e-9 || result.LowerBound.Value > least+1e-12 {
			t.Errorf("seed %d: %s and %s at %v with the bound %v; the minimum is %v", seed, result.Status, result.Verdict, result.Value, result.LowerBound, least)
		}
	}
}
