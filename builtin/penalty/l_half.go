package penalty

import (
	"math"

	"github.com/phirun/phirun/framework"
)

func init() {
	registerFolded("l_half", "Σ λ√|xᵢ|", nil, func(framework.Args) profile { return lHalf{} })
}

// lHalf is λ√z.
type lHalf struct{}

func (lHalf) at(lambda, z float64) (value, slope float64) {
	root := math.Sqrt(z)
	return lambda * root, lambda / (2 * root)
}

func (lHalf) secant(lambda, a, b float64) float64 { return lambda / (math.Sqrt(a) + math.Sqrt(b)) }

// localMinima solves z − u + tλ/(2√z) = 0. For s = √(z/u) that is the cubic s³ − s + k = 0 with k = tλ/(2u^1.5),
// whose largest root Viète's cosine formula gives.
func (lHalf) localMinima(lambda, u, t float64) (near, far float64) {
	pull := t * (lambda / (2 * math.Sqrt(u)))
	cosine := -1.5 * math.Sqrt(3) * (pull / u)
	if cosine <= -1 {
		return 0, 0
	}
	s := 2 / math.Sqrt(3) * math.Cos(math.Acos(cosine)/3)
	return 0, u - pull/s
}

func (lHalf) modulus(lambda, nearest, _ float64) float64 {
	return lambda / nearest / math.Sqrt(nearest) / 8
}
