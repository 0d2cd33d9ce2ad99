package framework_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// Each step of a trace must satisfy left ≥ right against random feasible points y.
func checkSteps(t *testing.T, random *rand.Rand, problem framework.Problem, sides func(now, next framework.Iterate, y []float64) (left, right float64)) {
	t.Helper()
	trace := solved(t, problem, exactly(8)).Trace
	if len(trace) != 9 {
		t.Fatalf("%d rows, want 9", len(trace))
	}
	for n := range 7 {
		for k := range 20 {
			drawn, y := gaussian(random, len(problem.X0)), make([]float64, len(problem.X0))
			linalg.AddScaled(drawn, trace[n+1].X, math.Pow(0.5, float64(k)), drawn)
			if copy(y, drawn); problem.Set != nil {
				_ = problem.Set.Project(y, drawn)
			}
			if left, right := sides(trace[n], trace[n+1], y); left < right-1e-9*(1+math.Abs(left)) {
				t.Fatalf("step %d, y = %v: %g < %g", n, y, left, right)
			}
		}
	}
}

func alphaOf(row framework.Iterate) float64 { return 1/(2*row.Gamma) + row.A }

func TestPPAMeetsItsProposition(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 1))
		// One has a closed prox, and the other needs the inner solve. α falls by the modulus at each step.
		f, least, _ := randomQuadratic(random, 3)
		modulus := -least
		if seed%2 == 0 {
			f, modulus = objectiveOf("abs_square", nil), -1
		}
		problem := framework.Problem{
			Objective: f, Algorithm: framework.PPA, A0: 10 * (1 + math.Abs(modulus)), Gamma0: 0.1 + random.Float64(), X0: gaussian(random, 3),
			Policy: rule(func(s *framework.State) framework.Decision {
				return framework.Decision{A: s.A - modulus, Gamma: s.Gamma}
			}),
		}
		checkSteps(t, random, problem, func(now, next framework.Iterate, y []float64) (float64, float64) {
			return valueOf(f, y) - next.Value,
				alphaOf(next)*squaredDistance(y, next.X) + alphaOf(now)*(squaredDistance(next.X, now.X)-squaredDistance(y, now.X))
		})
	}
}

func TestFBMeetsItsProposition(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 2))
		f, least, greatest := randomQuadratic(random, 4)
		penalty, lipschitz := penaltyOf("l1", args{"lambda": random.Float64()}), 2*max(-least, greatest)
		problem := framework.Problem{
			Objective: f, Penalty: penalty, Algorithm: framework.FB, Selector: fixedAt(-least), Policy: policyOf("decreasing", nil),
			A0: 10 * lipschitz, Gamma0: 0.1 + random.Float64(), X0: gaussian(random, 4),
		}
		checkSteps(t, random, problem, func(now, next framework.Iterate, y []float64) (float64, float64) {
			return valueOf(f, y) + valueOf(penalty, y) - next.Value,
				alphaOf(next)*squaredDistance(y, next.X) - alphaOf(now)*squaredDistance(y, now.X) +
					(alphaOf(now)-now.Af-lipschitz/2)*squaredDistance(next.X, now.X)
		})
	}
}

func TestPSGMeetsItsLemma(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 3))
		f, least, _ := randomQuadratic(random, 4)
		set := []framework.Set{setOf("ball", nil), setOf("simplex", nil)}[seed%2]
		problem := framework.Problem{
			Objective: f, Set: set, Algorithm: framework.PSG, Selector: fixedAt(-least), Policy: policyOf("decreasing", nil),
			A0: 10 * math.Abs(least), Gamma0: 0.1 + random.Float64(), X0: gaussian(random, 4),
		}
		checkSteps(t, random, problem, func(now, next framework.Iterate, y []float64) (float64, float64) {
			slope, gamma := make([]float64, 4), now.Gamma
			value, weight := opaque(f)(now.X, slope), 1+2*gamma*(now.A-now.Af)
			return (1+2*gamma*now.A)*squaredDistance(y, now.X) + gamma*gamma*linalg.Dot(slope, slope)/weight + 2*gamma*(valueOf(f, y)-value),
				weight * squaredDistance(y, next.X)
		})
	}
}

func TestDualityMapIsTheSubdifferentialOfTheSquare(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	for range 100 {
		x, y, gamma := gaussian(random, 3), gaussian(random, 3), random.Float64()+0.1
		a := -1/(2*gamma) + random.Float64()
		phi, err := framework.DualityMap(x, gamma, a)
		if err != nil {
			t.Fatal(err)
		}
		if rise := (linalg.Dot(y, y) - linalg.Dot(x, x)) / (2 * gamma); rise < phi.At(y)-1e-12 {
			t.Fatalf("the parabola %g lies above the function %g", phi.At(y), rise)
		}
		u := phi.U()
		paper := -a*(linalg.Dot(y, y)-linalg.Dot(x, x)) + linalg.Dot(u, y) - linalg.Dot(u, x)
		wantNear(t, []float64{phi.At(y)}, []float64{paper}, 1e-11)
		back, _ := framework.InverseDualityMap(u, gamma, a)
		wantNear(t, back, x, 1e-11)
	}
	if _, err := framework.DualityMap([]float64{1}, 1, -0.6); err == nil {
		t.Error("a < −1/2γ was accepted")
	}
	if _, err := framework.InverseDualityMap([]float64{0}, 1, -0.5); err == nil {
		t.Error("a = −1/2γ has no single inverse")
	}
}

func TestIndicatorSubgradientsLieUnderZeroOnTheSet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 5))
	for _, set := range []framework.Set{setOf("ball", nil), setOf("sphere", nil), setOf("box", args{"lower": -1.0, "upper": 2.0}), setOf("simplex", nil)} {
		for _, a := range []float64{-2, 0, 0.7} {
			u := gaussian(random, 3)
			phi, err := framework.IndicatorSubgradient(set, u, a)
			if err != nil {
				t.Fatal(err)
			}
			wantNear(t, phi.U(), u, 1e-12)
			for range 200 {
				y := make([]float64, 3)
				if _ = set.Project(y, gaussian(random, 3)); phi.At(y) > 1e-12 {
					t.Fatalf("%T, a = %g: the parabola is %g at %v", set, a, phi.At(y), y)
				}
			}
		}
	}
	if _, err := framework.IndicatorSubgradient(setOf("nonnegative", nil), []float64{1}, -1); err == nil {
		t.Error("an unbounded set has no farthest point")
	}
}

func TestPhiProx(t *testing.T) {
	problem := framework.Problem{Objective: objectiveOf("abs_square", nil)}
	// −1 + 2z + 3(z + 10) = 0, where the paper's formula gives −7.25. At a = −1/2γ only the minimiser is left.
	for a, want := range map[float64]float64{1: -5.8, -0.5: 0} {
		got, err := framework.PhiProx(context.Background(), problem, []float64{-10}, 1, a)
		if err != nil {
			t.Fatal(err)
		}
		wantNear(t, got, []float64{want}, 1e-14)
	}
	concave := framework.Problem{Objective: quadraticWith(nil, []float64{-2})}
	if x, err := framework.PhiProx(context.Background(), concave, []float64{1}, 1, 0); err == nil {
		t.Errorf("−2z² + (z − 1)²/2 has no minimiser, got %v", x)
	}
}

func TestIsCritical(t *testing.T) {
	// On the ball, −y₁² − 3y₂² + 1 + a‖y − (1, 0)‖² ≥ 0 exactly when a ≥ 2.
	problem := framework.Problem{Objective: quadraticWith(nil, []float64{-1, 0}, []float64{0, -3}), Set: setOf("ball", nil)}
	for _, c := range []struct {
		x    []float64
		a    float64
		want bool
	}{{[]float64{1, 0}, 2.01, true}, {[]float64{1, 0}, 1.9, false}, {[]float64{0, 1}, 0, true}, {[]float64{0, 1}, -0.1, false}, {[]float64{0, 2}, 9, false}} {
		critical, certain, err := framework.IsCritical(context.Background(), problem, c.x, c.a)
		if err != nil || !certain || critical != c.want {
			t.Errorf("x = %v, a = %g: critical %v, certain %v, error %v", c.x, c.a, critical, certain, err)
		}
	}
}
