package framework

import (
	"cmp"
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
)

// The ratios between successive strengths of a penalty, on a small problem and on a large one.
const fineRatio, coarseRatio = 0.95, 0.6

// descendByContinuation reaches a nonconvex penalty through a sequence of others, each solved from the answer to the
// last. A penalty that favours zeros begins so strong that the answer is 0, and lets the variables in one by one.
// One that favours the corners of a box begins at no strength, where the problem is as convex as the objective.
func (r *run) descendByContinuation() *ending {
	scalable, ok := r.nonconvexPenalty()
	switch {
	case !ok:
		return r.descendFromZero()
	case !r.at.sound() || r.kinked && newMultipliers(r) != nil: // Its widths are a continuation of their own.
		return r.descend()
	}
	r.structuredCurvature()
	ratio := coarseRatio
	if r.cheap() {
		ratio = fineRatio
	}
	// The path and the plain descent often end at different minima. A start of the user's own choosing comes first.
	x0, pathFirst := slices.Clone(r.at.x), linalg.MaxNorm(r.at.x) == 0
	if pathFirst {
		r.followPath(scalable, ratio)
	}
	e := r.descend()
	if !r.mayGoOn(e) || pathFirst && !r.cheap() && r.source != nil { // The path was a pass over large data.
		return e
	}
	scout := r.scout(x0, scoutTol, 4*scoutSteps)
	if !pathFirst {
		scout.followPath(scalable, ratio)
	}
	return r.followScout(scout, e)
}

// descendFromZero is descend, by continuation if a weak convex penalty is all that picks among the many exact fits of a
// wide design. Starting cold, every variable would come in, and they would leave again only one by one.
func (r *run) descendFromZero() *ending {
	scalable, ok := r.h.penalty.(Scalable)
	if !ok || !r.h.kinked || r.kinked || linalg.MaxNorm(r.at.x) > 0 || !r.at.sound() {
		return r.descend()
	}
	if source := r.structuredCurvature(); source != nil && source.rank() < r.n && r.silencingFactor(scalable) > 300 {
		r.followPath(scalable, coarseRatio)
	}
	return r.descend()
}

// nonconvexPenalty returns the penalty if it has a strength, is not known to be convex, and has an objective beside it.
func (r *run) nonconvexPenalty() (Scalable, bool) {
	scalable, ok := r.h.penalty.(Scalable)
	modulus := r.penaltyModulus()
	return scalable, ok && r.f != nil && (!modulus.Known() || modulus.Value > 0)
}

// followPath solves roughly at strengths that differ by the ratio, and steps to each answer. It skips some rather than
// use up the steps that the last descent needs.
func (r *run) followPath(penalty Scalable, ratio float64) {
	path := r.scout(make([]float64, r.n), 1e-3, 0)
	if !path.at.sound() {
		return
	}
	factors := path.strengths(penalty, ratio)
	for k, factor := range factors {
		path.repenalize(penalty.Scaled(factor))
		if e := path.stage(); e.status == Failed || e.status == Diverged {
			return
		}
		if r.kinked, r.algorithm = path.kinked, path.algorithm; r.steps < r.maxIter/4 || k == len(factors)-1 {
			r.adopt(path.at)
		}
	}
}

// stage solves roughly. Where Newton's method serves, a step or two does, and nothing need be measured.
func (r *run) stage() *ending {
	large := evaluationCost(r.f, r.n) > cheapEvaluation
	if r.source != nil {
		r.algorithm = coordinateAlgorithm
		steps := 4
		if large {
			steps = 1
		}
		var e *ending
		for m := newNewton(r, r.source); e == nil && steps > 0 && !m.exact; steps-- {
			if e = m.step(r); e == nil {
				r.advance()
			}
		}
		if e != handOver {
			return cmp.Or(e, stuck)
		}
	}
	if r.maxIter = r.steps + 100; large {
		r.maxIter = r.steps + 20
	}
	return r.descend()
}

// strengths returns the factors of λ on the way to 1, which is not among them.
func (r *run) strengths(penalty Scalable, ratio float64) []float64 {
	const most = 100
	first := 1e-3
	var factors []float64
	if _, boxed := penalty.(Box); boxed {
		factors = []float64{0}
	} else {
		first = r.silencingFactor(penalty)
	}
	count := min(most, math.Ceil(math.Abs(math.Log(first)/math.Log(ratio))))
	for k := 1.0; k < count; k++ {
		factors = append(factors, math.Pow(first, 1-k/count))
	}
	return factors
}

// silencingFactor is about the least factor of λ at which a step from the current point pays no penalty.
func (r *run) silencingFactor(penalty Scalable) float64 {
	metric := r.shape.metric()
	if metric == nil {
		metric = r.probedMetric(r.at.x)
	}
	factor, z, forward := 1.0, make([]float64, r.n), make([]float64, r.n)
	for ; factor < 1e12; factor *= 1.5 {
		h := r.withPenalty(penalty.Scaled(factor)).h
		if h.coordinatewise {
			for i, x := range r.at.x {
				z[i] = h.minimizeAt(i, x, r.at.slope[i], metric[i]/2)
			}
		} else {
			t := 1 / slices.Max(metric)
			linalg.AddScaled(forward, r.at.x, -t, r.at.slope)
			h.prox(z, forward, t)
		}
		if r.h.eval(z, nil) <= r.h.eval(r.at.x, nil) {
			break
		}
	}
	return factor
}

// repenalize goes on from the current point with another penalty.
func (r *run) repenalize(penalty Penalty) {
	r.model = r.withPenalty(penalty)
	r.gauge.m, r.measuredAt = r.model, -1
	r.at.value = r.at.f + r.h.eval(r.at.x, nil)
	r.bestIsAt, r.bestValue, r.bestX = r.at.feasible, r.at.value, nil
	if !r.at.feasible {
		r.bestValue = math.Inf(1)
	}
}

// adopt steps to a point of a run with another penalty, if a step is left.
func (r *run) adopt(p *point) {
	if r.steps < r.maxIter && p.feasible {
		r.next.set(p)
		r.next.value = p.f + r.h.eval(p.x, nil)
		r.advance()
	}
}
