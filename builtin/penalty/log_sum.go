package penalty

import (
	"math"

	"github.com/phirun/phirun/framework"
)

func init() {
	registerFolded("log_sum", "Σ λ·log(1 + |xᵢ|/θ)",
		thetaParam("θ, the size at which the slope has halved", 1, 0),
		func(args framework.Args) profile { return logSum{args.Number("theta")} })
}

// logSum is λ·log(1 + z/θ).
type logSum struct{ theta float64 }

func (p logSum) at(lambda, z float64) (value, slope float64) {
	return lambda * logGrowth(p.theta, z), lambda / (p.theta + z)
}

func (p logSum) secant(lambda, a, b float64) float64 {
	if b-a < 1e-20*(p.theta+a) {
		return lambda / (p.theta + a)
	}
	return lambda * (logGrowth(p.theta+a, b-a) / (b - a))
}

// logGrowth returns log(1 + rise/base), even if the quotient overflows.
func logGrowth(base, rise float64) float64 {
	if ratio := rise / base; ratio <= math.MaxFloat64 {
		return math.Log1p(ratio)
	}
	return math.Log(rise) - math.Log(base)
}

// localMinima is the larger root of (z − u)(z + θ) + tλ = 0, in a form that does not cancel.
func (p logSum) localMinima(lambda, u, t float64) (near, far float64) {
	middle := u/2 + p.theta/2
	pull := t * (lambda / middle)
	if pull > middle {
		return 0, 0
	}
	return 0, u - pull/(1+math.Sqrt(1-pull/middle))
}

func (p logSum) modulus(lambda, nearest, _ float64) float64 {
	return lambda / (p.theta + nearest) / (p.theta + nearest) / 2
}
