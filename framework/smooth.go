package framework

import "math"

// How Auto descends on a smooth objective of no known structure.

// metKink ends the turn of a method that needs a smooth objective.
var metKink = &ending{}

// descendSmooth is PANOC. In few variables, Newton's method takes over where that is slow or stalls.
func (r *run) descendSmooth() *ending {
	switch {
	case r.n > differenceDim:
		return r.whileSmooth(math.MaxInt, r.panoc)
	case !r.h.coordinatewise:
		return r.descendCoupled()
	}
	budget := 200 + 10*r.n
	if r.h.absent() {
		budget *= 10
	}
	e := r.whileSmooth(budget, r.panoc)
	if !e.open() {
		return e
	}
	return r.whileSmooth(math.MaxInt, func() *ending { return r.drive(newNewton(r, newDifferenceCurvature(r))) })
}

// descendCoupled lets PANOC and the semismooth method take turns, for an h that couples the variables.
func (r *run) descendCoupled() *ending {
	for turn := 100 + r.n; ; turn += turn / 2 {
		e := r.whileSmooth(turn, r.panoc)
		if !e.open() {
			return e
		}
		before := r.bestValue
		if finish := r.drive(newSemismooth(r)); finish != handOver {
			return finish
		}
		if e != handOver && !(r.bestValue < before-r.gauge.noise(r.at)) {
			return r.judgeStuck()
		}
	}
}

// whileSmooth is within, and has the driver look out for kinks if the objective does not say that it has none.
func (r *run) whileSmooth(steps int, descend func() *ending) *ending {
	r.wary = smoothnessOf(r.f) == MaybeSmooth
	defer func() { r.wary = false }()
	e := r.within(steps, descend)
	if r.wary && (e.status == Stalled || e.status == Converged && r.cut != nil) && r.nearKink() {
		if r.kinked = true; e.status == Stalled {
			return metKink
		}
	}
	return e
}

// panoc is forward-backward with quasi-Newton directions. Where h is smooth, as it is inside a box, the backward
// step is not needed, and what is left is BFGS.
func (r *run) panoc() *ending {
	if r.f == nil {
		return r.descendImplicitly()
	}
	r.algorithm = PANOC
	if r.h.coordinatewise && !r.h.kinked && r.at.feasible && (r.h.lower == nil || r.n <= denseDim) {
		method := newQuasiNewton(r)
		method.interior = r.h.lower != nil
		if e := r.drive(method); e != handOver || r.steps >= r.handOverAt {
			return e
		}
	}
	return r.drive(newPanoc(r))
}
