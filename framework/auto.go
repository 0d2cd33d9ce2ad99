package framework

import (
	"math"
	"slices"
)

// The methods that Auto picks from, beside those that a Problem can name.
const (
	coordinateAlgorithm  Algorithm = "coordinate"
	lanczosAlgorithm     Algorithm = "lanczos"
	multipliersAlgorithm Algorithm = "multipliers"
	subgradientAlgorithm Algorithm = "subgradient"
)

const (
	// innerMaxIter limits a run that serves another.
	innerMaxIter = 10000
	// denseDim is the largest number of variables for which a method may keep an n×n matrix of its own making.
	denseDim = 300
	// differenceDim is the largest number of variables for which Auto builds a Hessian from differences.
	differenceDim = 600
	// fewDim is the largest number of variables for which Auto spends a second descent on making sure.
	fewDim = 40
)

// auto solves from the current iterate. Only the first start looks beyond its own valley: random ones exist to
// find other valleys, and land on no saddles.
func (r *run) auto(first bool) *ending {
	if !first {
		return r.descend()
	}
	x0 := slices.Clone(r.at.x)
	e := r.descendByContinuation()
	if r.algorithm == PANOC && r.n <= fewDim && !r.kinked && r.mayGoOn(e) && !convexLosses(r.f) {
		scout := r.scout(x0, max(r.tol, 1e-10), 4*r.steps+scoutSteps)
		scout.gait = otherGait
		e = r.followScout(scout, e)
	}
	return r.escapeAll(e)
}

// descend finds a stationary point, with the method that suits the problem's structure.
func (r *run) descend() *ending {
	if r.f == nil {
		return r.descendImplicitly()
	}
	if m := r.trustRegion(); m != nil {
		r.algorithm = lanczosAlgorithm
		return r.drive(m)
	}
	if r.kinked {
		return r.descendKinked()
	}
	if source := r.structuredCurvature(); source != nil {
		r.algorithm = coordinateAlgorithm
		e := r.drive(newNewton(r, source))
		if e.status == Stalled && !e.final {
			return r.afterStall()
		}
		if e != handOver {
			return e
		}
	}
	e := r.descendSmooth()
	if e == metKink || e.open() && smoothnessOf(r.f) == MaybeSmooth {
		return r.descendKinked()
	}
	return e
}

// afterStall gives PANOC a short try where Newton's method has stalled.
func (r *run) afterStall() *ending {
	e := r.within(100, r.panoc)
	if e == handOver {
		e = r.judgeStuck()
	}
	if gram, ok := r.source.(*gramCurvature); ok && !gram.kept.exact && e.open() {
		e.message += "; if a plane separates some of the classes there is no minimiser, so add a penalty such as l2"
	}
	return e
}

// descendImplicitly minimises an h that stands alone.
func (r *run) descendImplicitly() *ending {
	return newPaperStep(r, PPA, nil, AutoPolicy()).run(r, 0, 1)
}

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
	if !e.open() && !r.doubts(e) {
		return e
	}
	return r.whileSmooth(math.MaxInt, func() *ending { return r.drive(newNewton(r, newDifferenceCurvature(r))) })
}

// descendCoupled lets PANOC and the semismooth method take turns, for an h that couples the variables.
func (r *run) descendCoupled() *ending {
	for turn := 100 + r.n; ; turn += turn / 2 {
		e := r.whileSmooth(turn, r.panoc)
		if !e.open() && !r.doubts(e) {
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

// doubts reports that PANOC's convergence is worth confirming. In a narrow valley its steps can be short far from
// the end, and Newton's are not.
func (r *run) doubts(e *ending) bool {
	return e.status == Converged && r.n <= fewDim && r.cut == nil && r.tol < scoutTol && r.steps < r.maxIter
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

// within gives a descent so many steps, and returns handOver if it needs more.
func (r *run) within(steps int, descend func() *ending) *ending {
	outer := r.handOverAt
	r.handOverAt = r.steps + min(steps, outer-r.steps)
	defer func() { r.handOverAt = outer }()
	return descend()
}

// tighten goes on past tol, for a gap that a more exact answer may close.
func (r *run) tighten() *ending {
	tol := r.tol
	r.tol = min(tol, max(1e-4*tol, 4*epsilon))
	e := r.descend()
	r.tol = tol
	if e.status == Diverged || e.status == Failed {
		return e
	}
	r.measuredAt = -1
	if verdict := r.judgeStuck(); verdict.status == Converged || e.status != MaxIter {
		return verdict
	}
	return e
}

// exhaust takes the steps that are left, which is what tol = 0 asks for.
func (r *run) exhaust() *ending {
	if r.f == nil {
		return r.descendImplicitly()
	}
	algorithm := r.algorithm
	defer func() { r.algorithm = algorithm }()
	return newPaperStep(r, FB, plainSlope{}, AutoPolicy()).run(r, 0, 1)
}

// plainSlope selects aᶠ = 0.
type plainSlope struct{}

func (plainSlope) Select(*Selection) (float64, error) { return 0, nil }

// minimize finds a local minimiser from x0 by a silent run of Auto.
func (m *model) minimize(x0 []float64, tol float64, maxIter int) (*run, *ending) {
	r := newRun(m, tol, maxIter)
	r.begin(x0)
	return r, r.descend()
}

// minimizeGlobally is minimize with all of Auto's ways out of a poor stationary point.
func (m *model) minimizeGlobally(x0 []float64, tol float64) (*run, *ending) {
	r := newRun(m, tol, innerMaxIter)
	r.begin(x0)
	return r, r.auto(true)
}

// scout begins a silent run from x0 that shares what this one has learnt of the curvature.
func (r *run) scout(x0 []float64, tol float64, maxIter int) *run {
	inner := newRun(r.model, tol, maxIter)
	inner.source, inner.kinked, inner.effort = r.source, r.kinked, r.effort
	inner.begin(x0)
	return inner
}

// beats reports that a value is lower than the best one by more than rounding.
func (r *run) beats(value float64) bool {
	return value < r.bestValue-max(r.gauge.noise(r.at), 1e-12*math.Abs(r.bestValue))
}

// enter takes a plain step from a start outside the set, for the methods that only move inside it.
func (r *run) enter() *ending {
	r.h.project(r.next.x, r.at.x)
	r.evaluate(r.next)
	return nil
}
