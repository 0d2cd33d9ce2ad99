package objective

import (
	"math"

	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
)

func init() {
	framework.Objectives.Register(defineRegression("absolute", "mean |r|, for r = Ax − b", nil,
		func(framework.Args, *samples) (loss, error) { return absolute{}, nil }))
}

// absolute is |z − b|.
type absolute struct{}

func (absolute) at(z, b float64) (value, slope, curvature float64) {
	return math.Abs(z - b), scalar.Sign(z - b), 0
}

func (absolute) curvature() (least, most float64) { return 0, math.Inf(1) }

func (absolute) express(z expr.Expr, b float64) expr.Expr { return z.Plus(-b).Abs() }
