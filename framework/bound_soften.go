package framework

import (
	"math"
	"slices"
)

// bySoftening serves hinge losses whose rows leave the dual no room to tilt its plane, as those of a median do at a
// tie. It bounds ever closer smooth problems under this one, each solved from the answer to the one before.
func (s *search) bySoftening() {
	terms, h, x := slices.Clone(termsOf(s.m.f)), s.m.h, s.answer.x
	k, smoothed := s.hingeTerm(terms)
	if convex, _ := convexity(h.set); k < 0 || !convex || !hasProx(h.penalty, h.set) || !s.convex() {
		return
	}
	value, steepness := 0.0, 0.0
	smoothed.design.MulVec(smoothed.rows, x)
	for i, hinge := range smoothed.hinges {
		offset := smoothed.rows[i] - hinge.kink
		loss, _, _ := hinge.at(offset)
		value, steepness = value+loss, steepness+hinge.high-hinge.low
		smoothed.wide = max(smoothed.wide, 4*math.Abs(offset))
	}
	if !(value > 0x1p-400 && value < 0x1p400) {
		return
	}
	last := max(s.answer.allowance/(4*terms[k].Weight*value), 1e-12)
	// Bounding may cost about as much as solving did, and a small problem gets what it needs.
	steps := max(s.spent, 50, 20000/s.m.n)
	for share := 0.1; steps > 0 && !s.closed(); share = max(share/10, last) {
		// Each part of the mixture lowers the value by at most that share of it.
		smoothed.share, smoothed.width = share, 2*share*value/steepness
		terms[k].Objective = withIntercept{smoothed, s.m.h.held < s.m.n}
		soft := s.m.with(sumOf(slices.Clone(terms)).objective(), h.penalty, h.set)
		r := soft.minimize(x, 1e-12, min(steps, 500))
		if x, steps = r.best(), steps-max(r.steps, 1); x == nil {
			return
		}
		s.meet(x)
		before := len(s.bounds)
		newSearch(s.ledger, soft).at(x)
		// Where a soft problem has no bound at all, as with dependent columns, a sharper one has none either.
		if best := s.best(); share <= last || len(s.bounds) == before || best.Known() && s.settles(best.Value) {
			return
		}
	}
}

// hingeTerm finds a term that is a sum of hinges and sees every variable. k is −1 if there is none.
func (s *search) hingeTerm(terms []Term) (k int, smoothed *smoothedHinges) {
	for k, term := range terms {
		if linear, ok := term.Objective.(LinearModel); ok && term.Weight > 0 && s.seenBy(term) == s.m.n {
			if hinges := hingesOf(linear); hinges != nil {
				return k, new(newSmoothedHinges(linear.Design(), hinges))
			}
		}
	}
	return -1, nil
}

type withIntercept struct {
	*smoothedHinges
	intercept bool
}

func (f withIntercept) Intercept() bool                              { return f.intercept }
func (f withIntercept) Coefficients([]float64) ([]string, []float64) { return nil, nil }
