package penalty

import "github.com/phirun/phirun/framework"

func init() {
	registerFolded("scad", "Σ λ|xᵢ| up to λ; (2θλ|xᵢ| − xᵢ² − λ²)/2(θ − 1) up to θλ; then (θ + 1)λ²/2",
		thetaParam("θ; the larger, the closer to l1", 3.7, 1),
		func(args framework.Args) profile { return scad{args.Number("theta")} })
}

// scad is the smoothly clipped absolute deviation: λz up to λ, λz − (z − λ)²/2(θ − 1) up to θλ, then (θ + 1)λ²/2.
type scad struct{ theta float64 }

func (p scad) at(lambda, z float64) (value, slope float64) {
	switch {
	case z <= lambda:
		return lambda * z, lambda
	case z < p.theta*lambda:
		bend := (z - lambda) / (p.theta - 1)
		return lambda*z - bend*(z-lambda)/2, lambda - bend
	}
	return (p.theta + 1) * lambda * lambda / 2, 0
}

func (p scad) secant(lambda, a, b float64) float64 {
	straight, _ := overlap(a, b, 0, lambda)
	curved, middle := overlap(a, b, lambda, p.theta*lambda)
	return straight*lambda + curved*(lambda-(middle-lambda)/(p.theta-1))
}

// localMinima has one in the curved part only while that is convex, for t < θ − 1.
func (p scad) localMinima(lambda, u, t float64) (near, far float64) {
	soft := u - t*lambda
	switch {
	case t >= p.theta-1:
		return soft, u
	case u >= p.theta*lambda:
		return 0, u
	case soft <= lambda:
		return 0, soft
	}
	return 0, min(lambda+(soft-lambda)*((p.theta-1)/(p.theta-1-t)), u)
}

func (p scad) modulus(lambda, nearest, farthest float64) float64 {
	if farthest <= lambda || nearest > p.theta*lambda {
		return 0
	}
	return 1 / (2 * (p.theta - 1))
}
