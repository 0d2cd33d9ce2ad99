package penalty

import (
	"math"

	"github.com/phirun/phirun/framework"
)

func init() {
	registerFolded("l0", "Σ λ[xᵢ ≠ 0]", nil, func(framework.Args) profile { return l0{} })
}

// l0 is λ for z > 0.
type l0 struct{}

func (l0) at(lambda, _ float64) (value, slope float64) { return lambda, 0 }

func (l0) secant(lambda, a, b float64) float64 {
	if a == 0 {
		return lambda / b
	}
	return 0
}

func (l0) localMinima(_, u, _ float64) (near, far float64) { return 0, u }

func (l0) modulus(_, nearest, _ float64) float64 {
	if nearest > 0 {
		return 0
	}
	return math.Inf(1)
}
