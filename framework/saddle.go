package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
	"github.com/phirun/phirun/internal/spectrum"
)

// saddleProducts limits the search for negative curvature in many variables.
const saddleProducts = 151

// leaveSaddle returns a lower point along a direction of negative curvature, or nil.
func (r *run) leaveSaddle() []float64 {
	if r.f == nil || convexLosses(r.f) || !r.at.sound() {
		return nil
	}
	hessian := r.hessian(r.at.x)
	if r.n <= denseDim/3 {
		hessian = tabulated(hessian)
	}
	if !r.h.absent() {
		d, _ := r.leastCurved(r.curvatureOnFace(hessian))
		if x := r.downAlong(d); x != nil {
			return x
		}
	}
	// A kink or a bound may hold x against every short move, and not against a long one.
	d, negative := r.leastCurved(hessian)
	if x := r.downAlong(d); x != nil || !negative || !r.cheap() || linalg.MaxNorm(r.at.x) > 0 {
		return x
	}
	linalg.Scale(d, r.reach(), d)
	r.h.project(r.next.x, d)
	return r.scouted(r.scout(r.next.x, scoutTol, scoutSteps))
}

// convexLosses reports whether the objective is plainly convex, without asking for a modulus, which may be dear.
func convexLosses(f Objective) bool {
	for _, term := range termsOf(f) {
		if linear, ok := term.Objective.(LinearModel); !ok || term.Weight < 0 || !(leastCurvature(linear) >= 0) {
			return false
		}
	}
	return true
}

// tabulated stores an operator's matrix. That makes one from differences exactly linear and symmetric.
func tabulated(a symmetricOperator) symmetricOperator {
	entries, unit := make([]float64, a.n*a.n), make([]float64, a.n)
	for i := range a.n {
		unit[i] = 1
		a.apply(entries[i*a.n:][:a.n], unit)
		unit[i] = 0
	}
	return symmetricOperator{a.n, linalg.SymmetricPart(linalg.NewDense(a.n, a.n, entries)).MulVec}
}

// curvatureOnFace is the curvature of the whole problem along the moves that h leaves open. It is the Hessian of the
// forward-backward envelope, Q(I − JQ)/t with Q = I − t·∇²f and J the Jacobian of the prox.
func (r *run) curvatureOnFace(hessian symmetricOperator) symmetricOperator {
	if r.h.coordinatewise {
		return r.curvatureOfFree(hessian)
	}
	x, n := r.at.x, r.n
	forward, u, ahead, behind := make([]float64, n), numeric.Filled(n, 1), make([]float64, n), make([]float64, n)
	for i := range u {
		u[i] += math.Sin(float64(i))
	}
	for range 8 { // The power method, for ‖∇²f‖.
		linalg.Scale(ahead, 1/linalg.Norm(u), u)
		hessian.apply(u, ahead)
	}
	t := 0.25 / max(linalg.Norm(u), linalg.Norm(r.at.slope)/r.reach())
	if !numeric.Finite(t) {
		return hessian
	}
	linalg.AddScaled(forward, x, -t, r.at.slope)
	relax := func(dst, d []float64) {
		hessian.apply(dst, d)
		linalg.AddScaled(dst, d, -t, dst)
	}
	return symmetricOperator{n, func(dst, d []float64) {
		relax(u, d)
		step := differenceStep * r.reach() / max(linalg.Norm(u), 1e-300)
		linalg.AddScaled(dst, forward, step, u)
		r.h.prox(ahead, dst, t)
		linalg.AddScaled(dst, forward, -step, u)
		r.h.prox(behind, dst, t)
		linalg.AddScaled(u, ahead, -1, behind)
		linalg.AddScaled(u, d, -0.5/step, u)
		relax(dst, u)
	}}
}

// curvatureOfFree is the Hessian of objective + penalty in the coordinates that nothing holds in place.
func (r *run) curvatureOfFree(hessian symmetricOperator) symmetricOperator {
	x, n, h := r.at.x, r.n, r.h
	open, bends, moved := make([]bool, n), make([]float64, n), make([]float64, n)
	slopes := make([]float64, n)
	h.derivatives(slopes, bends, x, moved)
	for i, z := range x {
		slack := math.Abs(r.at.slope[i]+slopes[i]) <= 1e-6*r.gauge.stiffness[i]
		open[i] = !h.pinned(i, z) || slack && (z != 0 || !h.kinked)
	}
	return symmetricOperator{n, func(dst, d []float64) {
		for i := range d {
			if moved[i] = 0; open[i] {
				moved[i] = d[i]
			}
		}
		hessian.apply(dst, moved)
		for i := range d {
			if dst[i] += bends[i] * d[i]; !open[i] {
				dst[i] = 0
			}
		}
	}}
}

// leastCurved returns a unit vector along which the operator is negative, or nil. In few variables it returns the
// flattest direction in any case, since a point of inflection has no negative one.
func (r *run) leastCurved(a symmetricOperator) (d []float64, negative bool) {
	units := numeric.Filled(r.n, 1)
	if r.n <= denseDim/3 { // Equal diagonals keep a large curvature from hiding a small negative one.
		a = tabulated(a)
		column := make([]float64, r.n)
		for i := range units {
			unit := make([]float64, r.n)
			unit[i] = 1
			a.apply(column, unit)
			units[i] = max(math.Abs(column[i]), 1e-12*linalg.MaxNorm(column))
		}
		for i, v := range fillGaps(units) {
			units[i] = 1 / math.Sqrt(v)
		}
	}
	scaled := make([]float64, r.n)
	pair := spectrum.LeastWithin(r.ctx, symmetricOperator{r.n, func(dst, d []float64) {
		multiply(scaled, d, units)
		a.apply(dst, scaled)
		multiply(dst, dst, units)
	}}, saddleProducts, 1e-6, 1)
	if r.interrupt(); !numeric.Finite(pair.Value) || pair.Value >= 0 && r.n > fewDim {
		return nil, false
	}
	multiply(pair.Vector, pair.Vector, units)
	linalg.Scale(pair.Vector, 1/linalg.Norm(pair.Vector), pair.Vector)
	return pair.Vector, pair.Value < 0
}

func multiply(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

// reach is the length of a long move: across the set, or else as long as x.
func (r *run) reach() float64 {
	if radius := r.shape.region().Radius; radius > 0 && radius < 1e20 {
		return 2 * radius
	}
	return max(linalg.Norm(r.at.x), 1)
}

// downAlong tries moves of all lengths both ways along d, and returns the lowest point if it beats the current one.
func (r *run) downAlong(d []float64) []float64 {
	if d == nil {
		return nil
	}
	var lowest []float64
	least, moved, z := r.bestValue, make([]float64, r.n), make([]float64, r.n)
	for step, k := r.reach(), 0; k < 20; step, k = step/4, k+1 {
		improved := false
		for _, side := range [...]float64{1, -1} {
			linalg.AddScaled(moved, r.at.x, side*step, d)
			r.h.project(z, moved)
			if value := r.value(z); value < least && r.beats(value) {
				lowest, least, improved = slices.Clone(z), value, true
			}
		}
		if lowest != nil && !improved {
			break
		}
	}
	return lowest
}
