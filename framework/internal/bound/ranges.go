package bound

import (
	"cmp"
	"math"
	"slices"

	"github.com/phirun/phirun/framework/internal/model"
	"github.com/phirun/phirun/framework/internal/spatial"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/normal"
	"github.com/phirun/phirun/internal/numeric"
)

// The slope of a Lagrangian is 0 only up to rounding, so it bounds nothing along a variable without limits. The functions
// here prove limits for the minimiser. They may be a million times too wide, since they only multiply that rounding.

// A ranged is a matrix whose product with the move d = z − x lies between down and up.
type ranged struct {
	a        linalg.Matrix
	down, up []float64
}

func unlimited(a linalg.Matrix) ranged {
	rows, _ := a.Dims()
	all := model.NoLimits(rows)
	return ranged{a, all.Lower, all.Upper}
}

// moves has the limits of d, which include 0.
func (g *lagrangian) moves() model.Limits {
	d := model.NoLimits(g.p.N)
	for j, z := range g.answer.X {
		pad := 4 * numeric.Epsilon * math.Abs(z)
		d.Lower[j], d.Upper[j] = min(g.box.Lower[j]-z, 0)*(1+4*numeric.Epsilon)-pad, max(g.box.Upper[j]-z, 0)*(1+4*numeric.Epsilon)+pad
	}
	return d
}

func (g *lagrangian) narrowTo(d model.Limits) {
	for j, z := range g.answer.X {
		pad := 4 * numeric.Epsilon * math.Abs(z)
		g.box.Lower[j], g.box.Upper[j] = max(g.box.Lower[j], z+1.01*d.Lower[j]-pad), min(g.box.Upper[j], z+1.01*d.Upper[j]+pad)
	}
}

// constraintRanges has those of the linear blocks' sets, widened to hold the answer.
func (g *lagrangian) constraintRanges() (rows []ranged) {
	for _, b := range g.p.Blocks {
		if b.Matrix == nil {
			continue
		}
		r, values := unlimited(b.Matrix), b.Of(g.values)
		if b.Restricts() {
			b.Apply(values, g.answer.X)
			terms := make([]float64, len(values))
			b.Matrix.Each(func(i, j int, v float64) { terms[i] += math.Abs(v * g.answer.X[j]) })
			region := model.NewShape(nil, b.Outer.Penalty, b.Outer.Set, len(values)).Region()
			for i, c := range values {
				pad := roundoff(b.Seen) * (terms[i] + math.Abs(c))
				r.down[i], r.up[i] = 1.01*min(region.Lower[i]-c, 0)-pad, 1.01*max(region.Upper[i]-c, 0)+pad
			}
		}
		rows = append(rows, r)
	}
	return rows
}

// narrowByConstraints gives the variables the limits that the constraints imply.
func (g *lagrangian) narrowByConstraints() {
	const nodes = 200_000
	if g.bounded() || !g.p.H.Coordinatewise || !slices.ContainsFunc(g.p.Blocks, (*model.Block).Restricts) {
		return
	}
	if !g.p.Linear() {
		if system, err := spatial.NewSystem(g.p, nodes, false); err == nil && system.Narrow() {
			for j, side := range system.Box {
				g.box.Lower[j], g.box.Upper[j] = min(side.Lo, g.answer.X[j]), max(side.Hi, g.answer.X[j])
			}
		}
	}
	d := g.moves()
	propagate(d, g.constraintRanges())
	g.narrowTo(d)
}

// propagate narrows d by each row in turn, for as long as that gives it further limits. It returns how many it lacks.
func propagate(d model.Limits, rows []ranged) (open int) {
	const sweeps = 200
	count := func() (open int) {
		for _, limit := range slices.Concat(d.Lower, d.Upper) {
			if math.IsInf(limit, 0) {
				open++
			}
		}
		return open
	}
	open = count()
	for sweep, before := 0, math.MaxInt; sweep < sweeps && open > 0 && open < before; sweep++ {
		for _, r := range rows {
			r.narrow(d, 1, r.up)
			r.narrow(d, -1, r.down)
		}
		before, open = open, count()
	}
	return open
}

// narrow uses sign·Ad ≤ sign·limits. Each term's least value is at most 0, so their sum cancels nothing.
func (r ranged) narrow(d model.Limits, sign float64, limits []float64) {
	if !slices.ContainsFunc(limits, numeric.Finite) {
		return
	}
	least := func(j int, v float64) float64 {
		if v > 0 {
			return v * d.Lower[j]
		}
		return v * d.Upper[j]
	}
	sums, infinite := make([]float64, len(limits)), make([]int32, len(limits))
	r.a.Each(func(i, j int, v float64) {
		if own := least(j, sign*v); math.IsInf(own, 0) {
			infinite[i]++
		} else if v != 0 {
			sums[i] += own
		}
	})
	narrowed := model.Limits{Lower: slices.Clone(d.Lower), Upper: slices.Clone(d.Upper)}
	r.a.Each(func(i, j int, v float64) {
		if v *= sign; v == 0 || infinite[i] > 1 || infinite[i] == 1 && !math.IsInf(least(j, v), 0) {
			return
		}
		if most := (1 + 1e-6) * (sign*limits[i] - sums[i]) / v; v > 0 {
			narrowed.Upper[j] = min(narrowed.Upper[j], most)
		} else {
			narrowed.Lower[j] = max(narrowed.Lower[j], most)
		}
	})
	copy(d.Lower, narrowed.Lower)
	copy(d.Upper, narrowed.Upper)
}

// limitByRise narrows the moves from z over which a convex function rises by at most so much. Beyond a probe it rises
// at least as fast as up to it.
func limitByRise(down, up *float64, f func(z float64) float64, z, probe, rise float64) {
	at := f(z)
	for _, side := range [...]float64{-probe, probe} {
		there := f(z + side)
		if own := there - at; own > 1e-9*(math.Abs(at)+math.Abs(there)) && numeric.Finite(own) {
			if far := side * max(1, 2*rise/own); side < 0 {
				*down = max(*down, far)
			} else {
				*up = min(*up, far)
			}
		}
	}
}

// limitOuter narrows the moves of the rows of a convex h from their values c, where h less ⟨y, ·⟩ lies at most so much
// above its least value. A nil y is 0.
func limitOuter(r ranged, h *model.Backward, c, y []float64, rise float64) {
	typical := cmp.Or(linalg.MaxNorm(c), 1)
	coercive, isCoercive := h.Penalty.Component().(model.Coercive)
	for i, z := range c {
		if isCoercive && y == nil {
			far := 1.01 * (rise/coercive.LeastSlope(i) + math.Abs(z))
			r.down[i], r.up[i] = max(r.down[i], -far), min(r.up[i], far)
		} else if h.Coordinatewise && (h.Penalty != nil || y != nil) {
			slope := 0.0
			if y != nil {
				slope = y[i]
			}
			lower, upper := h.Interval(i)
			limitByRise(&r.down[i], &r.up[i], func(w float64) float64 {
				return h.ValueAt(i, min(max(w, lower), upper)) - slope*(w-z)
			}, z, 4*typical, rise)
		}
	}
}

// narrowBySublevel gives limits to the points of a convex problem that are no worse than the answer, and reports whether
// it could.
//
// No term of the objective can rise there by more than the answer lies above the floor. And within a vast box around the
// answer, no term of the Lagrangian can rise by more than the gap on that box. If these ranges keep the points well inside
// the box, then by convexity there are none outside it.
func (g *lagrangian) narrowBySublevel() bool {
	const vast = 1e12
	p, x, before := g.p, g.answer.X, g.box
	if !p.H.Coordinatewise {
		return false
	}
	d, reach := g.moves(), vast*cmp.Or(linalg.MaxNorm(x), 1)
	g.box = model.Limits{Lower: slices.Clone(before.Lower), Upper: slices.Clone(before.Upper)}
	g.narrowTo(model.Limits{Lower: numeric.Filled(p.N, -reach), Upper: numeric.Filled(p.N, reach)})
	s := g.searchWith(1)
	g.box = before
	if s == nil {
		return false
	}
	rows, form, gap := g.sublevelRanges(s, d, reach)
	if propagate(d, rows) > 0 && !limitByGram(s.m, d, rows, form, gap, reach/vast) || max(-slices.Min(d.Lower), slices.Max(d.Upper)) > reach/2 {
		return false
	}
	g.narrowTo(d)
	return true
}

// sublevelRanges narrows d, and returns the ranges of the rows. ⟨d, form·d⟩ is at most gap, unless form is nil.
func (g *lagrangian) sublevelRanges(s *search, d model.Limits, reach float64) (rows []ranged, form linalg.Matrix, gap float64) {
	p, x, value := g.p, g.answer.X, g.answer.Value
	t := s.tangent(s.m.F.Terms(), x)
	t.basis = model.Proved
	least, _ := s.lowestOf(&t)
	slack := g.answer.Allowance + 1e-9*math.Abs(value)
	if gap = math.Inf(1); least.Known() {
		gap = 2*(math.Abs(value-least.Value)+math.Abs(t.value+p.H.Eval(x, nil)-least.Value)) + slack
	}
	above := math.Inf(1)
	if floor := g.floor().Plus(1, p.H.Penalty.Floor()); floor.Known() {
		above = value - floor.Value + slack
	}
	own, slopes := ranged{down: d.Lower, up: d.Upper}, make([]float64, p.N)
	linalg.Scale(slopes, -1, t.slope)
	limitOuter(own, p.H, x[:p.H.Dim], nil, above)
	limitOuter(own, p.H, x[:p.H.Dim], slopes, gap)

	rows = g.constraintRanges()
	for k, b := range slices.DeleteFunc(slices.Clone(p.Blocks), func(b *model.Block) bool { return b.Matrix == nil }) {
		limitOuter(rows[k], b.Outer, b.Of(g.values), nil, above)
		limitOuter(rows[k], b.Outer, b.Of(g.values), b.Of(s.multipliers), gap)
	}
	for _, term := range s.m.F.Terms() {
		if linear, ok := term.Weighted().LinearModel(); ok && term.Weighted().ConvexLosses() && s.m.F.ConvexLosses() {
			rows = append(rows, lossRanges(linear, x, above, gap))
		}
	}
	// The objective lies above its tangent, and the penalties above their floors.
	if floor := g.blocksFloor().Plus(1, p.H.Penalty.Floor()); floor.Known() && p.F.Structured() {
		tangent := newSearch(g.findings, p.Model).tangent(p.F.Terms(), x)
		row := unlimited(linalg.NewDense(1, p.N, tangent.slope))
		row.up[0] = max(value-floor.Value-tangent.value, 0) + slack + tangent.valueError + reach*linalg.Dot(tangent.slopeError, numeric.Filled(p.N, 1))
		rows = append(rows, row)
	}
	if quadratic := s.m.Shape.Quadratic(); quadratic != nil {
		form = quadratic.Q
	}
	return rows, form, gap
}

// lossRanges has the moves of a convex linear model's rows over which a loss rises by at most above, and its excess over
// its tangent by at most gap.
func lossRanges(linear model.LinearModel, x []float64, above, gap float64) ranged {
	r := unlimited(model.Entries(linear.Design()))
	_, cols := r.a.Dims()
	values := make([]float64, len(r.up))
	r.a.MulVec(values, x[:cols])
	probe := 4 * cmp.Or(linalg.MaxNorm(values), 1)
	for i, z := range values {
		_, slope, _ := linear.Loss(i, z)
		for _, own := range [...][2]float64{{0, above}, {slope, gap}} {
			limitByRise(&r.down[i], &r.up[i], func(w float64) float64 {
				value, _, _ := linear.Loss(i, w)
				return value - own[0]*(w-z)
			}, z, probe, own[1])
		}
	}
	return r
}

// limitByGram adds the squares of all rows that have both limits, each divided by its range. That is an ellipsoid
// around d if its matrix is positive definite, which one factorisation proves.
func limitByGram(m *model.Model, d model.Limits, rows []ranged, form linalg.Matrix, gap, size float64) bool {
	n, width, count, longest := m.N, 0, 1.0, 0
	weigh := func(down, up float64) float64 {
		if far := max(-down, up, 1e-100); numeric.Finite(far) {
			count++
			return 1 / far / far
		}
		return 0
	}
	rows = slices.DeleteFunc(slices.Clone(rows), func(r ranged) bool { return !slices.ContainsFunc(r.down, numeric.Finite) })
	for _, r := range rows {
		width, longest = max(width, normal.GramWidth(r.a)), longest+len(r.up)
	}
	if form != nil && numeric.Finite(gap) {
		width = max(width, normal.Width(form))
	}
	if !normal.Affordable(n, width) {
		return false
	}
	var system normal.System
	all := make([]int, n)
	for j := range all {
		all[j] = j
	}
	// Ranges that differ vastly would hide the wide ones in rounding, so none counts as narrower than its row is large.
	if system.Reset(all, n, width); form != nil && numeric.Finite(gap) {
		system.Add(normal.Stored(form))
		system.Scale(1 / max(gap, size*size*system.LargestDiagonal()))
	}
	for _, r := range rows {
		weights := make([]float64, len(r.up))
		r.a.Each(func(i, _ int, v float64) { weights[i] += math.Abs(v) * size })
		for i, large := range weights {
			weights[i] = weigh(r.down[i], max(r.up[i], large))
		}
		system.AddGram(normal.Stored(r.a), weights)
	}
	for j := range n {
		*system.Diagonal(j) += weigh(d.Lower[j], max(d.Upper[j], size))
	}
	rounding := float64(min(n, 2*width+1)) * roundoff(min(n, width)+longest)
	for share := 1e-2; share > 4*rounding; share /= 30 {
		if system.Factor(m.Ctx, -share) {
			for j := range n {
				far := math.Sqrt(count / (share / 2) / *system.Diagonal(j))
				d.Lower[j], d.Upper[j] = max(d.Lower[j], -far), min(d.Upper[j], far)
			}
			return true
		}
	}
	return false
}
