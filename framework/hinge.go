package framework

import (
	"context"
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// A hinge is a loss of two straight pieces with the slopes low and high. A parabola of the given width, with its
// vertex at (kink, 0), joins them. The absolute loss has the width 0, and Huber's loss the width 2δ.
type hinge struct{ kink, low, high, width float64 }

// at returns the value and two derivatives of the hinge at a distance from its vertex.
func (h hinge) at(offset float64) (value, slope, curvature float64) {
	if h.width == 0 || h.low == h.high {
		return numeric.Larger(h.low*offset, h.high*offset), 0, 0
	}
	curvature = (h.high - h.low) / h.width
	slope = min(max(curvature*offset, h.low), h.high)
	if value = slope * (offset - slope/(2*curvature)); slope == h.low || slope == h.high {
		curvature = 0
	}
	return value, slope, curvature
}

// widened is the Moreau envelope of the hinge, which lies under it.
func (h hinge) widened(by float64) hinge {
	h.width += by
	return h
}

// tolerance bounds how far the loss that hingesOf took for this hinge may lie under it.
func (h hinge) tolerance() float64 { return 32 * numeric.Epsilon * (h.high - h.low) * h.size() }

func (h hinge) size() float64 { return max(math.Abs(h.kink), h.width, 1e-100) }

// hingesOf returns the losses of a linear model if all are hinges, and otherwise nil.
func hingesOf(linear LinearModel) []hinge {
	const farOut = 1e150
	rows, _ := linear.Design().Dims()
	hinges := make([]hinge, rows)
	for i := range hinges {
		least, most := linear.LossCurvature(i)
		if least != 0 {
			return nil
		}
		h := &hinges[i]
		_, h.low, _ = linear.Loss(i, -farOut)
		_, h.high, _ = linear.Loss(i, farOut)
		if most > 0 {
			h.width = (h.high - h.low) / most
		}
		// A straight piece reaches 0 at the kink or inside the parabola, and from there Newton's step is exact.
		value, slope, curvature := linear.Loss(i, 0)
		if slope != 0 && curvature == 0 {
			h.kink = -value / slope
			_, slope, curvature = linear.Loss(i, h.kink)
		}
		if curvature > 0 {
			h.kink -= slope / curvature
		}
		// A convex loss with these slopes and no more curvature is the hinge, if the two agree at three points.
		for _, offset := range [...]float64{-h.size(), 0, h.size()} {
			own, _, _ := linear.Loss(i, h.kink+offset)
			if want, _, _ := h.at(offset); !(math.Abs(own-want) <= h.tolerance()/4) {
				return nil
			}
		}
	}
	return hinges
}

// sharp reports that there are hinges, and that none has a width.
func sharp(hinges []hinge) bool {
	return hinges != nil && !slices.ContainsFunc(hinges, func(h hinge) bool { return h.width > 0 })
}

// smoothedHinges is a linear model whose hinges are widened, which is Moreau–Yosida smoothing.
type smoothedHinges struct {
	design linalg.Design
	hinges []hinge
	width  float64
	// multipliers move each parabola, so that its slope at the kink is the row's multiplier.
	multipliers []float64
	// A share of each loss may be widened by wide instead, so that distant rows have curvature too. Such a mixture
	// serves bounds, so it is lowered by the hinge's tolerance.
	share, wide float64
	rows        []float64
}

func newSmoothedHinges(design linalg.Design, hinges []hinge) smoothedHinges {
	rows := len(hinges)
	return smoothedHinges{design: design, hinges: hinges, multipliers: make([]float64, rows), rows: make([]float64, rows)}
}

func (f *smoothedHinges) Design() linalg.Design                    { return f.design }
func (f *smoothedHinges) Smoothness() Smoothness                   { return Smooth }
func (f *smoothedHinges) Modulus(context.Context, Region) Constant { return proved(0) }

func (f *smoothedHinges) Floor() Constant {
	floor := 0.0
	for i := 0; f.share > 0 && i < len(f.hinges); i++ {
		floor -= 2 * f.hinges[i].tolerance()
	}
	return proved(floor)
}

func (f *smoothedHinges) LossCurvature(i int) (least, most float64) {
	h := f.hinges[i]
	return 0, (h.high - h.low) / (h.width + f.width)
}

func (f *smoothedHinges) Loss(i int, z float64) (value, slope, curvature float64) {
	h := f.hinges[i]
	if _, curvature = f.LossCurvature(i); curvature == 0 {
		return 0, 0, 0
	}
	offset := z - h.kink + f.multipliers[i]/curvature
	if value, slope, curvature = h.widened(f.width).at(offset); f.share == 0 {
		return value, slope, curvature
	}
	wideValue, wideSlope, wideCurvature := h.widened(f.wide).at(offset)
	mix := func(narrow, wide float64) float64 { return (1-f.share)*narrow + f.share*wide }
	return mix(value, wideValue) - h.tolerance(), mix(slope, wideSlope), mix(curvature, wideCurvature)
}

func (f *smoothedHinges) Eval(x, slope []float64) (float64, error) {
	f.design.MulVec(f.rows, x)
	sum := 0.0
	for i, z := range f.rows {
		var value float64
		value, f.rows[i], _ = f.Loss(i, z)
		sum += value
	}
	if slope != nil {
		f.design.MulVecT(slope, f.rows)
	}
	return sum, nil
}
