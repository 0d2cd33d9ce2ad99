package framework_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// compositeSpecimen adds to any objective some penalties, with and without operators, and linear constraints in any units.
// The constraints make its own formula infinite, and hold with room to spare at the point that it also returns.
func compositeSpecimen(seed uint64) (s *specimen, inside []float64) {
	s = newSpecimen(seed, 1+int(seed%3))
	s.drawObjective()
	s.drawSet(s.oneOf("none", "box", "box", "open box", "nonnegative", "ball", "l1_ball"))
	held, terms := s.held, []func([]float64) float64(nil)
	for range s.IntN(3) {
		term, seen := framework.PenaltyTerm{}, func(x []float64) []float64 { return x }
		if s.IntN(2) == 0 {
			s.held = 1 + s.IntN(3)
			operator := linalg.NewDense(s.held, held, s.normal(s.held*held, 1))
			term.Operator, seen = operator, func(x []float64) []float64 { return times(operator, x) }
		}
		s.drawPenalty(s.oneOf("l1", "l1", "l2", "elastic_net", "group_l2", "tv", "mcp", "log_sum", "capped_l1"))
		formula := s.penalty
		term.Penalty, s.problem.Penalty, s.held = s.problem.Penalty, nil, held
		s.problem.Penalties, terms = append(s.problem.Penalties, term), append(terms, func(x []float64) float64 { return formula(seen(x)) })
	}
	if inside = s.normal(s.n, s.length); s.problem.Set != nil {
		_ = s.problem.Set.Project(inside[:held], slices.Clone(inside[:held]))
	}
	for range max(s.IntN(3), 2-len(terms)) {
		unit := s.decades(-8, 8)
		row := s.normal(held, unit)
		middle, room := floats.Dot(row, inside[:held]), unit*s.length*s.decades(-2, 0)
		lower, upper := middle-room, []float64{middle + room, math.Inf(1)}[s.IntN(2)]
		s.problem.Constraints = append(s.problem.Constraints, linearRow(row, args{"lower": lower, "upper": upper}))
		terms = append(terms, func(x []float64) float64 {
			if z := floats.Dot(row, x); z < lower+1e-9*room || z > upper-1e-9*room {
				return math.Inf(1)
			}
			return 0
		})
	}
	s.q, s.penalty = nil, func(x []float64) (sum float64) {
		for _, term := range terms {
			sum += term(x)
		}
		return sum
	}
	return s, inside
}

func TestNoBoundOnASumWithConstraintsLiesAboveTheMinimum(t *testing.T) {
	t.Parallel()
	runs, bounded, global := 0, 0, 0
	for seed := range uint64(500 * *specimenFactor) {
		s, inside := compositeSpecimen(seed)
		if regression, ok := s.problem.Objective.(framework.Regression); s.deviations != nil || ok && standardizes(regression, s.n) {
			continue
		}
		result := solved(t, s.problem, func(o *framework.Options) { o.GapAbs, o.MaxIter = 0, []int{1, 3, 200, 200}[seed/3%4] })
		if runs++; result.Status == framework.Infeasible || result.Status == framework.Failed {
			t.Errorf("%s: %s", s.name, result.Message)
		}
		if !result.LowerBound.Known() {
			continue
		}
		if bounded++; result.Verdict == framework.Global {
			global++
		}
		least := min(s.byGrid(), s.value(inside))
		for share := 1.0; share > 1e-9; share /= 4 { // The answer is feasible only within a tolerance.
			least = min(least, s.feasibleValue(floats.AddScaledTo(make([]float64, s.n), result.X, share, floats.SubTo(make([]float64, s.n), inside, result.X))))
		}
		if bound := result.LowerBound.Value; bound > least+0x1p-48*math.Abs(least) {
			t.Errorf("%s: the bound %.17g lies above %.17g", s.name, bound, least)
		}
	}
	if t.Logf("%d runs, %d with a bound, %d global", runs, bounded, global); 2*bounded < runs || 4*global < runs {
		t.Error("too few have a bound for the test to mean much")
	}
}

func standardizes(r framework.Regression, n int) bool {
	ones := slices.Repeat([]float64{1}, n)
	_, coefficients := r.Coefficients(ones)
	return !slices.Equal(coefficients, ones)
}
