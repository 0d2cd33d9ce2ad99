package objective

import (
	"context"
	"math"

	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
)

func init() {
	framework.Objectives.Register(framework.Definition[framework.Objective]{
		Name:    "quartic_saddle",
		Formula: "x⁴/12 + x²/2 − y⁴/12 − y²/2",
		New:     func(framework.Args) (framework.Objective, error) { return quarticSaddle{}, nil },
	})
}

// quarticSaddle is x⁴/12 + x²/2 − y⁴/12 − y²/2, the paper's last example. Its Hessian is diag(x² + 1, −y² − 1).
type quarticSaddle struct{}

func (quarticSaddle) Eval(point, slope []float64) (float64, error) {
	x, y := point[0], point[1]
	if slope != nil {
		slope[0], slope[1] = x*x*x/3+x, -y*y*y/3-y
	}
	return x*x*(x*x+6)/12 - y*y*(y*y+6)/12, nil
}

func (quarticSaddle) HessianProduct(dst, point, d []float64) error {
	x, y := point[0], point[1]
	dst[0], dst[1] = (x*x+1)*d[0], -(y*y+1)*d[1]
	return nil
}

// Modulus is (y² + 1)/2 at the greatest |y|: 1 on the unit ball.
func (quarticSaddle) Modulus(_ context.Context, region framework.Region) framework.Constant {
	_, y := scalar.Distances(region, 1, 0)
	return ifFinite(squarePlusOne(y)/2, framework.Proved)
}

func (quarticSaddle) Lipschitz(_ context.Context, region framework.Region) framework.Constant {
	_, x := scalar.Distances(region, 0, 0)
	_, y := scalar.Distances(region, 1, 0)
	return ifFinite(squarePlusOne(max(x, y)), framework.Proved)
}

// squarePlusOne returns z² + 1, rounded up. It is exact for a small whole number.
func squarePlusOne(z float64) float64 {
	if z == math.Trunc(z) && z < 1<<26 {
		return z*z + 1
	}
	return scalar.Up(z*z + 1)
}

func (quarticSaddle) Dim() int                         { return 2 }
func (quarticSaddle) Smoothness() framework.Smoothness { return framework.Smooth }

func (quarticSaddle) Expression(point []expr.Expr) (expr.Expr, error) {
	part := func(z expr.Expr) expr.Expr { return z.Pow(4).Div(expr.Const(12)).Add(z.Pow(2).Times(0.5)) }
	return part(point[0]).Sub(part(point[1])), nil
}
