package objective

import (
	"math"

	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
)

func init() {
	framework.Objectives.Register(framework.Definition[framework.Objective]{
		Name:    "phase_retrieval",
		Formula: "mean |(Ax)ᵢ² − bᵢ|",
		Params: []framework.Param{
			{Name: "A", Kind: framework.Matrix, Doc: "a row for each measurement"},
			{Name: "b", Kind: framework.Vector, Doc: "the measured squares"},
		},
		New: func(args framework.Args) (framework.Objective, error) {
			if err := checkSystem(args); err != nil {
				return nil, err
			}
			return new(newLinearModel(intensity{}, asDesign(args.Matrix("A")), args.Vector("b"), nil)), nil
		},
	})
}

// intensity is |z² − b|.
type intensity struct{}

func (intensity) at(z, b float64) (value, slope, curvature float64) {
	r := z*z - b
	if b <= 0 { // no kink
		return r, 2 * z, 2
	}
	return math.Abs(r), 2 * z * scalar.Sign(r), 2 * scalar.Sign(r)
}

func (intensity) curvature() (least, most float64) { return -2, math.Inf(1) }

func (intensity) express(z expr.Expr, b float64) expr.Expr { return z.Pow(2).Plus(-b).Abs() }
