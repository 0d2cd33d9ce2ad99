package framework

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/phirun/phirun/internal/cores"
)

// Solve minimises a problem. It returns an error only if the problem or the options are invalid. Whatever happens
// after that, a component's error or panic and the end of ctx too, is in the result's status and message, beside
// the best point so far.
func Solve(ctx context.Context, problem Problem, options Options) (Result, error) {
	cores.Enter()
	defer cores.Leave()
	began := time.Now()
	s := &solver{problem: problem, options: options, algorithm: problem.algorithm(), began: began}
	var invalid error
	if err := guard(func() { invalid = s.prepare() }); err != nil {
		return s.result(&attempt{ending: end(Failed, "%v", err)}), nil
	}
	if invalid != nil {
		return Result{}, invalid
	}
	limited := ctx
	if options.TimeLimit > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, options.TimeLimit)
		defer cancel()
	}
	best := s.runStarts(limited)
	defer best.release()
	s.conclude(ctx, best)
	result := s.result(best)
	result.Elapsed = time.Since(began)
	return result, nil
}

// A solver holds what the starts of one call of Solve share.
type solver struct {
	problem   Problem
	options   Options
	algorithm Algorithm
	n         int
	x0        []float64
	shape     *shape
	began     time.Time
	// values has what each start reached, or NaN.
	values   []float64
	warnings []string
}

func (s *solver) prepare() error {
	n, err := s.problem.Validate()
	if err := errors.Join(err, s.options.validate()); err != nil {
		return err
	}
	for _, solution := range s.options.Solutions {
		if len(solution) != n && len(solution) != n-intercepts(s.problem.Objective) {
			return KeyErrorf("solution", "has size %d, but the problem has size %d", len(solution), n)
		}
	}
	s.n, s.x0 = n, make([]float64, n)
	copy(s.x0, s.problem.X0)
	s.shape = newShape(s.problem.Objective, s.problem.Penalty, s.problem.Set, n)
	s.options.Starts = max(1, s.options.Starts)
	if s.problem.Gamma0 == 0 {
		s.problem.Gamma0 = 1
	}
	if s.options.Print == nil {
		s.options.Print = func(string) {}
	}
	return nil
}

// An attempt is one start, and what became of it.
type attempt struct {
	index int
	// whole is the problem as posed. The run may have split it otherwise. Both are nil if the start failed early.
	whole  *model
	run    *run
	theory *theoryCheck
	ending *ending
	// broken means that a component returned an error or panicked.
	broken   bool
	residual float64
	// proof is nil until the lower bound has been sought for the best point.
	proof *certificate
	// release ends the context of the attempt's instances.
	release func()
}

// instance makes a component's instance. Starts differ in the seeds of their policies and selectors only, since
// they must all minimise the same function.
func instance[T any](ctx context.Context, s *solver, component T, stream uint64) T {
	own, err := Instance(component, Env{ctx, s.options.Seed + stream*0x9e3779b97f4a7c15, s.options.Print})
	must(err)
	return own
}

func (s *solver) newModel(ctx context.Context) *model {
	p := s.problem
	f := instance(ctx, s, p.Objective, 0)
	h := newBackward(instance(ctx, s, p.Penalty, 1), instance(ctx, s, p.Set, 2), s.n-intercepts(p.Objective))
	return &model{ctx: ctx, done: ctx.Done(), n: s.n, f: f, h: h, evaluations: new(int), shape: s.shape}
}

// attempt runs start number index to its end.
func (s *solver) attempt(ctx context.Context, index int) *attempt {
	ctx, release := context.WithCancel(ctx)
	a := &attempt{index: index, release: release, residual: math.NaN()}
	a.proceed(ctx, func() {
		a.whole = s.newModel(ctx)
		a.run = newRun(s.split(a.whole), s.options.Tol, s.options.MaxIter)
		a.run.watch = s.watch(index)
		a.run.begin(s.start(a.whole, index))
		a.ending = s.descend(a)
	})
	return a
}

// proceed does work on the attempt, and ends it if that is cut short.
func (a *attempt) proceed(ctx context.Context, work func()) {
	if err := guard(work); err != nil {
		steps := 0
		if a.run != nil {
			steps = a.run.steps
		}
		a.ending = endingOf(ctx, err, steps)
		a.broken = a.ending.status == Failed
	}
}

// split divides the problem into f and h in the way that the algorithm and its residual need.
func (s *solver) split(m *model) *model {
	switch s.algorithm {
	case PSG:
		if !hasProx(m.h.penalty, m.h.set) {
			return m.linearised()
		}
	case PPA:
		if implicit := m.implicit(); implicit.f == nil {
			return implicit
		}
	case Auto:
		return m.implicit()
	}
	return m
}

func (s *solver) watch(index int) watch {
	w := watch{solutions: s.options.Solutions, witness: s.options.Certify}
	if s.options.Trace {
		w.trace = newTrace(s.n)
	}
	if index == 0 {
		w.observe = s.options.Observe
	}
	if s.options.Progress != nil && s.options.Starts == 1 {
		w.progress = func(steps int) { s.report(steps, s.options.MaxIter) }
	}
	return w
}

func (s *solver) report(done, total int) {
	share := float64(done) / float64(max(1, total))
	if s.options.TimeLimit > 0 {
		share = max(share, time.Since(s.began).Seconds()/s.options.TimeLimit.Seconds())
	}
	s.options.Progress(min(1, share))
}

// descend runs the algorithm.
func (s *solver) descend(a *attempt) *ending {
	r := a.run
	switch s.algorithm {
	case Auto:
		return r.auto(a.index == 0)
	case PANOC:
		return r.panoc()
	}
	policy := s.problem.Policy
	if policy == nil {
		policy = AutoPolicy()
	}
	stream := 3 + 2*uint64(a.index)
	step := newPaperStep(r, s.algorithm, instance(r.ctx, s, s.problem.Selector, stream), instance(r.ctx, s, policy, stream+1))
	if s.problem.Policy != nil {
		a.theory = newTheoryCheck(r, step)
		step.theory = a.theory
	}
	e := step.run(r, s.problem.A0, s.problem.Gamma0)
	if a.theory != nil && step.pending == nil {
		a.theory.close(stepNumbers{step.state.A, step.state.Gamma, step.state.Af})
	}
	return e
}

func (s *solver) result(a *attempt) Result {
	nan := math.NaN()
	result := Result{
		Algorithm: s.algorithm, Status: a.ending.status, Message: a.ending.message, Warnings: s.warnings,
		Value: nan, Residual: nan, Gap: nan, Verdict: Unknown, StartValues: s.values,
	}
	if a.theory != nil {
		result.Theory = a.theory.report()
	}
	result.NoBound = s.whyUncertified(a)
	r := a.run
	if r == nil {
		return result
	}
	if r.algorithm != "" {
		result.Algorithm = r.algorithm
	}
	result.Iterations, result.Evaluations = r.steps, *r.evaluations
	if r.watch.trace != nil {
		result.Trace = r.watch.trace.finish()
	}
	if result.X = r.best(); result.X == nil {
		return result
	}
	result.Value, result.Residual = r.bestValue, a.residual
	s.values[a.index] = r.bestValue
	for _, value := range s.values {
		if value-r.bestValue <= s.options.allowance(r.bestValue) {
			result.StartsAtBest++
		}
	}
	if result.Status == Converged {
		result.Verdict = Critical
	}
	if a.proof != nil {
		s.judge(&result, a.proof)
	}
	return result
}

func (s *solver) whyUncertified(a *attempt) string {
	switch {
	case !s.options.Certify:
		return "certify is off"
	case a.run == nil || a.run.best() == nil:
		return "the run reached no feasible point"
	}
	return fmt.Sprintf("the run ended as %s", a.ending.status)
}

func (s *solver) judge(result *Result, proof *certificate) {
	result.Warnings, result.NoBound = append(result.Warnings, proof.warnings...), proof.missing
	if !proof.bound.Known() {
		return
	}
	// The value is attained, so only rounding can put a valid bound above it.
	result.LowerBound = Constant{min(proof.bound.Value, result.Value), proof.bound.Basis}
	result.Gap, result.NoBound = result.Value-result.LowerBound.Value, ""
	if s.options.closes(result.Value, result.LowerBound) {
		result.Verdict = Global
	}
}

// allowance is the largest gap that counts as closed.
func (o Options) allowance(value float64) float64 { return o.GapRel*math.Abs(value) + o.GapAbs }

func (o Options) closes(value float64, bound Constant) bool {
	return bound.Known() && value-bound.Value <= o.allowance(value)
}
