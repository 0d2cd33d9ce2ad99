package framework

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// The driver's judgement of an iterate: whether the run ends there, and with which status.

// inspect ends the run at the current iterate if it is unsound, stationary or the last one allowed.
func (r *run) inspect(m method) *ending {
	if r.at.value-r.at.value != 0 || r.row.StepNorm > r.far {
		if e := r.unsound(); e != nil {
			return e
		}
	}
	if r.origin == nil && r.at.feasible {
		r.origin, r.originValue = slices.Clone(r.at.x), r.at.value
	}
	last := r.steps >= r.maxIter
	if !last && !r.sampled() {
		return nil
	}
	if r.tol > 0 || r.watch.trace != nil || r.watch.observe != nil {
		r.measure(r.due())
	}
	if r.tol > 0 && r.at.feasible && (last || r.row.Residual <= r.tol && m.settled()) {
		if r.measure(true); r.row.Residual <= r.tol {
			if e := r.stationary(); e != nil {
				return e
			}
		}
	}
	if !last {
		if r.tol > 0 && r.at.f < 1e-20+1e-13*r.at.value {
			return r.fading()
		}
		return nil
	}
	if r.tol == 0 {
		return end(MaxIter, "took all %d steps; tol = 0 turns the convergence test off", r.steps)
	}
	if r.row.Residual <= r.tol && r.at.feasible {
		return end(MaxIter, "took all %d steps; %s", r.steps, r.shortfall())
	}
	return end(MaxIter, "took all %d steps, and the residual %.2g is still above tol = %.2g; raise max_iter",
		r.steps, r.row.Residual, r.tol)
}

// due reports whether the gauge's calibration is old. It is renewed ever more rarely, so it costs next to nothing.
func (r *run) due() bool {
	if r.tol == 0 {
		return r.steps >= max(1, 16*r.calibratedAt)
	}
	return r.steps >= max(1, 4*r.calibratedAt)
}

// measure puts the current iterate's residual in its row, with a fresh calibration if asked.
func (r *run) measure(fresh bool) {
	if fresh && r.calibratedAt != r.steps && r.at.feasible {
		r.gauge.calibrate(r.at, 2)
		r.calibratedAt, r.measuredAt = r.steps, -1
	}
	if r.measuredAt != r.steps {
		r.row.Residual, r.measuredAt = r.gauge.residual(r.at), r.steps
		if r.cut != nil && r.cut.residual < r.row.Residual {
			r.row.Residual = r.cut.residual
		}
	}
}

// stationary judges an iterate whose residual meets tol. It returns nil if the run should go on all the same.
func (r *run) stationary() *ending {
	falling := r.stillFalling()
	if e := r.runaway(falling); e != nil || falling {
		return e
	}
	// Near a minimiser the values differ by rounding alone, and the stationary iterate is the more exact one.
	if r.levelWithBest() {
		r.bestIsAt, r.bestValue = true, r.at.value
	}
	if !r.bestIsAt { // The word must be true of the point that is reported.
		return nil
	}
	return end(Converged, "the residual %.2g is within tol = %.2g", r.row.Residual, r.tol)
}

// levelWithBest reports that only rounding puts the current value above the best one, if anything does.
func (r *run) levelWithBest() bool { return r.at.value <= r.bestValue+r.gauge.noise(r.at) }

// shortfall says why a residual within tol was not convergence.
func (r *run) shortfall() string {
	if !r.levelWithBest() {
		return fmt.Sprintf("the last point is stationary with the value %.10g, but an earlier one, which is reported, "+
			"was lower; try shorter steps", r.at.value)
	}
	return "the value still falls along a nearly flat valley, so the problem is ill-conditioned or unbounded; add a penalty or a set"
}

// judgeStuck tells convergence from a stall.
func (r *run) judgeStuck() *ending {
	if r.measure(true); math.IsNaN(r.row.Residual) {
		if e := cmp.Or(r.slopeFault(), r.proxFault()); e != nil {
			return e
		}
	}
	if r.at.feasible && !(r.row.Residual <= r.tol) {
		r.row.Residual = min(r.row.Residual, r.closerLook())
	}
	if r.at.feasible && r.row.Residual <= r.tol {
		if e := r.stationary(); e != nil {
			return e
		}
		return end(Stalled, "the steps vanished at step %d; %s", r.steps, r.shortfall())
	}
	advice := "try longer steps or another policy"
	if r.algorithm != PPA && r.algorithm != FB && r.algorithm != PSG {
		advice = "rounding may allow no more, so try a larger tol, or test the slope with phirun check"
	}
	return end(Stalled, "the steps vanished at step %d with the residual %.2g above tol = %.2g; %s",
		r.steps, r.row.Residual, r.tol, advice)
}

// closerLook measures a point that no step can improve, in the ways that are too dear or too lenient for every step.
func (r *run) closerLook() float64 {
	// A minimiser that is 0 up to rounding has no size of its own to be measured against.
	relaxed := newGauge(r.model, numeric.Filled(r.n, 1e-3), r.tol)
	relaxed.calibrate(r.at, 2)
	residual := math.Inf(1)
	if linalg.MaxNorm(r.at.x) < 1e-12 {
		residual = relaxed.residual(r.at)
	}
	if smoothnessOf(r.f) != Smooth && !(residual <= r.tol) {
		residual = min(residual, r.kinkResidual())
	}
	return residual
}

// unsound explains a value that is not finite, or a step that is out of all proportion.
func (r *run) unsound() *ending {
	value, size := r.at.value, linalg.MaxNorm(r.at.x)
	const advice = "the problem may be unbounded below, or the steps too long; add a set or a penalty, or lower gamma"
	switch {
	case !r.at.feasible && (numeric.Finite(r.at.f) || r.steps == 0) && numeric.Finite(size):
		return nil // Outside the penalty's domain, or a start outside the set: a step can still bring it back.
	case r.steps > 0 && size <= r.far/4 && math.IsInf(value, -1):
		return end(Diverged, "at step %d the value is -Inf, so the problem is unbounded below; add a set or a penalty", r.steps)
	case r.steps > 0 && size > r.far/4:
		return end(Diverged, "at step %d the value is %.3g and x has grown to %.3g: %s", r.steps, value, size, advice)
	case r.steps == 0:
		return end(Failed, "the value at x0 is %v; choose a start where the objective is finite", value)
	case math.IsInf(value, 1):
		return end(Diverged, "the value overflowed or left its domain at step %d; lower gamma, or add a set", r.steps)
	case math.IsNaN(size):
		return end(Failed, "step %d led to a NaN in x; test the slope and the prox with phirun check", r.steps-1)
	}
	return end(Failed, "the value is NaN at step %d; lower gamma, or add a set that keeps x in the objective's domain", r.steps)
}

// slopeFault ends a run whose current slope is of no use.
func (r *run) slopeFault() *ending {
	if numeric.Finite(linalg.MaxNorm(r.at.slope)) {
		return nil
	}
	return end(Failed, "the slope at step %d is NaN or infinite; choose another start, or test it with phirun check", r.steps)
}

// proxFault ends a run whose penalty or set turns the current point into NaN.
func (r *run) proxFault() *ending {
	if r.h.prox(r.gauge.moved, r.at.x, 1); numeric.Finite(linalg.MaxNorm(r.gauge.moved)) {
		return nil
	}
	return end(Failed, "the prox or the projection gave a NaN or an infinity at step %d; test it with phirun check", r.steps)
}

// bestResidual measures the best iterate.
func (r *run) bestResidual() float64 {
	if r.bestIsAt {
		r.measure(true)
		return r.row.Residual
	}
	copy(r.next.x, r.bestX)
	r.evaluate(r.next)
	r.gauge.calibrate(r.next, 2)
	return r.gauge.residual(r.next)
}
