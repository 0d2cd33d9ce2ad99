package objective

import (
	"math"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
)

func init() {
	framework.Objectives.Register(defineRegression("cauchy", "mean (s²/2)·log(1 + r²/s²), for r = Ax − b",
		[]framework.Param{
			{Name: "scale", Kind: framework.Number, Doc: "s, the residual that pulls hardest", Default: 1.0, Range: framework.Above(0)},
		},
		func(args framework.Args, _ *samples) (loss, error) { return cauchy{args.Number("scale")}, nil }))
}

// cauchy is (s²/2)·log(1 + r²/s²), for the residual r = z − b.
type cauchy struct{ s float64 }

func (c cauchy) at(z, b float64) (value, slope, curvature float64) {
	r := z - b
	q := (r / c.s) * (r / c.s)
	switch {
	case q < 1e-100: // s² may overflow
		return r * r / 2, r, 1
	case q > 1e100: // q may have overflowed
		return c.s * c.s * (math.Log(math.Abs(r)) - math.Log(c.s)), c.s * (c.s / r), -1 / q
	}
	return c.s * c.s / 2 * math.Log1p(q), r / (1 + q), (1 - q) / ((1 + q) * (1 + q))
}

// curvature is least at r² = 3s².
func (cauchy) curvature() (least, most float64) { return -1.0 / 8, 1 }

func (c cauchy) express(z expr.Expr, b float64) expr.Expr {
	return z.Plus(-b).Div(expr.Const(c.s)).Pow(2).Log1p().Times(c.s).Times(c.s / 2)
}
