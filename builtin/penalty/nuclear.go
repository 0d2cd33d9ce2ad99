package penalty

import (
	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
)

func init() {
	framework.Penalties.Register(defineOnGrid("nuclear", "λ Σ singular values", nil,
		func(norm gridNorm, _ framework.Args) framework.Penalty { return nuclear{norm} }))
}

// nuclear is λ Σ σₖ(X).
type nuclear struct{ gridNorm }

// Eval gives the slope λUVᵀ, over the singular values that are not 0.
func (p nuclear) Eval(x, slope []float64) (float64, error) {
	sigma, err := p.SingularValues(x)
	if err == nil && slope != nil {
		err = p.MapSingularValues(slope, x, func(k int, sigma []float64) float64 {
			return p.lambda.All * scalar.Sign(scalar.Shrink(sigma[k], p.Rounding()*sigma[0]))
		})
	}
	sum := 0.0
	for _, own := range sigma {
		sum += own
	}
	return p.lambda.All * sum, err
}

// Prox lowers each singular value by tλ.
func (p nuclear) Prox(dst, v []float64, t float64) error {
	return p.MapSingularValues(dst, v, func(k int, sigma []float64) float64 { return scalar.Shrink(sigma[k], t*p.lambda.All) })
}

// LeastSlope uses that no entry exceeds the largest singular value.
func (p nuclear) LeastSlope(int) float64 { return p.lambda.All }
