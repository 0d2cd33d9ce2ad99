package framework

import (
	"math"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// Far out in a flat valley the slope is small beside what it is made of, so the residual is small although x is no
// minimiser. The tests here look along the way that the run has come.

// stillFalling reports that the value goes on falling, at a fair share of its rate so far, beyond the current point.
func (r *run) stillFalling() bool {
	drop := r.originValue - r.at.value
	if r.origin == nil || r.f == nil || !(drop > 0) || numeric.Finite(r.shape.region().Radius) {
		return false
	}
	// The slope alone settles it at no cost, unless h takes back what f gives.
	beyond, z := r.gauge.ahead, r.gauge.moved
	linalg.AddScaled(beyond, r.at.x, -1, r.origin)
	if !(linalg.Dot(r.at.slope, beyond) < -drop/8) {
		return false
	}
	const share = 1.0 / 64
	linalg.AddScaled(beyond, r.at.x, share, beyond)
	r.h.project(z, beyond)
	linalg.AddScaled(beyond, z, -1, r.at.x)
	change := linalg.Dot(r.at.slope, beyond) + r.h.eval(z, nil) - r.h.eval(r.at.x, nil)
	limit, noise := -share*drop/8, r.gauge.noise(r.at)
	return change < limit-share*noise && r.value(z) < r.at.value+limit+noise
}

// fading ends a run whose objective has all but vanished while x is still on its way out, as with a logistic loss on
// classes that a plane separates. There the infimum is not attained, and no number of steps will converge.
func (r *run) fading() *ending {
	if r.origin == nil || !(r.at.f > 0 && r.at.f < max(1e-20*min(1, r.originValue), 1e-13*r.at.value)) || !(r.row.Residual > max(r.tol, 1e-6)) {
		return nil
	}
	// This rate is the exponent of an exponential tail. Near a true zero of the objective it is far larger.
	rate := -linalg.Dot(r.at.slope, r.at.x) / r.at.f
	if !(rate > 20 && rate < 1e3) || numeric.Finite(r.shape.region().Radius) {
		return nil
	}
	linalg.Scale(r.gauge.ahead, 4, r.at.x)
	if beyond := r.eval(r.gauge.ahead, nil); !(beyond >= 0 && beyond < 1e-9*r.at.f) {
		return nil
	}
	e := end(Stalled, "the objective has fallen to %.2g and goes on falling as x grows, so there is no minimiser "+
		"(a plane may separate the classes); add a penalty such as l2, or a set", r.at.f)
	e.final = true
	return e
}

// runaway ends a run that has come down a valley with no end: one that falls at the same rate for as far out as
// its curvature can be told from rounding.
func (r *run) runaway(falling bool) *ending {
	const flatToRounding = 2e12
	if r.origin == nil || r.gauge.floor > math.Inf(-1) || numeric.Finite(r.shape.region().Radius) {
		return nil
	}
	drop, stiffness := r.originValue-r.at.value, 0.0
	for i, x := range r.at.x {
		stiffness += math.Abs(x) * r.gauge.stiffness[i]
	}
	if !(drop > 0 && linalg.MaxNorm(r.at.x) > 1e6*linalg.MaxNorm(r.origin)) {
		return nil
	}
	if stretch := flatToRounding * drop / stiffness; stretch > 1 {
		if !falling {
			return nil
		}
		beyond, z := r.gauge.ahead, r.gauge.moved
		linalg.AddScaled(beyond, r.at.x, -1, r.origin)
		linalg.AddScaled(beyond, r.origin, stretch, beyond)
		if r.h.project(z, beyond); !(r.value(z) < r.originValue-stretch*drop/2) {
			return nil
		}
	}
	return end(Diverged, "x has grown to %.3g along a direction in which the objective falls and is flat to rounding: "+
		"the problem is unbounded below; add a set or a penalty", linalg.MaxNorm(r.at.x))
}
