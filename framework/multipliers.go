package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/internal/numeric"
)

// multipliers is the augmented Lagrangian method for a sum of hinges. Each step minimises the smoothed
// sum, and takes its slopes as the new multipliers. Those mix the slopes on the two sides of each kink, so they also
// show when x is stationary.
type multipliers struct {
	smoothedHinges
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
	if !sharp(hinges) {
		return nil
	}
	rows := len(hinges)
	m := &multipliers{smoothedHinges: newSmoothedHinges(linear.Design(), hinges), pace: newPace(r, 6)}
	m.design.MulVec(m.rows, r.at.x)
	for i, z := range m.rows {
		m.width += math.Abs(z-hinges[i].kink) / float64(rows)
		m.leastWidth += 1e-6 * math.Abs(hinges[i].kink) / float64(rows)
	}
	if m.width = max(m.width, 1e3*m.leastWidth); !(m.width > 0 && numeric.Finite(m.width)) {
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
	smooth := r.with(&m.smoothedHinges, r.h.penalty, r.h.set)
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
