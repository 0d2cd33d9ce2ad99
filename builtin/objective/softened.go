package objective

import (
	"math"

	"github.com/phirun/phirun/framework"
)

// A softLoss is convex but straight in places.
type softLoss interface {
	// softened returns a loss under this one with curvature everywhere. Where this one's mean is value, that one's is
	// lower by at most 2·share·value, for a share under 1.
	softened(value, share float64) loss
}

// Softened lets the bound work on a rounder regression under this one. It is nil unless the loss is a softLoss.
func (f *regression) Softened(value, share float64) framework.Objective {
	soft, ok := f.loss.(softLoss)
	if !ok {
		return nil
	}
	own := f.instance()
	own.loss = soft.softened(value, share)
	return smoothRegression{own}
}

func (absolute) softened(value, share float64) loss {
	return blend{hyperbola{1, share * value}, hyperbola{1, value}, share}
}

func (h huber) softened(value, share float64) loss {
	return blend{h, hyperbola{h.delta, max(h.delta, value/h.delta)}, share}
}

// hyperbola is slope·(√(r² + width²) − width), for the residual r = z − b. It lies under slope·|r|, and under Huber's
// loss for slope = δ ≤ width.
type hyperbola struct{ slope, width float64 }

func (h hyperbola) at(z, b float64) (value, slope, curvature float64) {
	r := z - b
	root := math.Hypot(r, h.width)
	return h.slope * r * (r / (root + h.width)), h.slope * (r / root), h.slope * (h.width / root) * (h.width / root) / root
}

func (h hyperbola) curvature() (least, most float64) { return 0, h.slope / h.width }

// blend is (1 − share)·main + share·other.
type blend struct {
	main, other loss
	share       float64
}

func (l blend) mix(main, other float64) float64 { return (1-l.share)*main + l.share*other }

func (l blend) at(z, b float64) (value, slope, curvature float64) {
	value, slope, curvature = l.main.at(z, b)
	otherValue, otherSlope, otherCurvature := l.other.at(z, b)
	return l.mix(value, otherValue), l.mix(slope, otherSlope), l.mix(curvature, otherCurvature)
}

func (l blend) curvature() (least, most float64) {
	least, most = l.main.curvature()
	otherLeast, otherMost := l.other.curvature()
	return l.mix(least, otherLeast), l.mix(most, otherMost)
}
