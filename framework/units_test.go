package framework_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// A landmark is a problem near the origin whose only local minimum is known.
type landmark struct {
	name         string
	f            formula
	x0           []float64
	minimum      float64
	lower, upper []float64
}

// squares returns floor + Σ rᵢ², where residual fills in the gradient of rᵢ.
func squares(floor float64, count int, residual func(i int, x, gradient []float64) float64) formula {
	return func(x, slope []float64) float64 {
		sum, gradient := floor, make([]float64, len(x))
		clear(slope)
		for i := range count {
			r := residual(i, x, gradient)
			sum += r * r
			floats.AddScaled(slope, 2*r, gradient)
		}
		return sum
	}
}

func landmarks() []landmark {
	valley := func(floor float64) formula {
		return squares(floor, 2, func(i int, x, g []float64) float64 {
			if i == 0 {
				g[0], g[1] = -20*x[0], 10
				return 10 * (x[1] - x[0]*x[0])
			}
			g[0], g[1] = -1, 0
			return 1 - x[0]
		})
	}
	// The misfits (1, −2, 1, …) are orthogonal to every line, so they are what the best line leaves.
	line := func(offset float64) formula {
		return squares(0, 6, func(i int, x, g []float64) float64 {
			g[0], g[1] = offset+float64(i), 1
			return x[0]*g[0] + x[1] - (2*float64(i) + []float64{1, -2, 1}[i%3])
		})
	}
	decay := squares(1, 9, func(i int, x, g []float64) float64 {
		t := float64(i) / 2
		g[0], g[2] = math.Exp(-x[1]*t), 1
		g[1] = -t * x[0] * g[0]
		return x[0]*g[0] + x[2] - (5*math.Exp(-0.7*t) + 2)
	})
	// The median of (0, 1, 5) is 1, and the line through the two medians leaves 5 at each end.
	deviations := func(offset float64) formula {
		return func(x, slope []float64) (sum float64) {
			clear(slope)
			for i := range 6 {
				t := offset + float64(i/3)
				r := x[0]*t + x[1] - (3*float64(i/3) + []float64{0, 1, 5}[i%3])
				sum += math.Abs(r)
				floats.AddScaled(slope, math.Copysign(1, r), []float64{t, 1})
			}
			return sum
		}
	}
	inf := math.Inf(1)
	return []landmark{
		{name: "Rosenbrock", f: valley(1), x0: []float64{-1.2, 1}, minimum: 1},
		{name: "Rosenbrock with the minimum 0", f: valley(0), x0: []float64{-1.2, 1}},
		{"Rosenbrock in a box", valley(1), []float64{-1.2, 1}, 1.25, []float64{-2, -2}, []float64{0.5, 2}},
		{name: "line", f: line(0), x0: []float64{1, 1}, minimum: 12},
		{name: "line in timestamps", f: line(1e7), x0: []float64{1, 1}, minimum: 12},
		// With the slope held at 1, the misfits grow by (−2.5, …, 2.5).
		{"line in timestamps with a limit", line(1e7), []float64{0.5, 1}, 12 + 17.5, []float64{0, -inf}, []float64{1, inf}},
		{"decay", decay, []float64{3, 1, 1}, 1, []float64{1, 0.1, -inf}, []float64{inf, 3, inf}},
		{name: "least deviations", f: deviations(0), x0: []float64{1, 2}, minimum: 10},
		{name: "least deviations in timestamps", f: deviations(1e6), x0: []float64{1, 2}, minimum: 10},
	}
}

// transformed is height·f(u) in variables x = scales∘(u + shifts), which come in another order.
func (l landmark) transformed(random *rand.Rand) (p framework.Problem, height float64, description string) {
	n := len(l.x0)
	decades := func(from, to float64) float64 {
		return math.Pow(10, float64(random.IntN(2))*(from+(to-from)*random.Float64()))
	}
	order, scales, shifts, height := random.Perm(n), make([]float64, n), make([]float64, n), decades(-15, 15)
	for i := range n {
		scales[i] = decades(-15, 15)
		// Beside timestamps, a large shift would leave x too few digits to hold the answer.
		if shifts[i] = math.Round(decades(0, 9)) - 1; strings.Contains(l.name, "timestamps") {
			shifts[i] = 0
		}
	}
	toX := func(u []float64) []float64 {
		x := make([]float64, n)
		for i, k := range order {
			x[i] = scales[i] * (u[k] + shifts[i])
		}
		return x
	}
	p.X0 = toX(l.x0)
	if l.lower != nil {
		p.Set = setOf("box", args{"lower": toX(l.lower), "upper": toX(l.upper)})
	}
	p.Objective = formula(func(x, slope []float64) float64 {
		u, gradient := make([]float64, n), make([]float64, n)
		for i, k := range order {
			u[k] = (x[i] - scales[i]*shifts[i]) / scales[i]
		}
		value := l.f(u, gradient)
		for i, k := range order {
			slope[i] = height * gradient[k] / scales[i]
		}
		return height * value
	})
	return p, height, fmt.Sprintf("%s times %.2g, scaled by %.2g and shifted by %.2g", l.name, height, scales, shifts)
}

func TestTheAnswerTransformsWithTheProblemOrIsNotClaimed(t *testing.T) {
	t.Parallel()
	for _, l := range landmarks() {
		count, found := 40**specimenFactor, 0
		for seed := range uint64(count) {
			problem, height, description := l.transformed(rand.New(rand.NewPCG(seed, 31)))
			for _, problem.Algorithm = range []framework.Algorithm{framework.Auto, framework.PANOC, framework.FB} {
				result := solved(t, problem, func(o *framework.Options) { o.MaxIter = 1000 })
				// A shift of 1e9 leaves x seven digits, and the value no more.
				right := math.Abs(result.Value/height-l.minimum) <= 1e-6*l.minimum+1e-8
				if claimed := result.Status == framework.Converged || result.Verdict == framework.Global; claimed && !right ||
					result.Status == framework.Diverged && problem.Algorithm != framework.FB {
					t.Errorf("%s, by %s: %s at %.10g (%s)", description, problem.Algorithm, result.Status, result.Value/height, result.Message)
				}
				if problem.Algorithm == framework.Auto && right && result.Status == framework.Converged {
					found++
				} else if problem.Algorithm == framework.Auto {
					t.Logf("%s: %s at %.10g (%s)", description, result.Status, result.Value/height, result.Message)
				}
			}
		}
		if 10*found < 9*count {
			t.Errorf("%s: auto solved only %d of %d", l.name, found, count)
		}
	}
}

func TestARegressionTransformsWithItsData(t *testing.T) {
	t.Parallel()
	const rows, cols = 40, 3
	for seed := range uint64(300 * *specimenFactor) {
		random := rand.New(rand.NewPCG(seed, 32))
		loss := []string{"least_squares", "huber", "absolute", "logistic"}[seed%4]
		// Whole numbers and powers of two keep the transformed data exact.
		a, b := make([]float64, rows*cols), make([]float64, rows)
		for k := range a {
			a[k] = math.Round(10 * random.NormFloat64())
			b[k/cols] += a[k]*float64(k%cols-1)/8 + math.Round(2*random.NormFloat64())
		}
		for i := 0; i < rows && loss == "logistic"; i++ {
			b[i] = math.Copysign(1, b[i])
		}
		variant := []string{"plain", "plain", "nonnegative", "l1", "l2"}[random.IntN(5)]
		solve := func(order []int, scales, shifts []float64, offset, height float64) framework.Result {
			entries, targets, lambda := make([]float64, rows*cols), slices.Clone(b), make([]float64, cols)
			for k := range entries {
				j := k % cols
				entries[k] = scales[j] * (a[k-j+order[j]] + shifts[j])
			}
			if loss != "logistic" {
				floats.AddConst(offset, targets)
			}
			var p framework.Problem
			p.Objective, _ = framework.Sum(framework.Term{
				Weight: height, Objective: objectiveOf(loss, args{"A": linalg.NewDense(rows, cols, entries), "b": targets, "intercept": true}),
			})
			switch floats.ScaleTo(lambda, 0.3*height, scales); variant {
			case "nonnegative":
				p.Set = setOf(variant, nil)
			case "l2":
				floats.Mul(lambda, scales)
				fallthrough
			case "l1":
				p.Penalty = penaltyOf(variant, args{"lambda": lambda})
			}
			return solved(t, p)
		}
		plain := solve([]int{0, 1, 2}, []float64{1, 1, 1}, make([]float64, cols), 0, 1)
		scales, shifts, widest := make([]float64, cols), make([]float64, cols), 50
		if (variant == "plain" || variant == "nonnegative") && seed%5 == 0 {
			widest = 565 // 1e170
		}
		for j := range cols {
			scales[j] = math.Ldexp(1, random.IntN(2*widest+1)-widest)
			shifts[j] = float64(random.IntN(2)) * math.Round(math.Pow(10, 10*random.Float64()))
		}
		offset, height := float64(random.IntN(2))*1e9, math.Ldexp(1, random.IntN(101)-50)
		got := solve(random.Perm(cols), scales, shifts, offset, height)
		if plain.Verdict != framework.Global || got.Status != framework.Converged || got.Verdict != framework.Global ||
			math.Abs(got.Value/height-plain.Value) > 2e-6*plain.Value || got.LowerBound.Value/height > plain.Value*(1+1e-14) {
			t.Errorf("seed %d, %s, %s, scaled by %.2g, shifted by %.2g and %g, times %.2g: %s, %s, %.12g in place of %.12g, gap %.2g (%s)",
				seed, loss, variant, scales, shifts, offset, height, got.Status, got.Verdict, got.Value/height, plain.Value, got.Gap/height, got.Message)
		}
	}
}
