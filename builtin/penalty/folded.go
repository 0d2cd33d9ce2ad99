package penalty

import (
	"context"
	"math"

	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
)

// A profile is a penalty p(z) on z ≥ 0 that starts at 0, is concave, never falls, and flattens out at infinity.
// Its methods get λ > 0.
type profile interface {
	// at returns p(z) and p′(z) for z > 0.
	at(lambda, z float64) (value, slope float64)
	// secant returns (p(b) − p(a))/(b − a) for 0 ≤ a < b, without cancellation.
	secant(lambda, a, b float64) float64
	// localMinima returns, in rising order, two points that include every local minimiser over z > 0 of
	// p(z) + (z − u)²/2t, for u > 0. A point that is not positive stands for none.
	localMinima(lambda, u, t float64) (near, far float64)
	// modulus is half the greatest −p″ on nearest ≤ z ≤ farthest. It is +Inf where no parabola will do.
	modulus(lambda, nearest, farthest float64) float64
}

// registerFolded registers Σ p(|xᵢ|) for a profile p.
func registerFolded(name, formula string, params []framework.Param, newProfile func(framework.Args) profile) {
	framework.Penalties.Register(define(name, formula, "coordinate", params,
		func(lambda strength, args framework.Args) (framework.Penalty, error) {
			return &folded{lambda, newProfile(args)}, nil
		}))
}

// thetaParam describes θ, which must exceed above.
func thetaParam(doc string, standard, above float64) []framework.Param {
	return []framework.Param{{Name: "theta", Kind: framework.Number, Doc: doc, Default: standard, Range: framework.Above(above)}}
}

// folded is a folded concave penalty, Σ p(|xᵢ|).
type folded struct {
	strength
	profile profile
}

func (p *folded) at(i int, z float64) (value, slope float64) {
	lambda := p.lambda.At(i)
	switch {
	case math.IsNaN(z):
		return z, z
	case z == 0 || lambda == 0:
		return 0, 0
	}
	value, slope = p.profile.at(lambda, math.Abs(z))
	return value, slope * scalar.Sign(z)
}

// Price is that of a nonzero, for l0.
func (p *folded) Price(i int) (price float64, counts bool) {
	_, counts = p.profile.(l0)
	return p.lambda.At(i), counts
}

func (p *folded) ValueAt(i int, z float64) float64 {
	value, _ := p.at(i, z)
	return value
}

func (p *folded) Eval(x, slope []float64) (float64, error) {
	sum := 0.0
	for i, z := range x {
		value, derivative := p.at(i, z)
		sum += value
		if slope != nil {
			slope[i] = derivative
		}
	}
	return sum, nil
}

func (p *folded) Prox(dst, v []float64, t float64) error {
	for i, u := range v {
		dst[i] = p.prox(p.lambda.At(i), u, t, math.Inf(-1), math.Inf(1))
	}
	return nil
}

// prox minimises p(|z|) + (z − u)²/2t over an interval. The answer is the interval's point nearest to 0, or one
// nearest to a local minimiser on the side of u.
func (p *folded) prox(lambda, u, t, lower, upper float64) float64 {
	switch {
	case lambda == 0 || t == 0 || math.IsNaN(u) || math.IsInf(u, 0):
		return scalar.Clamp(u, lower, upper)
	case u < 0:
		return 0 - p.prox(lambda, -u, t, -upper, -lower)
	}
	best := scalar.Clamp(0, lower, upper)
	if u <= best || best == upper {
		return best
	}
	near, far := p.profile.localMinima(lambda, u, t)
	for _, z := range [...]float64{min(near, upper), min(far, upper)} {
		// The mean slope from best to z neither cancels nor overflows as the two values would.
		if z > best && t*p.profile.secant(lambda, best, z) < (u-best)/2+(u-z)/2 {
			best = z
		}
	}
	return best
}

func (p *folded) MinimizeAt(i int, x, v, w, lower, upper float64) float64 {
	lambda := p.lambda.At(i)
	if lambda == 0 {
		return scalar.Parabola(x, v, w, lower, upper)
	}
	if w > 0 {
		t := 0.5 / w
		if u := x - t*v; math.Abs(u) <= math.MaxFloat64 {
			return p.prox(lambda, u, t, lower, upper)
		}
		w = 0 // too small to tell from 0
	}
	return scalar.Folded(func(a, b float64) float64 { return p.profile.secant(lambda, a, b) }, 0, x, v, w, lower, upper)
}

// Modulus is that of the worst coordinate. A region that lists none is the whole space.
func (p *folded) Modulus(_ context.Context, region framework.Region) framework.Constant {
	worst := 0.0
	for i := range max(len(region.Lower), p.Dim(), 1) {
		if lambda := p.lambda.At(i); lambda > 0 {
			nearest, farthest := scalar.Distances(region, i, 0)
			worst = max(worst, p.profile.modulus(lambda, nearest, farthest))
		}
	}
	if worst = scalar.Up(worst); worst <= math.MaxFloat64 {
		return scalar.Proved(worst)
	}
	return framework.Constant{}
}

func (p *folded) Scaled(factor float64) framework.Penalty { return &folded{p.times(factor), p.profile} }

// overlap returns the share of [a, b] that lies in [from, to], and the middle of that part.
func overlap(a, b, from, to float64) (share, middle float64) {
	low, high := scalar.Clamp(a, from, to), scalar.Clamp(b, from, to)
	return (high - low) / (b - a), low/2 + high/2
}
