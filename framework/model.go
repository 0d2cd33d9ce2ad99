package framework

import (
	"context"
	"math"
	"sync"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// A model is a problem f + h as one goroutine computes with it. Its methods abort when a component fails or the
// context ends, so they run under guard.
type model struct {
	ctx  context.Context
	done <-chan struct{}
	// n counts the variables, with any intercept.
	n int
	// f is the objective, or nil.
	f Objective
	h *backward
	// evaluations is shared with the models derived from this one.
	evaluations *int
	shape       *shape
}

// shape is what the starts of a problem work out once, on demand, and share.
type shape struct {
	region func() Region
	// quadratic is nil unless the objective is one.
	quadratic func() *quadraticForm
	// hessian is 2Q row by row.
	hessian func() []float64
	// metric is knownMetric.
	metric func() []float64
}

func newShape(f Objective, penalty Penalty, set Set, n int) *shape {
	s := &shape{
		region:    sync.OnceValue(func() Region { return regionOf(penalty, set, n-intercepts(f), n) }),
		quadratic: sync.OnceValue(func() *quadraticForm { return quadraticOf(f, n) }),
		metric:    sync.OnceValue(func() []float64 { return knownMetric(f, n) }),
	}
	s.hessian = sync.OnceValue(func() []float64 {
		entries := make([]float64, n*n)
		s.quadratic().q.Each(func(i, j int, v float64) { entries[i*n+j] = 2 * v })
		return entries
	})
	return s
}

// with returns the model of another objective, penalty and set in the same variables.
func (m *model) with(f Objective, penalty Penalty, set Set) *model {
	derived := *m
	derived.f, derived.h = f, newBackward(penalty, set, m.h.held)
	derived.shape = newShape(f, penalty, set, m.n)
	derived.shape.region = sync.OnceValue(func() Region { return regionOf(penalty, set, m.h.held, m.n) })
	return &derived
}

// withPenalty returns the model with another penalty that has the same domain.
func (m *model) withPenalty(penalty Penalty) *model {
	derived := *m
	derived.h = newBackward(penalty, m.h.set, m.h.held)
	return &derived
}

// interrupt aborts if the context has ended.
func (m *model) interrupt() {
	select {
	case <-m.done:
		must(m.ctx.Err())
	default:
	}
}

// eval returns f(x) and, unless slope is nil, fills in its slope.
func (m *model) eval(x, slope []float64) float64 {
	m.interrupt()
	*m.evaluations++
	if m.f == nil {
		clear(slope)
		return 0
	}
	value, err := m.f.Eval(x, slope)
	must(err)
	return value
}

// value returns objective + penalty.
func (m *model) value(x []float64) float64 { return m.eval(x, nil) + m.h.eval(x, nil) }

// A point is x with the objective's value f and slope, and value = f + penalty.
type point struct {
	x, slope []float64
	f, value float64
	feasible bool
}

func newPoint(n int) *point { return &point{x: make([]float64, n), slope: make([]float64, n)} }

func (p *point) set(q *point) {
	copy(p.x, q.x)
	copy(p.slope, q.slope)
	p.f, p.value, p.feasible = q.f, q.value, q.feasible
}

// sound reports whether the value and the slope are finite.
func (p *point) sound() bool {
	return numeric.Finite(p.value) && numeric.Finite(linalg.MaxNorm(p.slope))
}

// evaluate completes a point whose x came from a prox, and so lies in the set.
func (m *model) evaluate(p *point) {
	p.f = m.eval(p.x, p.slope)
	p.value, p.feasible = p.f, true
	if m.h.penalty != nil {
		penalty := m.h.eval(p.x, nil)
		p.value, p.feasible = p.f+penalty, !math.IsInf(penalty, 1)
	}
}

// modulus is the objective's modulus on the feasible region.
func (m *model) modulus() Constant { return modulusOf(m.ctx, m.f, m.shape.region()) }

// penaltyModulus is the penalty's modulus in the variables that it sees.
func (m *model) penaltyModulus() Constant {
	return modulusOf(m.ctx, m.h.penalty, m.shape.region().leading(m.h.held))
}

// wholeModulus is the modulus of objective + penalty.
func (m *model) wholeModulus() Constant {
	penalty := m.penaltyModulus()
	if !penalty.Known() {
		return penalty
	}
	if m.h.held < m.n {
		penalty.Value = max(penalty.Value, 0)
	}
	return penalty.plus(1, m.modulus())
}

// floor is a value that objective + penalty never goes under.
func (m *model) floor() Constant { return floorOf(m.f).plus(1, floorOf(m.h.penalty)) }

// convexBackward reports whether h is known to be convex.
func (m *model) convexBackward() bool {
	convex, _ := convexity(m.h.set)
	if !convex || m.h.penalty == nil {
		return convex
	}
	modulus := m.penaltyModulus()
	return modulus.Known() && modulus.Value <= 0
}

// linearised moves the penalty into the objective.
func (m *model) linearised() *model {
	if m.h.penalty == nil {
		return m
	}
	return m.with(sumOf(append([]Term{{1, m.h.penalty}}, termsOf(m.f)...)).objective(), nil, m.h.set)
}

// implicit moves a kinked term with a prox, or the only term, to the place of an absent penalty.
func (m *model) implicit() *model {
	terms := termsOf(m.f)
	if m.h.penalty != nil || len(terms) == 0 {
		return m
	}
	for k, term := range terms {
		penalty, ok := penaltyOf(sumOf([]Term{term}).objective())
		if !ok || !hasProx(penalty, m.h.set) {
			continue
		}
		if len(terms) == 1 {
			return m.with(nil, penalty, m.h.set)
		}
		if smoothnessOf(term.Objective) != Smooth {
			rest := append(terms[:k:k], terms[k+1:]...)
			return m.with(sumOf(rest).objective(), penalty, m.h.set)
		}
	}
	return m
}
