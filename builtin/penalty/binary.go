package penalty

import (
	"context"
	"math"

	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
)

func init() {
	framework.Penalties.Register(define("binary", "Σ λxᵢ(1 − xᵢ) on [0, 1], infinite outside", "coordinate", nil,
		func(lambda strength, _ framework.Args) (framework.Penalty, error) { return &binary{lambda}, nil }))
}

// binary is Σ λᵢxᵢ(1 − xᵢ) on the unit box, which pushes each coordinate to 0 or 1.
type binary struct{ strength }

func (p *binary) ValueAt(i int, z float64) float64 {
	if z < 0 || z > 1 {
		return math.Inf(1)
	}
	return p.lambda.At(i) * z * (1 - z)
}

// Eval gives the parabola's own slope at 0 and 1 too. The subdifferential is larger there, but a linearisation
// with its least element, 0, would forget the pull towards the ends.
func (p *binary) Eval(x, slope []float64) (float64, error) {
	sum := 0.0
	for i, z := range x {
		sum += p.ValueAt(i, z)
	}
	for i := range slope {
		slope[i] = p.lambda.At(i) * (1 - 2*x[i])
	}
	return sum, nil
}

// Prox minimises t·λz(1 − z) + (z − v)²/2.
func (p *binary) Prox(dst, v []float64, t float64) error {
	for i, u := range v {
		switch pull := t * p.lambda.At(i); {
		case pull < 0.5 || math.IsNaN(u):
			dst[i] = scalar.Clamp((u-pull)/(1-2*pull), 0, 1)
		case u > 0.5:
			dst[i] = 1
		default:
			dst[i] = 0
		}
	}
	return nil
}

func (p *binary) MinimizeAt(i int, x, v, w, lower, upper float64) float64 {
	lambda := p.lambda.At(i)
	lower, upper = max(lower, 0), min(upper, 1)
	if w > lambda {
		return scalar.Clamp(x-(v+lambda*(1-2*x))/(2*(w-lambda)), lower, upper)
	}
	// The sum is concave, and its slope in the middle says which end is lower.
	middle := (lower + upper) / 2
	switch slope := lambda*(1-2*middle) + v + 2*w*(middle-x); {
	case slope < 0:
		return upper
	case slope >= 0:
		return lower
	}
	return math.NaN()
}

func (p *binary) Modulus(context.Context, framework.Region) framework.Constant {
	return scalar.Proved(p.greatest())
}

func (p *binary) Interval(int) (lower, upper float64)     { return 0, 1 }
func (p *binary) Smoothness() framework.Smoothness        { return framework.Kinked }
func (p *binary) Scaled(factor float64) framework.Penalty { return &binary{p.times(factor)} }
