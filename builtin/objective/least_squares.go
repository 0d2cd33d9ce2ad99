package objective

import (
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
	"github.com/phirun/phirun/framework/linalg"
)

var leastSquaresDefinition = defineRegression("least_squares", "‖Ax − b‖²/2m, for m rows", nil,
	func(framework.Args, *samples) (loss, error) { return squared{}, nil })

func init() { framework.Objectives.Register(leastSquaresDefinition) }

// LeastSquares returns ‖Ax − b‖²/2m, for m rows. It copies neither A nor b, and the caller must not change them.
func LeastSquares(a linalg.Matrix, b []float64) (framework.Objective, error) {
	return leastSquaresDefinition.Build(framework.Args{"A": a, "b": b})
}

// squared is r²/2, for the residual r = z − b.
type squared struct{}

func (squared) at(z, b float64) (value, slope, curvature float64) {
	r := z - b
	return r * r / 2, r, 1
}

func (squared) mean(z, b []float64, share float64) float64 {
	linalg.AddScaled(z, z, -1, b)
	square := linalg.Dot(z, z)
	linalg.Scale(z, share, z)
	return share * square / 2
}

func (squared) curvature() (least, most float64) { return 1, 1 }

func (squared) express(z expr.Expr, b float64) expr.Expr { return z.Plus(-b).Pow(2).Times(0.5) }
