package objective

import (
	"math"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
)

func init() {
	framework.Objectives.Register(defineRegression("huber", "mean of r²/2 up to |r| = δ, then δ(|r| − δ/2), for r = Ax − b",
		[]framework.Param{
			{Name: "delta", Kind: framework.Number, Doc: "δ, where the loss turns linear", Default: 1.0, Range: framework.Above(0)},
		},
		func(args framework.Args, _ *samples) (loss, error) { return huber{args.Number("delta")}, nil }))
}

// huber is r²/2 for |r| ≤ δ and δ(|r| − δ/2) beyond, for the residual r = z − b.
type huber struct{ delta float64 }

func (h huber) at(z, b float64) (value, slope, curvature float64) {
	r := z - b
	if math.Abs(r) > h.delta {
		return h.delta * (math.Abs(r) - h.delta/2), math.Copysign(h.delta, r), 0
	}
	return r * r / 2, r, 1
}

func (huber) curvature() (least, most float64) { return 0, 1 }

func (h huber) express(z expr.Expr, b float64) expr.Expr {
	r := z.Plus(-b)
	return expr.IfLess(expr.Const(h.delta), r.Abs(), r.Abs().Plus(-h.delta/2).Times(h.delta), r.Pow(2).Times(0.5))
}
