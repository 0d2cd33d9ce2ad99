package units

import "math"

// ScaledBox returns the box of the x for which scales∘x lies in the given one.
func ScaledBox(b Box, scales []float64) Set {
	scaled := &box{make([]float64, len(scales)), make([]float64, len(scales))}
	for i, scale := range scales {
		lower, upper := b.Interval(i)
		if scale > 0 {
			scaled.lower[i], scaled.upper[i] = inward(lower, scale, 1), inward(upper, scale, -1)
			scaled.upper[i] = max(scaled.upper[i], scaled.lower[i]) // Equal limits may have no exact quotient.
		}
	}
	return scaled
}

// inward is limit/scale, moved in the given direction if multiplying it back would leave the box.
func inward(limit, scale, direction float64) float64 {
	quotient := limit / scale
	if direction*(quotient*scale-limit) < 0 {
		return math.Nextafter(quotient, math.Inf(1)*direction)
	}
	return quotient
}

type box struct{ lower, upper []float64 }

func (b *box) Restated()    {}
func (b *box) Dim() int     { return len(b.lower) }
func (b *box) Convex() bool { return true }

func (b *box) Interval(i int) (lower, upper float64) { return b.lower[i], b.upper[i] }

func (b *box) Project(dst, v []float64) error {
	for i, z := range v {
		dst[i] = min(max(z, b.lower[i]), b.upper[i])
	}
	return nil
}
