package framework

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// certify bounds the global minimum from below. It tries the sources from the cheapest on, and stops at the first
// that closes the gap.
func (m *model) certify(a answer) certificate {
	own := *m
	own.evaluations = new(int) // The record counts the evaluations that solving took.
	l := &ledger{answer: a, whole: &own, lowest: a.value, spent: *m.evaluations}
	main := newSearch(l, &own)
	if hasProx(m.h.penalty, m.h.set) {
		main = newSearch(l, own.implicit())
	}
	sources := []func(){main.fromFloor, func() { main.at(a.x) }, func() { main.fromCut(a.x, a.cut, a.split) }}
	if other := main.otherSplit(); other != nil {
		sources = append(sources, func() { other.at(a.x) }, func() { other.fromCut(a.x, a.cut, a.split) })
	}
	var failure error
	for _, source := range append(sources, main.atBetterPoint, main.bySoftening, main.fromShifts, main.byBranching) {
		if l.closed() || m.ctx.Err() != nil {
			break
		}
		// A source that fails, as a script may at a point that the run never saw, leaves the others' bounds.
		failure = cmp.Or(failure, guard(source))
	}
	proof := certificate{bound: l.best(), better: l.better}
	if !proof.bound.Known() {
		must(cmp.Or(m.ctx.Err(), failure))
		proof.missing = main.missing()
	}
	if l.closed() && a.value-proof.bound.Value > a.relative {
		_ = guard(func() { main.warnOfScale(proof.bound.Value) }) // Without the warning the bound still stands.
	}
	proof.warnings = l.warnings
	return proof
}

// A ledger keeps what the sources of bounds have found.
type ledger struct {
	answer answer
	// whole is the problem as posed, and spent counts the evaluations that solving it took.
	whole *model
	spent int

	bounds   []Constant
	warnings []string
	// lowest is the least value seen at a feasible point. better is that point, if it is worth a move.
	lowest float64
	better []float64
}

func (l *ledger) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(l.warnings, warning) {
		l.warnings = append(l.warnings, warning)
	}
}

// offer takes a bound, unless it is none.
func (l *ledger) offer(bound Constant) {
	if bound.Known() && numeric.Finite(bound.Value) {
		l.bounds = append(l.bounds, bound)
		l.audit()
	}
}

// meet takes note of a point, which may be nil or infeasible.
func (l *ledger) meet(x []float64) {
	if x == nil || !numeric.Finite(linalg.MaxNorm(x)) || !l.whole.h.contains(x) {
		return
	}
	value := math.NaN()
	if guard(func() { value = l.whole.value(x) }) != nil || !numeric.Finite(value) || value >= l.lowest {
		return
	}
	l.lowest = value
	if value < l.answer.value-l.answer.allowance/4 {
		l.better = slices.Clone(x)
	}
	l.audit()
}

// meetNear is meet for the feasible point nearest to x.
func (l *ledger) meetNear(x []float64) {
	if x != nil && numeric.Finite(linalg.MaxNorm(x)) {
		feasible := make([]float64, len(x))
		l.whole.h.project(feasible, x)
		l.meet(feasible)
	}
}

// audit drops the bounds that lie above a value that was attained. Only a component's broken promise can cause one.
func (l *ledger) audit() {
	l.bounds = slices.DeleteFunc(l.bounds, func(bound Constant) bool {
		if bound.Value <= l.lowest || bound.Value <= l.lowest+l.noise() {
			return false
		}
		l.warn("a lower bound of %.10g was dropped, because a feasible point has the value %.10g; "+
			"a modulus, floor, slope or prox is wrong, so run phirun check", bound.Value, l.lowest)
		return true
	})
}

// noise is how far rounding, in the value or in the set's test of membership, may put the answer under the minimum.
func (l *ledger) noise() float64 {
	t := newSearch(l, l.whole).tangent(termsOf(l.whole.f), l.answer.x)
	size := math.Abs(l.answer.value) + math.Abs(t.value) + linalg.Norm(t.slope)*linalg.Norm(t.x)
	return 2*t.valueDoubt + 1e-10*size
}

func (l *ledger) closes(bound float64) bool { return l.answer.value-bound <= l.answer.allowance }

func (l *ledger) closed() bool {
	return slices.ContainsFunc(l.bounds, func(bound Constant) bool { return l.closes(bound.Value) })
}

// best is the highest bound, except that among those that close the gap the strongest basis wins.
func (l *ledger) best() Constant {
	var best Constant
	for _, bound := range l.bounds {
		switch tied := bound.Value == best.Value || l.closes(bound.Value) && l.closes(best.Value); {
		case !best.Known():
			best = bound
		case tied && bound.Basis != best.Basis:
			if weaker(bound.Basis, best.Basis) == best.Basis {
				best = bound
			}
		case bound.Value > best.Value:
			best = bound
		}
	}
	return best
}

// A search looks for bounds with one split of the problem into f and h.
type search struct {
	*ledger
	m *model
	// The constants are computed, and tested if declared, on first use.
	modulus, floor, penaltyModulus, penaltyFloor func() Constant
	// balanced is what balancedCurvature returns.
	balanced func() ([]float64, Basis)
	// norms has the lengths of each design's columns.
	norms []designNorms
	// promising means that some minorant had a finite minimum, so that a better point may give a better one.
	promising bool
	// adopted means that a dual has taken its lines from the multipliers of a solve.
	adopted bool
}

func newSearch(l *ledger, m *model) *search {
	s := &search{ledger: l, m: m}
	name := "penalty"
	if l.whole.h.penalty == nil { // A term of the objective stands in its place.
		name = "objective"
	}
	s.modulus = sync.OnceValue(func() Constant { return s.testModulus("objective", m.eval, s.claimedModulus()) })
	s.floor = sync.OnceValue(func() Constant { return s.testFloor("objective", m.eval, floorOf(m.f)) })
	s.penaltyModulus = sync.OnceValue(func() Constant { return s.testModulus(name, m.h.eval, m.penaltyModulus()) })
	s.penaltyFloor = sync.OnceValue(func() Constant { return s.testFloor(name, m.h.eval, floorOf(m.h.penalty)) })
	s.balanced = sync.OnceValues(s.balancedCurvature)
	return s
}

// otherSplit returns a second way to divide the problem that may give another bound, or nil.
func (s *search) otherSplit() *search {
	switch h := s.whole.h; {
	case !hasProx(h.penalty, h.set):
		return newSearch(s.ledger, s.whole.linearised())
	case s.m != s.whole:
		return newSearch(s.ledger, s.whole)
	}
	return nil
}

// fromFloor adds the objective's floor to the least that the penalty can be.
func (s *search) fromFloor() {
	floor := s.floor()
	if !floor.Known() {
		return
	}
	sum := floor.plus(1, s.penaltyFloor())
	sum.Value -= 4 * numeric.Epsilon * (math.Abs(floor.Value) + math.Abs(sum.Value))
	if s.offer(sum); !s.closed() && s.m.h.penalty != nil {
		zero := make([]float64, s.m.n)
		s.consider(minorant{x: s.answer.x, value: floor.Value, slope: zero, doubt: zero, basis: floor.Basis})
	}
}

// at tries the minorants that touch the objective at x, which lies in the region.
func (s *search) at(x []float64) {
	if s.m.f == nil {
		return
	}
	if s.convexPenalty().Known() {
		s.fromRows(x, nil)
	}
	if s.closed() || !s.mayHaveModulus() {
		return
	}
	t := s.tangent(termsOf(s.m.f), x)
	for _, source := range []func(minorant){s.fromDiscs, s.fromMultiplier, s.fromModulus, s.fromBalance} {
		if !s.closed() {
			source(t)
		}
	}
}

// mayHaveModulus reports whether a modulus could give a bound, without computing one. Nothing holds up a downward
// parabola on an unbounded set but a strongly convex penalty, and the modulus of a nonconvex loss is dear.
func (s *search) mayHaveModulus() bool {
	rows, ok := linearModelOf(s.m.f)
	return !ok || s.bounded() || leastCurvature(rows) >= 0 || s.penaltyModulus().Value < 0
}

func (s *search) bounded() bool { return numeric.Finite(s.m.shape.region().Radius) }

// fromModulus is the minorant of the Φ-subgradient itself.
func (s *search) fromModulus(t minorant) {
	modulus := s.modulus()
	if !modulus.Known() {
		return
	}
	t.a, t.basis = modulus.Value, modulus.Basis
	if s.consider(t); t.a <= 0 && !s.closed() {
		t.a = 0
		s.considerFlattened(t)
	}
}

// fromCut uses a combination of tangent planes of split's objective. With the modulus a and d = ‖y − x‖, it gives
// f(y) ≥ plane(y) − a·mean‖y − xₖ‖², where that mean lies between (d − √spread)² and (d + √spread)².
func (s *search) fromCut(x []float64, c *cut, split *model) {
	if c == nil || s.m.f == nil || (split.h.penalty == nil) != (s.m.h.penalty == nil) || !s.mayHaveModulus() {
		return
	}
	if s.convexPenalty().Known() {
		s.fromRows(x, c)
	}
	if s.closed() || !s.modulus().Known() {
		return
	}
	modulus := s.modulus()
	t := s.planeOf(c, x)
	t.basis = modulus.Basis
	a := modulus.Value
	if a <= 0 {
		s.considerFlattened(t)
	}
	for share := 0.5; share > 1e-10 && a != 0 && !s.closed(); share /= 32 {
		t.a, t.value = a+share*math.Abs(a), c.value-(a+math.Abs(a)/share)*c.spread*(1+1e-9)
		s.consider(t)
	}
}

// warnOfScale points out a gap that only gap_abs closes, if it is not small beside the problem's own values.
func (s *search) warnOfScale(bound float64) {
	var heights []float64
	for x := range s.probes() {
		if p := s.sample(func(x, _ []float64) float64 { return s.whole.value(x) }, x, nil); p != nil {
			heights = append(heights, p.f-bound)
		}
	}
	slices.Sort(heights)
	gap := s.answer.value - bound
	// Where all values are the same, the gap is the bound's own allowance for rounding.
	if count := len(heights); count > 0 && heights[count-1] > heights[0] && gap > 1e-3*heights[count*3/4] {
		s.warn("only gap_abs closes the gap of %.3g, and other points lie about %.3g above the bound, "+
			"so \"global\" says little; lower gap_abs or rescale the objective", gap, heights[count*3/4])
	}
}

// missing says what a bound would need.
func (s *search) missing() string {
	const orFloor = ", or a floor"
	if s.m.f != nil && !s.mayHaveModulus() {
		return "a nonconvex objective needs a bounded set, such as a ball or a box, and this penalty has no floor"
	}
	modulus := s.modulus()
	_, known := convexity(s.m.h.set)
	switch {
	case s.floor().Known() && s.m.h.penalty != nil:
		return "the penalty has no floor; it needs one, or to be convex and least at 0, or a strongly convex objective"
	case !modulus.Known() && s.bounded():
		return "the objective needs a modulus" + orFloor
	case !modulus.Known():
		return "the objective needs a modulus and a bounded set, such as a ball or a box" + orFloor
	case !known && modulus.Value >= 0:
		return "the set must be a ball, sphere, box, simplex or l1 ball, unless the objective has a negative modulus" + orFloor
	case modulus.Value > 0 && !s.bounded():
		return fmt.Sprintf("the objective is not known to be convex (its modulus is %.3g), "+
			"so it needs a bounded set, such as a ball or a box%s", modulus.Value, orFloor)
	case !s.bounded():
		return "the objective is not strongly convex, so it needs a bounded set, such as a ball or a box" + orFloor
	}
	return "the minorant has no finite minimum that can be computed for this penalty and set"
}
