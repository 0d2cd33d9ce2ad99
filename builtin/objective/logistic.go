package objective

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
)

func init() {
	framework.Objectives.Register(defineRegression("logistic", "mean log(1 + exp(−bᵢ·(Ax)ᵢ)); of two labels, the larger is +1", nil,
		func(_ framework.Args, s *samples) (loss, error) { return logistic{}, signLabels(s) }))
}

// signLabels replaces the larger of two labels by +1 and the smaller by −1.
func signLabels(s *samples) error {
	smaller, larger := slices.Min(s.Target), slices.Max(s.Target)
	if smaller == larger && larger != 0 && math.Abs(larger) != 1 {
		return framework.KeyErrorf(s.targetKey, "must have two labels for logistic, but every row has %g", larger)
	}
	signs := make([]float64, len(s.Target))
	for i, label := range s.Target {
		switch {
		case label == larger && (smaller < larger || label == 1):
			signs[i] = 1
		case label == smaller:
			signs[i] = -1
		default:
			return framework.KeyErrorf(s.targetKey,
				"must have two labels for logistic, but has %g, %g and, in row %d, %g", smaller, larger, i+1, label)
		}
	}
	s.Target, s.labels = signs, []float64{smaller, larger}
	return nil
}

// logistic is log(1 + exp(−bz)), for b = ±1.
type logistic struct{}

func (logistic) at(z, b float64) (value, slope, curvature float64) {
	margin := b * z
	e := math.Exp(-math.Abs(margin)) // at most 1, so nothing overflows
	likely := 1 / (1 + e)
	if margin < 0 {
		return math.Log1p(e) - margin, -b * likely, e * likely * likely
	}
	return math.Log1p(e), -b * e * likely, e * likely * likely
}

// mean takes one logarithm for a block of rows, as Σ log(1 + eᵢ) = log Π(1 + eᵢ). It carries the product less 1,
// which keeps the digits of a tiny loss and stays under 2^block. Its loop has no branch on the data.
func (logistic) mean(z, b []float64, share float64) float64 {
	var exponentials [block]float64
	sum := 0.0
	for first := 0; first < len(z); first += block {
		z := z[first:min(first+block, len(z))]
		b := b[first:][:len(z)]
		decay(exponentials[:], z)
		growth, linear := 0.0, 0.0
		for i, e := range exponentials[:len(z)] {
			margin := b[i] * z[i]
			wrong := uint64(int64(math.Float64bits(margin)) >> 63) // all ones if the margin is negative
			growth, linear = growth*(1+e)+e, linear-math.Float64frombits(math.Float64bits(margin)&wrong)
			numerator := math.Float64frombits(math.Float64bits(1)&wrong | math.Float64bits(e)&^wrong)
			z[i] = -share * b[i] * numerator / (1 + e)
		}
		sum += math.Log1p(growth) + linear
	}
	return share * sum
}

func (logistic) curvature() (least, most float64) { return 0, 0.25 }

// express takes the exponent out of the logarithm where that would overflow.
func (logistic) express(z expr.Expr, b float64) expr.Expr {
	const large = 600
	wrong := z.Times(-b)
	return expr.IfLess(wrong, expr.Const(large), wrong.Exp().Log1p(), wrong.Add(wrong.Times(-1).Exp().Log1p()))
}
