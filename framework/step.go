package framework

import (
	"math"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

const (
	// maxRetries ends a line search that would never accept. Halving spans all of float64 in fewer steps.
	maxRetries = 2500
	// stallPatience is how many steps may leave x as it is, with a step size that does not grow.
	stallPatience = 10
)

// paperStep is the one step behind the paper's three algorithms. With w = 1/(2γₙ) + aₙ − aₙᶠ and t = 1/(2w),
//
//	xₙ₊₁ = prox of t·h at xₙ − t·vₙ,
//
// where (aₙᶠ, vₙ) is a Φ-subgradient of what is linearised, and h is the rest.
type paperStep struct {
	algorithm Algorithm
	// label is what the result calls the method.
	label Algorithm
	// linear is the linearised function, or nil for PPA.
	linear   *model
	h        *backward
	selector SubgradientSelector
	policy   StepPolicy
	theory   *theoryCheck

	// patience, unless nil, says whether a residual within tol may end the run.
	patience func() bool

	state     State
	selection Selection
	// slopes hold vₙ and vₙ₊₁ where they are not simply the objective's slopes.
	slopes  [2][]float64
	forward []float64
	modulus *Constant
	// pending is an end that comes once the step that caused it is counted.
	pending *ending
	// idle counts the steps in a row that left x as it was, and idleStep is t at the first of them.
	idle     int
	idleStep float64
}

func newPaperStep(r *run, algorithm Algorithm, selector SubgradientSelector, policy StepPolicy) *paperStep {
	s := &paperStep{algorithm: algorithm, label: algorithm, h: r.h, selector: selector, policy: policy, forward: make([]float64, r.n)}
	switch algorithm {
	case PSG:
		s.linear = r.linearised()
		s.h = s.linear.h
	case FB:
		s.linear = r.model
	}
	if algorithm == PPA || s.h != r.h {
		s.slopes = [2][]float64{make([]float64, r.n), make([]float64, r.n)}
	}
	s.selection.source = s
	s.state.Floor, s.state.implicit = r.gauge.floor, algorithm == PPA
	if s.linear != nil {
		s.state.smoothness = smoothnessOf(s.linear.f)
	}
	return s
}

// start picks the subgradient at the current iterate, and a₀ and γ₀.
func (s *paperStep) start(r *run, a0, gamma0 float64) *ending {
	r.algorithm = s.label
	if !numeric.Finite(r.at.value) {
		if e := r.unsound(); e != nil {
			return e
		}
	}
	s.state.A, s.state.Gamma = a0, gamma0
	s.subgradient(r, &s.state.Point, r.at, r.steps)
	if math.IsNaN(s.state.Af) {
		return s.selectorFault(r)
	}
	if starter, ok := s.policy.(Starter); ok {
		decision, err := starter.Start(&s.state)
		must(err)
		if decision.Stop != "" {
			return stoppedBy(decision)
		}
		if e := s.adopt(r, decision); e != nil {
			return e
		}
	}
	s.describe(r)
	return nil
}

// subgradient fills in the policy's view of p, iterate number n.
func (s *paperStep) subgradient(r *run, view *Point, p *point, n int) {
	view.X, view.Value, view.F, view.Slope, view.Feasible, view.Af = p.x, p.value, p.f, p.slope, p.feasible, 0
	if s.linear == nil {
		view.F, view.Slope = 0, s.slopes[0]
		return
	}
	if s.slopes[0] != nil {
		view.F, view.Slope = p.value, s.slopes[n&1]
		r.h.eval(p.x, view.Slope)
		linalg.AddScaled(view.Slope, view.Slope, 1, p.slope)
	}
	if s.selector == nil {
		view.Af = s.linearisedModulus().Value
	} else if numeric.Finite(p.f) || n == 0 {
		s.selection.N, s.selection.X, s.selection.Value, s.selection.Slope = n, p.x, view.F, view.Slope
		af, err := s.selector.Select(&s.selection)
		must(err)
		view.Af = af
	}
}

func (s *paperStep) linearisedModulus() Constant {
	if s.modulus == nil {
		modulus := s.linear.modulus()
		s.modulus = &modulus
	}
	return *s.modulus
}

func (s *paperStep) linearisedCurvature(x []float64) float64 { return s.linear.leastCurvature(x) }

// describe puts the coming step's numbers in the current row.
func (s *paperStep) describe(r *run) {
	r.row.A, r.row.Gamma, r.row.Af = s.state.A, s.state.Gamma, s.state.Af
}

func (s *paperStep) settled() bool { return s.patience == nil || s.patience() }

func (s *paperStep) step(r *run) *ending {
	state := &s.state
	if s.pending != nil {
		return s.pending
	}
	for retries := 0; retries <= maxRetries; retries++ {
		s.describe(r)
		w := 1/(2*state.Gamma) + state.A - state.Af
		if r.tol > 0 && s.idles(r, w) && retries == 0 {
			return stuck
		}
		if e := s.move(r, w); e != nil {
			return e
		}
		r.evaluate(r.next)
		s.subgradient(r, &state.Next, r.next, r.steps+1)
		if math.IsNaN(r.next.value) && !numeric.Finite(linalg.MaxNorm(state.Slope)) {
			return end(Failed, "the slope at step %d is NaN or infinite; test it with phirun check", r.steps)
		}
		taken := stepNumbers{state.A, state.Gamma, state.Af}
		state.N = r.steps
		decision, err := s.policy.Next(state)
		must(err)
		e := s.adopt(r, decision)
		if decision.Stop != "" {
			e = stoppedBy(decision)
		}
		if !decision.Retry {
			s.accept(r, taken, e)
			return nil
		}
		if e != nil {
			return e
		}
	}
	if e := r.proxFault(); e != nil {
		return e
	}
	return end(Failed, "%sthe policy asked to retry step %d more than %d times, the limit", originOf(s.policy, "retry"), r.steps, maxRetries)
}

// move computes xₙ₊₁.
func (s *paperStep) move(r *run, w float64) *ending {
	state := &s.state
	t := 0.5 / w
	switch {
	case math.IsNaN(w):
		return s.selectorFault(r)
	case w == 0 && s.algorithm == PPA:
		return s.minimizeOutright(r)
	case w <= 0:
		return s.inadmissible(r, w)
	case t == 0: // γ has underflowed.
		s.h.project(r.next.x, r.at.x)
	case s.algorithm == PPA && r.f != nil:
		return s.solveSubproblem(r, w)
	default:
		linalg.AddScaled(s.forward, state.X, -t, state.Slope)
		s.h.prox(r.next.x, s.forward, t)
	}
	return nil
}

func (s *paperStep) inadmissible(r *run, w float64) *ending {
	return end(Inadmissible, "the paper's stopping rule: 1/(2γ) + a − aᶠ = %.4g ≤ 0 at step %d; raise a0 or lower gamma",
		w, r.steps)
}

func (s *paperStep) selectorFault(r *run) *ending {
	return end(Failed, "%sthe selector returned af = NaN at step %d", originOf(s.selector, "a"), r.steps)
}

func stoppedBy(d Decision) *ending { return end(Stopped, "the policy stopped the run: %s", d.Stop) }

// originOf begins a message with the file and line that gave a field of a script's last answer.
func originOf(component any, field string) string {
	if script, ok := component.(interface{ Origin(field string) string }); ok {
		return script.Origin(field) + ": "
	}
	return ""
}

// adopt takes over the policy's numbers, if they are usable.
func (s *paperStep) adopt(r *run, d Decision) *ending {
	underflow := d.Gamma == 0 && s.state.Gamma < 1e-290
	if !numeric.Finite(d.A) || !numeric.Finite(d.Gamma) || d.Gamma <= 0 && !underflow {
		field := "gamma"
		if !numeric.Finite(d.A) {
			field = "a"
		}
		return end(Failed, "%sthe policy returned a = %g and gamma = %g at step %d; both must be finite, and gamma positive",
			originOf(s.policy, field), d.A, d.Gamma, r.steps)
	}
	s.state.A, s.state.Gamma = d.A, d.Gamma
	return nil
}

// accept moves on to xₙ₊₁, where the run is to end with e unless that is nil.
func (s *paperStep) accept(r *run, taken stepNumbers, e *ending) {
	if s.theory != nil {
		s.theory.observe(r.steps, taken)
	}
	s.state.Point = s.state.Next
	if e != nil && s.pending == nil {
		s.pending = e
	}
}

// idles reports that x has stopped moving, and that the step size is not on its way up.
func (s *paperStep) idles(r *run, w float64) bool {
	if !r.sampled() {
		return false
	}
	if !(r.row.StepNorm <= 4*numeric.Epsilon*linalg.Norm(r.at.x)) || !unmoved(r.at.x, r.next.x) {
		s.idle = 0
		return false
	}
	if t := 0.5 / w; s.idle == 0 || t > 2*s.idleStep {
		s.idle, s.idleStep = 0, t
	}
	s.idle++
	return s.idle > stallPatience
}

// unmoved reports whether two points differ by rounding alone.
func unmoved(x, y []float64) bool {
	small := smallest(x)
	for i, v := range x {
		if !(math.Abs(v-y[i]) <= 4*numeric.Epsilon*numeric.Larger(math.Abs(v), small)) {
			return false
		}
	}
	return true
}

// run drives a run with this step to its end.
func (s *paperStep) run(r *run, a0, gamma0 float64) *ending {
	e := s.start(r, a0, gamma0)
	if e != nil {
		return e
	}
	e = r.drive(s)
	s.describe(r)
	if e.status == MaxIter && s.pending != nil && (s.pending.status == Stopped || s.pending.status == Converged) {
		return s.pending
	}
	return e
}
