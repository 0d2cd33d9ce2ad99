package framework

import (
	"math"
	"math/bits"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
)

// atBetterPoint solves a convex problem that lies under this one, and takes the minorants at its answer. They are
// valid however early that solve stops.
func (s *search) atBetterPoint() {
	if s.adopted && s.answer.cut != nil && s.answer.cut.residual <= 1e-8 { // Solving again would give the same multipliers.
		return
	}
	relaxed, tol, effort := s.relaxation()
	if relaxed == nil {
		return
	}
	start := make([]float64, s.m.n)
	relaxed.h.project(start, s.answer.x)
	// Bounding may cost about as much as solving did, and a small problem gets what it needs.
	steps := min(effort, max(s.spent, 50, 20000/s.m.n))
	r := relaxed.minimize(start, tol, steps)
	x := r.best()
	if s.meet(x); x == nil || !s.inRegion(x) {
		return
	}
	if !s.convexPenalty().Known() && relaxed.h.penalty == nil {
		s.fromRows(x, nil)
	}
	if s.at(x); relaxed == s.m && r.bestIsAt && !s.closed() {
		s.fromCut(x, r.cut, r.model)
	}
}

// inRegion reports whether the modulus holds at x, up to the rounding of a projection.
func (s *search) inRegion(x []float64) bool {
	region := s.m.shape.region()
	for i, z := range x {
		if grain := roundoff(len(x)) * math.Abs(z); z < region.Lower[i]-grain || z > region.Upper[i]+grain {
			return false
		}
	}
	return linalg.Norm(x) <= region.Radius*(1+roundoff(len(x)))
}

// relaxation returns the problem whose minimiser gives the best minorant, or nil, with a tolerance and a limit of
// steps that suit it.
func (s *search) relaxation() (relaxed *model, tol float64, steps int) {
	m, h := s.m, s.m.h
	const exactly, roughly = 1e-12, 1e-7
	if m.f == nil || !s.mayHaveModulus() {
		return nil, 0, 0
	}
	if m.trustRegion() != nil {
		// Each of its first steps doubles the work.
		return m, exactly, max(bits.Len(uint(s.spent)), min(100, 1_000_000/m.n))
	}
	penalty := h.penalty
	if !hasProx(penalty, h.set) {
		penalty = nil
	}
	convexSet, _ := convexity(h.set)
	if convexSet && penalty == h.penalty && s.convex() {
		if !s.promising {
			return nil, 0, 0
		}
		return m, exactly, 2000
	}
	modulus := s.modulus()
	if !modulus.Known() {
		return nil, 0, 0
	}
	if set, centre := s.hull(); centre != nil {
		a := modulus.Value
		if penalty != nil {
			a += s.penaltyModulus().Value
		}
		if convexSet {
			a = max(a, 0)
		}
		lifted := sumOf(append(slices.Clone(termsOf(m.f)), Term{1, proximity{centre, a, false}}))
		return m.with(lifted.objective(), penalty, set), roughly, 500
	}
	// What remains is a nonconvex penalty or set without bounds, which lies above none at all.
	rows, linear := linearModelOf(m.f)
	if linear {
		count, _ := rows.Design().Dims()
		linear = count > m.n
	}
	if h.lower != nil && h.set == nil || modulus.Value > 0 || modulus.Value == 0 && !linear {
		return nil, 0, 0
	}
	if modulus.Value < 0 && h.coordinatewise && h.separable != nil {
		return m.with(m.f, envelopeOf(h.separable, h.held, -modulus.Value), h.set), roughly, 100
	}
	if convexSet {
		return m.with(m.f, nil, h.set), roughly, 100
	}
	return m.with(m.f, nil, nil), roughly, 100
}

// convex reports whether objective + penalty is known to be convex.
func (s *search) convex() bool {
	penalty := s.penaltyModulus()
	if rows, ok := linearModelOf(s.m.f); ok && s.convexPenalty().Known() && leastCurvature(rows) >= 0 {
		return true
	}
	if sum := s.modulus().plus(1, penalty); sum.Known() && sum.Value <= 0 {
		return true
	}
	each, _ := s.balanced()
	return each != nil && penalty.Known()
}

// hull returns the convex hull of a bounded set, and a centre from which all its extreme points are equally far.
// Adding a·‖y − centre‖² changes the objective at all of those by the same constant, and elsewhere by less. The
// centre is nil for any other set.
func (s *search) hull() (Set, []float64) {
	if !s.bounded() {
		return nil, nil
	}
	set, centre := s.m.h.set, make([]float64, s.m.n)
	if ball, ok := set.(Ball); ok {
		centre, radius, _ := ballOf(ball, s.m.n)
		return solidBall{centre, radius}, centre
	}
	if _, ok := set.(Extremal); ok && !s.m.h.coordinatewise && s.m.h.lower == nil {
		return set, centre
	}
	region := s.m.shape.region()
	for i := range centre {
		centre[i] = region.Lower[i]/2 + region.Upper[i]/2
	}
	if !s.m.h.coordinatewise {
		set = enclosure(region)
	}
	return set, centre
}

// solidBall is the hull of a ball or a sphere.
type solidBall struct {
	centre []float64
	radius float64
}

func (b solidBall) Ball() (centre []float64, radius float64, hollow bool) {
	return b.centre, b.radius, false
}

func (b solidBall) Contains(x []float64) bool {
	return linalg.Distance(x, b.centre) <= b.radius+roundoff(len(x))*(b.radius+linalg.Norm(b.centre))
}

func (b solidBall) Project(dst, v []float64) error {
	copy(dst, v)
	if distance := linalg.Distance(v, b.centre); distance > b.radius {
		linalg.AddScaled(dst, v, -1, b.centre)
		linalg.AddScaled(dst, b.centre, b.radius/distance, dst)
	}
	return nil
}
