package penalty

import "github.com/phirun/phirun/framework"

func init() {
	registerFolded("mcp", "Σ λ|xᵢ| − xᵢ²/2θ up to |xᵢ| = θλ, then θλ²/2",
		thetaParam("θ; the larger, the closer to l1", 3, 0),
		func(args framework.Args) profile { return mcp{args.Number("theta")} })
}

// mcp is the minimax concave penalty: λz − z²/2θ up to θλ, then θλ²/2.
type mcp struct{ theta float64 }

func (p mcp) at(lambda, z float64) (value, slope float64) {
	if z >= p.theta*lambda {
		return p.theta * lambda * lambda / 2, 0
	}
	return z * (lambda - z/(2*p.theta)), lambda - z/p.theta
}

func (p mcp) secant(lambda, a, b float64) float64 {
	share, middle := overlap(a, b, 0, p.theta*lambda)
	return share * (lambda - middle/p.theta)
}

// localMinima is firm thresholding. From t = θ on, the curved part is concave and has none.
func (p mcp) localMinima(lambda, u, t float64) (near, far float64) {
	if u >= p.theta*lambda || t >= p.theta {
		return 0, u
	}
	return 0, min((u-t*lambda)*(p.theta/(p.theta-t)), u)
}

func (p mcp) modulus(lambda, nearest, _ float64) float64 {
	if nearest > p.theta*lambda {
		return 0
	}
	return 1 / (2 * p.theta)
}
