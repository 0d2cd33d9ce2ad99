package penalty

import (
	"math"

	"github.com/phirun/phirun/framework"
)

func init() {
	registerFolded("capped_l1", "Σ λ·min(|xᵢ|, θ)",
		thetaParam("θ, the size at which the penalty stops growing", 1, 0),
		func(args framework.Args) profile { return cappedL1{args.Number("theta")} })
}

// cappedL1 is λ·min(z, θ).
type cappedL1 struct{ theta float64 }

func (p cappedL1) at(lambda, z float64) (value, slope float64) {
	if z < p.theta {
		return lambda * z, lambda
	}
	return lambda * p.theta, 0
}

func (p cappedL1) secant(lambda, a, b float64) float64 {
	share, _ := overlap(a, b, 0, p.theta)
	return share * lambda
}

func (cappedL1) localMinima(lambda, u, t float64) (near, far float64) { return u - t*lambda, u }

// modulus is infinite around θ, since no parabola fits under the kink there.
func (p cappedL1) modulus(_, nearest, farthest float64) float64 {
	if farthest < p.theta || nearest >= p.theta {
		return 0
	}
	return math.Inf(1)
}
