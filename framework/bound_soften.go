package framework

import "slices"

// softenable is a convex loss that is straight in places. Softened returns a smooth objective under it with curvature
// in every row, or nil. Where the loss has the given value, that one is lower by at most 2·share·value.
type softenable interface {
	Softened(value, share float64) Objective
}

// bySoftening serves losses whose rows leave the dual no room to tilt its plane, as those of a median do at a tie. It
// bounds ever closer smooth problems under this one, each solved from the answer to the one before.
func (s *search) bySoftening() {
	terms, h := slices.Clone(termsOf(s.m.f)), s.m.h
	k := slices.IndexFunc(terms, func(term Term) bool {
		f, ok := term.Objective.(softenable)
		return ok && term.Weight > 0 && f.Softened(1, 0.5) != nil
	})
	if convex, _ := convexity(h.set); k < 0 || !convex || !hasProx(h.penalty, h.set) || !s.convex() {
		return
	}
	loss, x := terms[k], s.answer.x
	value, err := loss.Objective.Eval(x[:s.seenBy(loss)], nil)
	must(err)
	if !(value > 0x1p-400 && value < 0x1p400) {
		return
	}
	last := max(s.answer.allowance/(4*loss.Weight*value), 1e-12)
	// Bounding may cost about as much as solving did, and a small problem gets what it needs.
	steps := max(s.spent, 50, 20000/s.m.n)
	for share := 0.1; steps > 0 && !s.closed(); share = max(share/10, last) {
		terms[k].Objective = loss.Objective.(softenable).Softened(value, share)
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
