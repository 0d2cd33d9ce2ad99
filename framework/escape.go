package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
	"github.com/phirun/phirun/internal/steprule"
)

const (
	// scoutTol is enough to tell one valley's depth from another's.
	scoutTol = 1e-6
	// scoutSteps limits a look into another valley.
	scoutSteps = 300
	maxEscapes = 100
)

// mayGoOn reports whether a descent ended of its own accord, with steps to spare.
func (r *run) mayGoOn(e *ending) bool {
	return (e.status == Converged || e.status == Stalled && !e.final) && r.steps < r.maxIter && r.best() != nil
}

// escapeAll leaves the stationary point at which a descent ended, for as long as it finds a lower one.
func (r *run) escapeAll(e *ending) *ending {
	for returns, k := 0, 0; k < maxEscapes && r.mayGoOn(e); k++ {
		x := r.bestX
		if r.bestIsAt || r.levelWithBest() {
			x = r.wayDown()
		} else if returns++; returns > 2 { // Every descent from the best point ends above it.
			r.returnToBest()
			return r.judgeStuck()
		}
		if x == nil {
			break
		}
		r.jump(x)
		e = r.descend()
	}
	return e
}

// wayDown returns a feasible point that beats the current one, or nil.
func (r *run) wayDown() []float64 {
	if r.trustRegion() != nil {
		return nil
	}
	if x := r.leaveSaddle(); x != nil {
		return x
	}
	if x := r.longStep(); x != nil {
		return x
	}
	return r.shake()
}

// shake solves with a weaker or a stronger penalty, which changes the pattern of zeros, and comes back from there.
func (r *run) shake() []float64 {
	scalable, ok := r.nonconvexPenalty()
	if !ok {
		return nil
	}
	for _, factor := range [...]float64{0.7, 1.4, 0.4, 2.5, 0.15} {
		if !r.cheap() {
			break
		}
		away := r.scout(r.at.x, 1e-3, scoutSteps)
		away.frugal = true
		away.repenalize(scalable.Scaled(factor))
		if away.descend(); away.best() == nil || sameZeros(away.best(), r.at.x) && r.h.lower == nil {
			continue
		}
		if x := r.scouted(r.scout(away.best(), scoutTol, scoutSteps)); x != nil {
			return x
		}
	}
	return nil
}

// followScout lets a scout descend, and goes on from its answer if that is the lower one.
func (r *run) followScout(scout *run, e *ending) *ending {
	if x := r.scouted(scout); x != nil {
		r.jump(x)
		return r.descend()
	}
	return e
}

// scouted lets a scout descend, and returns its answer if that beats this run's.
func (r *run) scouted(scout *run) []float64 {
	if !scout.at.sound() {
		return nil
	}
	scout.frugal = r.cheap()
	if scout.descend(); r.beats(scout.bestValue + scoutTol*1e-3*math.Abs(scout.bestValue)) {
		return scout.best()
	}
	return nil
}

// longStep tries ever longer forward-backward steps. Where h is not convex, a point can be fixed under every short
// step, as 0 always is for l0, and yet be left by a long one.
func (r *run) longStep() []float64 {
	if r.convexBackward() {
		return nil
	}
	if r.algorithm == coordinateAlgorithm && !r.cheap() { // Its steps are already exact along each coordinate.
		return nil
	}
	scouts := 8
	x, forward := slices.Clone(r.at.x), make([]float64, r.n)
	z, last := make([]float64, r.n), slices.Clone(x)
	t := r.safeStep()
	for range 40 {
		t *= 1.5
		linalg.AddScaled(forward, x, -t, r.at.slope)
		if r.h.prox(z, forward, t); r.gauge.near(last, z, 1e-3) {
			continue
		}
		if r.beats(r.value(z)) {
			return z
		}
		if scouts > 0 && r.cheap() && !sameZeros(last, z) && nonzeros(z) <= 2*nonzeros(x)+20 {
			scouts--
			if lower := r.scouted(r.scout(z, scoutTol, scoutSteps)); lower != nil {
				return lower
			}
		}
		copy(last, z)
	}
	return nil
}

func nonzeros(x []float64) (count int) {
	for _, v := range x {
		if v != 0 {
			count++
		}
	}
	return count
}

func sameZeros(x, y []float64) bool {
	return slices.EqualFunc(x, y, func(a, b float64) bool { return (a == 0) == (b == 0) })
}

// safeStep is about the longest step along the slope that the objective's curvature allows.
func (r *run) safeStep() float64 {
	product := make([]float64, r.n)
	r.hessian(r.at.x).apply(product, r.at.slope)
	if t := linalg.Norm(r.at.slope) / linalg.Norm(product); t > 0 && numeric.Finite(t) {
		return t / 2
	}
	return 1e-3 * steprule.First(r.at.x, r.at.slope)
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
