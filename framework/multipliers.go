package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
)

// A hinge is a loss of two straight pieces, with the slopes low and high, that meet at (kink, 0).
type hinge struct{ kink, low, high float64 }

// hingesOf returns the losses of a linear model if all are hinges, as those of least absolute deviations are.
func hingesOf(linear LinearModel) []hinge {
	rows, _ := linear.Design().Dims()
	hinges := make([]hinge, rows)
	for i := range hinges {
		h := &hinges[i]
		if value, slope, _ := linear.Loss(i, 0); slope != 0 {
			h.kink = -value / slope
		}
		_, h.low, _ = linear.Loss(i, -1e150)
		_, h.high, _ = linear.Loss(i, 1e150)
		// A convex loss that meets its asymptotes on both sides, and is 0 where they cross, is made of them.
		reach := max(math.Abs(h.kink), 1e-100)
		for _, z := range [...]float64{h.kink - reach, h.kink, h.kink + reach} {
			if value, _, _ := linear.Loss(i, z); !(math.Abs(value-h.at(z)) <= 8*epsilon*reach*(h.high-h.low)) {
				return nil
			}
		}
		if least, _ := linear.LossCurvature(i); least < 0 {
			return nil
		}
	}
	return hinges
}

func (h hinge) at(z float64) float64 { return larger(h.low*(z-h.kink), h.high*(z-h.kink)) }

// rounded is a sum of hinges with each corner replaced by a parabola of the given width, placed so that the slope at
// the kink is the row's multiplier.
type rounded struct {
	design      linalg.Design
	hinges      []hinge
	multipliers []float64
	width       float64
	rows        []float64
}

func (f *rounded) Design() linalg.Design  { return f.design }
func (f *rounded) Smoothness() Smoothness { return Smooth }
func (f *rounded) Floor() Constant        { return proved(0) }

func (f *rounded) LossCurvature(i int) (least, most float64) {
	return 0, (f.hinges[i].high - f.hinges[i].low) / f.width
}

func (f *rounded) Loss(i int, z float64) (value, slope, curvature float64) {
	h := f.hinges[i]
	if _, curvature = f.LossCurvature(i); curvature == 0 {
		return 0, 0, 0
	}
	// offset is the distance from the parabola's vertex.
	offset := z - h.kink + f.multipliers[i]/curvature
	slope = min(max(curvature*offset, h.low), h.high)
	if value = slope * (offset - slope/(2*curvature)); slope == h.low || slope == h.high {
		curvature = 0
	}
	return value, slope, curvature
}

func (f *rounded) Eval(x, slope []float64) (float64, error) {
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

// multipliers is the augmented Lagrangian method for a sum of hinges. Each step minimises the rounded
// sum, and takes its slopes as the new multipliers. Those mix the slopes on the two sides of each kink, so they also
// show when x is stationary.
type multipliers struct {
	rounded
	// leastWidth keeps the multipliers from drowning in the rounding of Ax.
	leastWidth float64
	// unfinished counts the steps whose inner run did not end.
	unfinished int
	pace       pace
}

// newMultipliers returns nil for a problem that the method does not suit.
func newMultipliers(r *run) method {
	linear, ok := linearModelOf(r.f)
	if !ok || !r.h.coordinatewise && !r.convexBackward() {
		return nil
	}
	hinges := hingesOf(linear)
	if hinges == nil {
		return nil
	}
	rows := len(hinges)
	m := &multipliers{rounded: rounded{linear.Design(), hinges, make([]float64, rows), 0, make([]float64, rows)}, pace: newPace(r, 6)}
	m.design.MulVec(m.rows, r.at.x)
	for i, z := range m.rows {
		m.width += math.Abs(z-hinges[i].kink) / float64(rows)
		m.leastWidth += 1e-6 * math.Abs(hinges[i].kink) / float64(rows)
	}
	if m.width = max(m.width, 1e3*m.leastWidth); !(m.width > 0 && finite(m.width)) {
		return nil
	}
	m.leastWidth = max(m.leastWidth, 1e-12*m.width)
	return m
}

func (m *multipliers) settled() bool {
	return m.pace.r.row.Residual <= 1e-3*m.pace.r.tol || m.pace.settled()
}

func (m *multipliers) step(r *run) *ending {
	if m.width > m.leastWidth {
		m.pace.idle = 0
	}
	if m.pace.exhausted() || m.unfinished > 10 {
		return stuck
	}
	smooth := r.with(&m.rounded, r.h.penalty, r.h.set)
	smooth.shape.region = r.shape.region
	inner := newRun(smooth, max(1e-4*r.tol, 1e-14), scoutSteps)
	inner.begin(r.at.x)
	e := inner.descendFromZero()
	if inner.best() == nil {
		return e
	}
	copy(r.next.x, inner.best())
	r.evaluate(r.next)
	if r.nextCut = m.update(r); e.status == MaxIter {
		m.unfinished++
	} else {
		m.width = max(m.width/4, m.leastWidth)
	}
	return nil
}

// update takes the new multipliers at r.next, and returns the plane under the objective that they make.
func (m *multipliers) update(r *run) *cut {
	x, plane := r.next.x, &cut{slope: make([]float64, r.n)}
	m.design.MulVec(m.rows, x)
	size := 0.0
	for i, z := range m.rows {
		_, m.multipliers[i], _ = m.Loss(i, z)
		h := m.hinges[i]
		plane.value += m.multipliers[i] * (z - h.kink)
		size += (h.high - h.low) * math.Abs(z)
		m.rows[i] = (h.high - h.low) * (h.high - h.low)
	}
	plane.rows = slices.Clone(m.multipliers)
	m.design.MulVecT(plane.slope, m.multipliers)

	// The residual asks that the plane touch the objective, and that its slope be stationary.
	gauge := newGauge(r.model, x, r.tol)
	gauge.floor = math.Inf(-1)
	m.design.ColumnSquares(gauge.stiffness, m.rows)
	r.h.eval(x, gauge.change)
	for j, square := range gauge.stiffness {
		gauge.stiffness[j] = math.Sqrt(square) + math.Abs(gauge.change[j])
	}
	plane.residual = gauge.residual(&point{x: x, slope: plane.slope, value: r.next.value, feasible: true})
	if gap := r.next.f - plane.value; gap > 0 {
		plane.residual = max(plane.residual, gap/(size+r.next.f))
	}
	return plane
}
