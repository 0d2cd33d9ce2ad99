package objective

import (
	"context"
	"math"

	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
	"github.com/phirun/phirun/framework/linalg"
)

func init() {
	framework.Objectives.Register(framework.Definition[framework.Objective]{
		Name:    "abs_square",
		Formula: "Σ |xᵢ| + xᵢ²",
		New:     func(framework.Args) (framework.Objective, error) { return absSquare{}, nil },
	})
}

// absSquare is Σ |xᵢ| + xᵢ², the paper's example for the proximal point algorithm.
type absSquare struct{}

func (absSquare) ValueAt(_ int, z float64) float64 { return math.Abs(z) + z*z }

func (f absSquare) Eval(x, slope []float64) (float64, error) {
	sum := 0.0
	for i, z := range x {
		sum += f.ValueAt(i, z)
	}
	for i := range slope {
		slope[i] = scalar.Sign(x[i]) + 2*x[i]
	}
	return sum, nil
}

// Prox is sign(v)·max(|v| − t, 0)/(1 + 2t).
func (absSquare) Prox(dst, v []float64, t float64) error {
	for i, z := range v {
		dst[i] = scalar.Shrink(z, t) / (1 + 2*t)
	}
	return nil
}

func (absSquare) MinimizeAt(_ int, x, v, w, lower, upper float64) float64 {
	return scalar.Elastic(1, 2, x, v, w, lower, upper)
}

// HessianProduct is that of xᵢ², since |xᵢ| is straight on both sides of its kink.
func (absSquare) HessianProduct(dst, _, d []float64) error {
	linalg.Scale(dst, 2, d)
	return nil
}

func (absSquare) Modulus(context.Context, framework.Region) framework.Constant {
	return scalar.Proved(-1)
}

func (absSquare) Floor() framework.Constant        { return scalar.Proved(0) }
func (absSquare) Smoothness() framework.Smoothness { return framework.Kinked }

func (absSquare) Expression(x []expr.Expr) (sum expr.Expr, err error) {
	for _, z := range x {
		sum = sum.Add(z.Abs()).Add(z.Pow(2))
	}
	return sum, nil
}
