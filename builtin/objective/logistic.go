package objective

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework"
)

func init() {
	registerRegression("logistic", "mean log(1 + exp(−bᵢ·(Ax)ᵢ)); of two labels, the larger is +1", nil,
		func(_ framework.Args, s *samples) (loss, error) { return logistic{}, signLabels(s) })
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
	s.Target = signs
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

func (logistic) curvature() (least, most float64) { return 0, 0.25 }
