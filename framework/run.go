package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
)

// A method only steps. The run that drives it owns stopping, counting, the best point and the observers.
type method interface {
	// step fills r.next with the iterate after r.at, or says why there is none. It returns stuck if it can make no
	// more progress, and leaves it to the run to judge whether that is convergence.
	step(r *run) *ending
	// settled reports that the method itself expects little more, so that a small residual may end the run.
	settled() bool
}

var (
	stuck = &ending{status: Stalled}
	// handOver ends a method's turn and not the run. It has no status, and whoever asked for it must act on it.
	handOver = &ending{}
)

// A run is one start's way from x₀ to its end. Several methods may drive it in turn.
type run struct {
	*model
	tol     float64
	maxIter int
	// handOverAt is the step at which the current method's turn ends.
	handOverAt int
	// source is the objective's curvature, once a method has asked for it.
	source curvatureSource
	gait   gait
	// effort counts the multiplications outside evaluations. Scouts add to it.
	effort *float64
	// kinked means that the objective has, or has shown, kinks.
	kinked bool
	// wary makes the driver look for a kink now and then, and end the method's turn at one.
	wary bool
	// algorithm names the method that took the last step.
	algorithm Algorithm

	// steps is n, the number of the iterate at. A method builds the next one in next.
	steps    int
	at, next *point
	// row describes at. A method with aₙ, γₙ and aₙᶠ writes them there.
	row Iterate
	// far is the length of step that counts as divergence.
	far float64
	// origin is the first feasible iterate, with its value.
	origin      []float64
	originValue float64

	// The best feasible iterate is at if bestIsAt, and otherwise bestX, which is nil until there is one.
	bestIsAt  bool
	bestX     []float64
	bestValue float64

	gauge *gauge
	// calibratedAt and measuredAt are the steps at which the gauge was last calibrated and read.
	calibratedAt, measuredAt int
	// stride, a power of two, spaces the iterates that are measured and traced.
	stride int
	// cut is a minorant made of several slopes around at, where it is a kink, or nil.
	cut *cut
	// nextCut is that of next, for a method that has one.
	nextCut *cut

	watch watch
	// witnesses are a few of the run's points, to hold declared constants against.
	witnesses [][]float64
}

// watch is who looks at a run. Any part may be nil.
type watch struct {
	trace     *trace
	observe   func(Iterate)
	progress  func(steps int)
	solutions [][]float64
	witness   bool
}

func newRun(m *model, tol float64, maxIter int) *run {
	return &run{
		model: m, tol: tol, maxIter: maxIter, at: newPoint(m.n), next: newPoint(m.n),
		bestValue: math.Inf(1), calibratedAt: -1, measuredAt: -1, stride: 1, effort: new(float64),
		kinked: smoothnessOf(m.f) == Kinked, handOverAt: math.MaxInt, gait: evenGait,
	}
}

// begin evaluates the start.
func (r *run) begin(x0 []float64) {
	copy(r.at.x, x0)
	r.at.value = math.NaN()
	r.resetRow(math.NaN())
	r.far = 1e40 * max(1, linalg.MaxNorm(x0))
	r.gauge = newGauge(r.model, x0, r.tol)
	inside := r.h.contains(r.at.x)
	r.evaluate(r.at)
	r.at.feasible = r.at.feasible && inside
	if r.bestIsAt = r.at.feasible && finite(r.at.value); r.bestIsAt {
		r.bestValue = r.at.value
	}
}

func (r *run) resetRow(stepNorm float64) {
	nan := math.NaN()
	row := &r.row
	row.Residual, row.A, row.Gamma, row.Af, row.StepNorm = nan, nan, nan, nan, stepNorm
}

// drive steps with a method until the run ends or the method is stuck.
func (r *run) drive(m method) *ending {
	for {
		if e := r.inspect(m); e != nil {
			return e
		}
		if r.steps >= r.handOverAt {
			return handOver
		}
		if r.wary && r.steps&63 == 63 && r.nearKink() {
			return metKink
		}
		switch e := m.step(r); {
		case e == stuck:
			return r.judgeStuck()
		case e != nil:
			return e
		}
		r.advance()
	}
}

// advance makes r.next the current iterate.
func (r *run) advance() {
	if r.sampled() || r.watch.observe != nil {
		r.publish(r.sampled())
	}
	left := r.at
	r.at, r.next, r.cut, r.nextCut = r.next, r.at, r.nextCut, nil
	r.steps++
	r.resetRow(linalg.Distance(r.at.x, left.x))
	if r.at.value <= r.bestValue && r.at.feasible && finite(r.at.value) {
		r.bestIsAt, r.bestValue = true, r.at.value
	} else if r.bestIsAt {
		r.bestIsAt, r.bestX = false, append(r.bestX[:0], left.x...)
	}
	if r.steps > fullTraceSteps*r.stride {
		r.stride *= 2
		if r.watch.trace != nil {
			r.watch.trace.thin(r.stride)
		}
	}
}

// jump takes one step to a feasible x, found by other means than the current method's.
func (r *run) jump(x []float64) {
	copy(r.next.x, x)
	r.evaluate(r.next)
	r.advance()
}

func (r *run) sampled() bool { return r.steps&(r.stride-1) == 0 }

// publish shows the current iterate to the observers, once all of its row is known.
func (r *run) publish(keep bool) {
	w := &r.watch
	if w.progress != nil && keep && (r.steps&63 == 0 || r.n > 500) {
		w.progress(r.steps)
	}
	if w.witness && r.steps&(r.steps-1) == 0 && r.at.feasible && len(r.witnesses)*r.n < 1<<20 {
		r.witnesses = append(r.witnesses, slices.Clone(r.at.x))
	}
	if w.trace == nil && w.observe == nil {
		return
	}
	r.row.N, r.row.Value, r.row.X, r.row.Distance = r.steps, r.at.value, r.at.x, distanceTo(w.solutions, r.at.x)
	if w.trace != nil && keep {
		w.trace.add(&r.row)
	}
	if w.observe != nil {
		w.observe(r.row)
	}
}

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
		return end(MaxIter, "took all %d steps, and the value still falls along a nearly flat valley; raise max_iter, "+
			"or add a set in case the problem is unbounded", r.steps)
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
	if r.at.value <= r.bestValue+r.gauge.noise(r.at) {
		r.bestIsAt, r.bestValue = true, r.at.value
	}
	if !r.bestIsAt {
		return end(Converged, "the residual %.2g is within tol = %.2g at the value %.10g, but an earlier iterate, "+
			"which is the one reported, was lower; try shorter steps", r.row.Residual, r.tol, r.at.value)
	}
	return end(Converged, "the residual %.2g is within tol = %.2g", r.row.Residual, r.tol)
}

// judgeStuck tells convergence from a stall.
func (r *run) judgeStuck() *ending {
	r.measure(true)
	if r.at.feasible && !(r.row.Residual <= r.tol) {
		r.row.Residual = min(r.row.Residual, r.closerLook())
	}
	if r.at.feasible && r.row.Residual <= r.tol {
		if e := r.stationary(); e != nil {
			return e
		}
		return end(Stalled, "the steps vanished at step %d, though the value still falls along a nearly flat valley; "+
			"the problem is ill-conditioned or unbounded, so add a penalty or a set", r.steps)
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
	relaxed := newGauge(r.model, filled(r.n, 1e-3), r.tol)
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
	case !r.at.feasible && (finite(r.at.f) || r.steps == 0) && finite(size):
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
	if finite(linalg.MaxNorm(r.at.slope)) {
		return nil
	}
	return end(Failed, "the slope at step %d is NaN or infinite; choose another start, or test it with phirun check", r.steps)
}

// best returns the best feasible iterate, or nil.
func (r *run) best() []float64 {
	if r.bestIsAt {
		return r.at.x
	}
	return r.bestX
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
