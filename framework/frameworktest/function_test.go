package frameworktest_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/frameworktest"
	"github.com/phirun/phirun/framework/linalg"
)

type vec = []float64

// evaluator is an objective with no other capability.
type evaluator func(x, slope vec) (float64, error)

func (f evaluator) Eval(x, slope vec) (float64, error) { return f(x, slope) }

// each returns Σ term(xᵢ).
func each(term func(z float64) (value, slope float64)) evaluator {
	return func(x, slope vec) (sum float64, _ error) {
		for i, z := range x {
			value, derivative := term(z)
			if sum += value; slope != nil {
				slope[i] = derivative
			}
		}
		return sum, nil
	}
}

func sign(z float64) float64 {
	if z == 0 {
		return 0
	}
	return math.Copysign(1, z)
}

func parabola(factor, slopeFactor, offset float64) evaluator {
	return each(func(z float64) (float64, float64) { return factor*z*z + offset, 2 * factor * slopeFactor * z })
}

var (
	square = parabola(1, 1, 0)
	abs    = each(func(z float64) (float64, float64) { return math.Abs(z), sign(z) })
	cosine = each(func(z float64) (float64, float64) { return math.Cos(z), -math.Sin(z) })
)

// claims is a function with constants, of which those left out are unknown.
type claims struct {
	evaluator
	modulus, lipschitz, floor framework.Constant
	smoothness                framework.Smoothness
}

func declared(value float64) framework.Constant {
	return framework.Constant{Value: value, Basis: framework.Declared}
}

func (c claims) Modulus(context.Context, framework.Region) framework.Constant   { return c.modulus }
func (c claims) Lipschitz(context.Context, framework.Region) framework.Constant { return c.lipschitz }
func (c claims) Floor() framework.Constant                                      { return c.floor }
func (c claims) Smoothness() framework.Smoothness                               { return c.smoothness }

// proximal is a function with a prox that works on each coordinate.
type proximal struct {
	evaluator
	prox func(v, t float64) float64
}

func (p proximal) Prox(dst, v vec, t float64) error {
	for i, z := range v {
		dst[i] = p.prox(z, t)
	}
	return nil
}

func soft(v, t float64) float64 { return sign(v) * max(math.Abs(v)-t, 0) }

func hard(lambda, threshold float64) proximal {
	count := each(func(z float64) (float64, float64) { return lambda * math.Abs(sign(z)), 0 })
	return proximal{count, func(v, t float64) float64 {
		if v*v > threshold*t {
			return v
		}
		return 0
	}}
}

// mcp has λ = 1 and θ = 3. Its firm thresholding is right only for t < θ.
func mcp(anyStep bool) proximal {
	value := each(func(z float64) (float64, float64) {
		a := min(math.Abs(z), 3)
		return a - a*a/6, sign(z) * (1 - a/3)
	})
	return proximal{value, func(v, t float64) float64 {
		switch {
		case anyStep && t >= 3:
			return hard(1.5, 3).prox(v, t)
		case math.Abs(v) > 3:
			return v
		}
		return soft(v, t) / (1 - t/3)
	}}
}

// expect asserts that err is nil if want is empty, and otherwise matches that expression.
func expect(t *testing.T, name string, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !regexp.MustCompile(want).MatchString(err.Error()) {
		t.Errorf("%s: got %v, want %q", name, err, want)
	}
}

func TestRightFunctionsPass(t *testing.T) {
	type term = func(z float64) (float64, float64)
	terms := map[string]term{
		"hinge, right slope": func(z float64) (float64, float64) { return max(z, 0), min(sign(z)+1, 1) },
		"kink at one":        func(z float64) (float64, float64) { return math.Abs(z - 1), sign(z - 1) },
		"concave kink":       func(z float64) (float64, float64) { return -math.Abs(z), -sign(z) },
		"narrow kink":        func(z float64) (float64, float64) { return math.Hypot(z, 1e-9), z / math.Hypot(z, 1e-9) },
		"staircase":          func(z float64) (float64, float64) { return math.Floor(z), 0 },
		"fine staircase":     func(z float64) (float64, float64) { return math.Floor(z*1e3) / 1e3, 0 },
		"root":               func(z float64) (float64, float64) { return math.Sqrt(z), 0.5 / math.Sqrt(z) },
		"barrier":            func(z float64) (float64, float64) { return -math.Log(1 - z*z), 2 * z / (1 - z*z) },
		"entropy":            func(z float64) (float64, float64) { return z * math.Log(z), math.Log(z) + 1 },
		"pole":               func(z float64) (float64, float64) { return 1 / z, -1 / (z * z) },
		"overflow":           func(z float64) (float64, float64) { return math.Exp(30 * z), 30 * math.Exp(30*z) },
		"underflow":          func(z float64) (float64, float64) { return math.Exp(-z * z), -2 * z * math.Exp(-z*z) },
		"ripple":             func(z float64) (float64, float64) { return z + math.Sin(1e6*z)/1e6, 1 + math.Cos(1e6*z) },
		"saturation":         func(z float64) (float64, float64) { return math.Log(1 + math.Exp(z)), 1 / (1 + math.Exp(-z)) },
		"flat at zero":       func(z float64) (float64, float64) { return math.Pow(z, 9), 9 * math.Pow(z, 8) },
		"cancellation":       func(z float64) (float64, float64) { return (1e8 + z*z) - 1e8, 2 * z },
		"expanded square":    func(z float64) (float64, float64) { return z*z - 2*z + 1, 2*z - 2 },
		"versine":            func(z float64) (float64, float64) { return 1 - math.Cos(z), math.Sin(z) },
		"far minimum":        func(z float64) (float64, float64) { return (z - 1e9) * (z - 1e9), 2 * (z - 1e9) },
		"single precision":   func(z float64) (float64, float64) { return float64(float32(z * z)), 2 * z },
	}
	for name, term := range terms {
		for _, unit := range []float64{1, 1e-6, 1e6} {
			f := each(func(z float64) (float64, float64) { value, slope := term(z / unit); return value, slope / unit })
			for _, n := range []int{1, 3, 15} {
				x0 := make(vec, n)
				for i := range x0 {
					x0[i] = unit * 0.5 / float64(i+1)
				}
				err := frameworktest.TestProblem(t.Context(), framework.Problem{Objective: f, X0: x0})
				expect(t, fmt.Sprintf("%s in %d variables of size %g", name, n, unit), err, "")
			}
		}
	}
}

func TestKinksOfSeveralVariablesPass(t *testing.T) {
	norm := evaluator(func(x, slope vec) (float64, error) {
		for i := range slope {
			slope[i] = x[i] / max(linalg.Norm(x), 1e-300)
		}
		return linalg.Norm(x), nil
	})
	largest := evaluator(func(x, slope vec) (float64, error) {
		at := 0
		for i, z := range x {
			if z > x[at] {
				at = i
			}
		}
		if clear(slope); slope != nil {
			slope[at] = 1
		}
		return x[at], nil
	})
	// At the origin, max(min(x, y), 0) is level along the first axis, and yet (1, 0) is a limit of its slopes.
	crossing := evaluator(func(x, slope vec) (float64, error) {
		if clear(slope); slope != nil && min(x[0], x[1]) >= 0 {
			slope[slices.Index(x, slices.Min(x))] = 1
		}
		return max(min(x[0], x[1]), 0), nil
	})
	expect(t, "crossing kinks", frameworktest.TestObjective(crossing, 2), "")
	for _, n := range []int{1, 2, 30} {
		expect(t, "norm", frameworktest.TestObjective(claims{evaluator: norm, modulus: declared(0), floor: declared(0)}, n), "")
		expect(t, "max", frameworktest.TestObjective(claims{evaluator: largest, modulus: declared(0)}, n), "")
	}
}

func TestClaimsAtEveryScale(t *testing.T) {
	for _, s := range []float64{1e-30, 1e-8, 1, 1e8, 1e30} {
		for _, c := range []struct {
			name string
			f    framework.Objective
			want string
		}{
			{"bowl", claims{parabola(s, 1, s), declared(-s), declared(2 * s), declared(s), framework.Smooth}, ""},
			{"dome", claims{evaluator: parabola(-s, 1, 1e9*s), modulus: declared(s)}, ""},
			{"prox", proximal{parabola(s, 1, 0), func(v, t float64) float64 { return v / (1 + 2*t*s) }}, ""},
			{"l0", hard(s, 2*s), ""},
			{"slope", parabola(s, 1.001, 0), `slope is wrong at x = \[.*entry \d+ is .*differences of the value give`},
			{"slope beside a constant", parabola(s, 1.01, 1e6*s), "slope is wrong"},
			{"no slope", parabola(s, 0, 0), "slope is wrong"},
			{"modulus", claims{evaluator: parabola(-s, 1, 0), modulus: declared(0.999 * s)}, "modulus .* too small.* reaches .* above the value"},
			{"Lipschitz", claims{evaluator: parabola(s, 1, 0), lipschitz: declared(1.99 * s)}, "Lipschitz constant .* too small"},
			{"floor", claims{evaluator: parabola(s, 1, 0), floor: declared(s / 1000)}, "floor .* too high"},
			{"wrong prox", proximal{parabola(s, 1, 0), func(v, t float64) float64 { return v / (1 + t*s) }}, "prox is wrong"},
			{"wrong l0", hard(s, s), "prox is wrong"},
		} {
			for _, n := range []int{1, 4} {
				if strings.HasPrefix(c.name, "wrong") && math.Abs(math.Log10(s)) > 12 {
					continue // no step that is tried feels such a penalty
				}
				expect(t, fmt.Sprintf("%s, scale %g, n = %d", c.name, s, n), frameworktest.TestObjective(c.f, n), c.want)
			}
		}
	}
}

func TestFunctions(t *testing.T) {
	oneBadDirection := evaluator(func(x, slope vec) (float64, error) {
		value, _ := square(x, slope)
		if slope != nil {
			slope[17] -= 4 * x[17]
		}
		return value - 2*x[17]*x[17], nil
	})
	calls := 0.0
	for _, c := range []struct {
		name string
		f    framework.Objective
		n    int
		want string
	}{
		{"soft threshold", proximal{abs, soft}, 3, ""},
		{"mcp", mcp(true), 3, ""},
		{"cosine", claims{cosine, declared(0.5), declared(1), declared(-2), framework.Smooth}, 2, ""},
		{"prox with no minimiser at long steps", proximal{parabola(-1, 1, 0), func(v, t float64) float64 { return v / (1 - 2*t) }}, 2, ""},

		{"mcp at long steps", mcp(false), 3, `prox is wrong at v = \[.*t = .*returns z = \[.* but \[.*\] gives`},
		{"step ignored", proximal{abs, func(v, _ float64) float64 { return soft(v, 1) }}, 3, "prox is wrong"},
		{"threshold off by a hundredth", proximal{abs, func(v, t float64) float64 { return soft(v, 1.01*t) }}, 3, "prox is wrong"},
		{"NaN prox", proximal{abs, func(v, t float64) float64 { return v / math.Abs(v) * max(math.Abs(v)-t, 0) }}, 2, "prox .* returns .*NaN"},
		{"local curvature", claims{evaluator: cosine, modulus: declared(0.48)}, 1, "modulus"},
		{"one direction in many", claims{evaluator: oneBadDirection, modulus: declared(0.9)}, 200, "modulus"},
		{"NaN modulus", claims{evaluator: square, modulus: declared(math.NaN())}, 1, "modulus is NaN"},
		{"floor between the samples", claims{evaluator: cosine, floor: declared(-2.99)}, 3, "floor"},
		{"kink called smooth", claims{evaluator: abs, smoothness: framework.Smooth}, 2, "smoothness is declared"},
		{"one wrong branch", each(func(z float64) (float64, float64) { return min(z*z, 4), 2 * z }), 2, "slope is wrong"},
		{"slope outside the kink", each(func(z float64) (float64, float64) { return math.Abs(z), sign(z) + 5*(1-math.Abs(sign(z))) }), 2, "at the kink"},
		{"never finite", each(func(float64) (float64, float64) { return math.NaN(), 0 }), 2, "not finite at any point"},
		{"drifting", each(func(float64) (float64, float64) { calls++; return calls, 0 }), 1, "with the slope and .* without it"},
		{"error", evaluator(func(_, _ vec) (float64, error) { return 0, errors.New("no luck") }), 1, "no luck"},
		{"panic", evaluator(func(x, _ vec) (float64, error) { return x[9], nil }), 1, "panic"},
		{"unfilled slope", evaluator(func(_, _ vec) (float64, error) { return 0, nil }), 1, "entry 1 .* unset"},
		{"changed input", evaluator(func(x, slope vec) (float64, error) { x[0]++; return square(x, slope) }), 1, "changes its input"},
	} {
		expect(t, c.name, frameworktest.TestObjective(c.f, c.n), c.want)
	}
}

// A constant need only hold on the set, and a slope only where the function is used.
func TestTheSetLimitsTheGround(t *testing.T) {
	quartic := each(func(z float64) (float64, float64) { return -z * z * z * z, -4 * z * z * z })
	p := framework.Problem{Objective: claims{evaluator: quartic, modulus: declared(6), floor: declared(-2)}, Dim: 2}
	expect(t, "whole space", frameworktest.TestProblem(t.Context(), p), "(?s)objective: modulus.*objective: floor")
	p.Set = cube
	expect(t, "cube", frameworktest.TestProblem(t.Context(), p), "")
	p.Objective = claims{evaluator: quartic, modulus: declared(5.9)}
	expect(t, "a modulus that fails only at the edge", frameworktest.TestProblem(t.Context(), p), "modulus 5.9 is too small")
}

func TestInvalidAndCancelledProblems(t *testing.T) {
	expect(t, "no size", frameworktest.TestObjective(square, 0), "dim: is needed")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := frameworktest.TestProblem(ctx, framework.Problem{Objective: square, Dim: 1}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func ExampleTestProblem() {
	// The slope of x² is 2x, not 2.01x.
	wrong := evaluator(func(x, slope []float64) (float64, error) {
		if slope != nil {
			slope[0] = 2.01 * x[0]
		}
		return x[0] * x[0], nil
	})
	fmt.Println(frameworktest.TestProblem(context.Background(), framework.Problem{Objective: wrong, X0: []float64{1}}))
	// Output: objective: slope is wrong at x = [1]: entry 1 is 2.01, but finite differences of the value give 2
}
