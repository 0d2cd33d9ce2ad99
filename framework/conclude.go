package framework

import (
	"context"
	"fmt"
	"math"
	"time"
)

// An answer is what a run hands over to have its distance from the global minimum bounded.
type answer struct {
	// x is feasible, and value is objective + penalty there.
	x     []float64
	value float64
	// allowance is the largest gap that counts as closed. A bound that good needs no more work.
	allowance float64
	// relative is the part of the allowance that comes from gap_rel.
	relative float64
	// cut is nil unless the run ended at a kink. It belongs to the objective of split.
	cut   *cut
	split *model
	// witnesses are other feasible points of the run.
	witnesses [][]float64
}

// A cut is a convex combination of the objective's tangent planes at points near x: the plane through
// (x, value) with the given slope. spread is the same combination of those points' squared distances from x.
type cut struct {
	value, spread float64
	slope         []float64
	// rows, unless nil, has the slope that the plane gives each row of a linear model.
	rows []float64
	// residual is the stationarity that the plane shows.
	residual float64
}

// A certificate is the outcome of looking for a lower bound.
type certificate struct {
	bound Constant
	// missing says what a bound would need, if there is none.
	missing  string
	warnings []string
	// better is a feasible point with a lower value, if the search came across one.
	better []float64
}

func (r *run) answer(options Options) answer {
	a := answer{x: r.best(), value: r.bestValue, allowance: options.allowance(r.bestValue), witnesses: r.witnesses}
	a.relative = options.GapRel * math.Abs(r.bestValue)
	if r.bestIsAt {
		a.cut, a.split = r.cut, r.model
	}
	return a
}

// conclude finishes the best start: Auto's last improvements, the residual, the bound and the trace's last row.
// ctx is free of the time limit.
func (s *solver) conclude(ctx context.Context, a *attempt) {
	r := a.run
	if r == nil {
		return
	}
	if r.best() != nil && a.resumable() {
		a.proceed(r.ctx, func() {
			if s.improve(a); r.tol == 0 && a.resumable() && (s.algorithm == Auto || s.algorithm == PANOC) {
				a.proof, a.ending = nil, r.exhaust()
			}
		})
	}
	if r.best() != nil && !a.broken {
		// A residual or a bound that cannot be had leaves the answer as it is.
		if err := guard(func() { s.assess(ctx, a) }); err != nil && a.proof == nil && s.options.Certify {
			a.proof = &certificate{missing: fmt.Sprintf("the search for one was cut short: %v", err)}
		}
	}
	if err := guard(func() { r.publish(true) }); err != nil {
		a.ending = end(Failed, "%v", err)
	}
}

// resumable reports whether the attempt ended of its own accord.
func (a *attempt) resumable() bool {
	return a.ending.status == Converged || a.ending.status == Stalled
}

// improve lets Auto go on from a point that is not global, for as long as it finds a way down.
func (s *solver) improve(a *attempt) {
	if s.algorithm != Auto {
		return
	}
	r := a.run
	if a.index > 0 {
		a.ending = r.escapeAll(a.ending)
	}
	for tightened := false; s.options.Certify && a.resumable() && r.steps < r.maxIter; {
		var proof certificate
		if guard(func() { proof = s.certify(a.whole, r) }) != nil {
			return
		}
		a.proof = &proof
		gap := r.bestValue - proof.bound.Value
		switch {
		case s.options.closes(r.bestValue, proof.bound):
			return
		case proof.better != nil && a.whole.value(proof.better) < r.bestValue-r.gauge.noise(r.at):
			a.proof = nil
			r.jump(proof.better)
			a.ending = r.escapeAll(r.descend())
		case !tightened && a.ending.status == Converged && proof.bound.Known() && gap < 1e4*s.options.allowance(r.bestValue):
			tightened, a.proof = true, nil
			a.ending = r.tighten()
		default:
			return
		}
	}
}

// certify bounds the run's best point in the problem as posed.
func (s *solver) certify(whole *model, r *run) certificate {
	return whole.certify(r.answer(s.options))
}

func (s *solver) assess(ctx context.Context, a *attempt) {
	r, whole := a.run, a.whole
	if a.ending.status == Interrupted {
		if r.bestIsAt {
			a.residual = r.row.Residual
		}
		return
	}
	if r.ctx.Err() != nil { // The instances ended with the time limit. New ones get a moment to assess the answer.
		ctx, cancel := context.WithTimeout(ctx, max(s.options.TimeLimit/10, 100*time.Millisecond))
		defer cancel()
		whole = s.newModel(ctx)
		whole.evaluations = r.evaluations
		r.model = s.split(whole)
		r.gauge.m = r.model
	}
	a.residual = r.bestResidual()
	if status := a.ending.status; s.options.Certify && a.proof == nil && status != Failed && status != Diverged {
		proof := s.certify(whole, r)
		a.proof = &proof
	}
}
