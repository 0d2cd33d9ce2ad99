package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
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
	// frugal means that the run is a second thought, and may be given up.
	frugal bool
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
	if r.bestIsAt = r.at.feasible && numeric.Finite(r.at.value); r.bestIsAt {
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
		if r.overspent() {
			return end(MaxIter, "given up")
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
	if r.at.value <= r.bestValue && r.at.feasible && numeric.Finite(r.at.value) {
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

// best returns the best feasible iterate, or nil.
func (r *run) best() []float64 {
	if r.bestIsAt {
		return r.at.x
	}
	return r.bestX
}

// within gives a descent so many steps, and returns handOver if it needs more.
func (r *run) within(steps int, descend func() *ending) *ending {
	outer := r.handOverAt
	r.handOverAt = r.steps + min(steps, outer-r.steps)
	defer func() { r.handOverAt = outer }()
	return descend()
}

// enter takes a plain step from a start outside the set, for the methods that only move inside it.
func (r *run) enter() *ending {
	r.h.project(r.next.x, r.at.x)
	r.evaluate(r.next)
	return nil
}
