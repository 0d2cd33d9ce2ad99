package framework

import (
	"container/heap"
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

const (
	// branchUpTo is the most variables for which halving pays.
	branchUpTo = 3
	// mostSplits limits the work. A regression gets fewer, so that splits × rows stays under splitRows.
	mostSplits = 1000
	splitRows  = 250_000
	// gapPrecision is the share of a run's excess over the minimum to which an open gap is worth knowing.
	gapPrecision = 1e-3
)

// A cell is a box, with a number under the value of every feasible point in it.
type cell struct {
	lower, upper []float64
	bound        float64
	// touch is where the parabola behind the bound touches the objective, and lowest is where it is least.
	touch  *point
	lowest []float64
}

// cells is a heap with the least bound on top.
type cells []*cell

func (c cells) Len() int           { return len(c) }
func (c cells) Less(i, j int) bool { return c[i].bound < c[j].bound }
func (c cells) Swap(i, j int)      { c[i], c[j] = c[j], c[i] }
func (c *cells) Push(x any)        { *c = append(*c, x.(*cell)) }

func (c *cells) Pop() any {
	last := (*c)[len(*c)-1]
	*c = (*c)[:len(*c)-1]
	return last
}

// halves cuts the longest side, and returns nil if that is too short to cut.
func (c *cell) halves() []*cell {
	longest := 0
	for i := range c.lower {
		if c.upper[i]-c.lower[i] > c.upper[longest]-c.lower[longest] {
			longest = i
		}
	}
	middle := c.lower[longest]/2 + c.upper[longest]/2
	if !(c.lower[longest] < middle && middle < c.upper[longest]) {
		return nil
	}
	left, right := *c, *c
	left.upper, right.lower = slices.Clone(c.upper), slices.Clone(c.lower)
	left.upper[longest], right.lower[longest] = middle, middle
	return []*cell{&left, &right}
}

// A branching covers a bounded set with cells, each under a parabola of its own. What a parabola loses falls with the
// square of its cell's size, and faster where the modulus depends on the region.
type branching struct {
	*search
	// setAlone sees the set without the penalty.
	setAlone *search
	open     cells
	basis    Basis
	// refuted means that two of the points contradict a declared modulus.
	refuted bool
}

// byBranching halves the cell with the least bound, until the gap is closed or known to be real, or the work is spent.
func (s *search) byBranching() {
	m, h := s.m, s.m.h
	_, fenced := h.penalty.(Box)
	if m.n > branchUpTo || m.f == nil || !s.bounded() || h.penalty != nil && h.separable == nil || fenced && !h.coordinatewise {
		return
	}
	if best := s.best(); best.Known() && s.settles(best.Value) || !s.modulus().Known() {
		return
	}
	b := &branching{search: s, setAlone: newSearch(s.ledger, m.with(m.f, nil, h.set))}
	b.basis = weaker(s.modulus().Basis, trustIn(h).Basis)
	region := m.shape.region()
	b.add(&cell{lower: region.Lower, upper: region.Upper, bound: math.Inf(-1)})
	for splits := s.splits(); splits > 0 && len(b.open) > 0 && !b.refuted; splits-- {
		least := b.open[0]
		halves := least.halves()
		if s.meetNear(least.lowest); halves == nil || s.settles(least.bound) {
			break
		}
		heap.Pop(&b.open)
		b.add(halves[0])
		b.add(halves[1])
	}
	if b.refuted {
		s.bounds = slices.DeleteFunc(s.bounds, func(bound Constant) bool { return bound.Basis == Declared })
		s.modulus = func() Constant { return Constant{} }
		s.fromFloor()
	} else if len(b.open) > 0 {
		s.offer(Constant{b.open[0].bound, b.basis})
	}
}

// settles reports whether a bound closes the gap, or lies so near an attained value that none could do much better.
func (l *ledger) settles(bound float64) bool {
	excess := l.answer.value - l.lowest
	return l.closes(bound) || excess > l.answer.allowance && l.lowest-bound <= gapPrecision*excess
}

func (s *search) splits() int {
	rows := 1
	for _, term := range termsOf(s.m.f) {
		if model, ok := term.Objective.(LinearModel); ok {
			count, _ := model.Design().Dims()
			rows += count
		}
	}
	return min(mostSplits, max(splitRows/rows, s.spent/2))
}

// add raises the bound that a cell has from its parent, and keeps the cell unless it misses the set.
func (b *branching) add(c *cell) {
	n := b.m.n
	centre, x := make([]float64, n), make([]float64, n)
	for i := range centre {
		centre[i] = c.lower[i]/2 + c.upper[i]/2
	}
	// The parabola touches at a feasible point, since a script promises nothing elsewhere.
	b.m.h.project(x, centre)
	slip := 4 * roundoff(n) * b.m.shape.region().Radius
	if linalg.Distance(x, centre) > linalg.Distance(c.lower, c.upper)/2+slip {
		return
	}
	t := b.tangent(termsOf(b.m.f), x)
	if t.value+b.m.h.eval(x, nil) < b.lowest {
		b.meet(x)
	}
	t.a = b.modulusAround(c, x)
	if !b.m.h.coordinatewise { // A projected point may lie outside by its rounding.
		t.valueDoubt += slip * linalg.Norm(t.slope)
	}
	b.test(c, &point{x: x, slope: slices.Clone(t.slope), f: t.value})
	inCell := newBackward(b.m.h.penalty, enclosure{Lower: c.lower, Upper: c.upper}, n)
	if c.raise(&t, inCell); b.addSet(&t) {
		c.raise(&t, inCell)
	}
	heap.Push(&b.open, c)
}

// test holds a declared modulus against the points of a cell and of its parent.
func (b *branching) test(c *cell, touch *point) {
	if modulus := b.modulus(); c.touch != nil && modulus.Basis == Declared && !b.refuted {
		b.refuted = b.contradicts("objective", touch, c.touch, modulus.Value)
	}
	c.touch = touch
}

// modulusAround holds between x and the feasible points of the cell.
func (b *branching) modulusAround(c *cell, x []float64) float64 {
	region := Region{make([]float64, len(x)), make([]float64, len(x)), b.m.shape.region().Radius * (1 + roundoff(len(x)))}
	for i, z := range x {
		region.Lower[i], region.Upper[i] = min(c.lower[i], z), max(c.upper[i], z)
	}
	local := proved(0)
	for _, term := range termsOf(b.m.f) {
		local = local.plus(1, b.termModulusOn(term, region))
	}
	if local.Basis != Proved {
		return b.modulus().Value
	}
	return min(local.Value, b.modulus().Value)
}

// addSet adds to t a function that is at most 0 on the set, and that cancels the slope across its boundary. It
// reports whether there is one.
func (b *branching) addSet(t *minorant) bool {
	h, n := b.m.h, b.m.n
	if h.coordinatewise {
		return false
	}
	slope := make([]float64, n)
	h.eval(t.x, slope)
	linalg.AddScaled(slope, slope, 1, t.slope)
	ball, ok := h.set.(Ball)
	if !ok {
		support, ok := b.setAlone.tangentOfH(t.x, slope)
		if ok {
			t.add(1, &support)
		}
		return ok
	}
	// The function is μ·(‖y − centre‖² − radius²).
	centre, radius, hollow := ballOf(ball, n)
	wall := minorant{slope: make([]float64, n), doubt: make([]float64, n)}
	linalg.AddScaled(wall.slope, t.x, -1, centre)
	length := linalg.Norm(wall.slope)
	mu := -linalg.Dot(slope, wall.slope) / length / (2 * length)
	if !numeric.Finite(mu) || !hollow && mu <= 0 {
		return false
	}
	linalg.Scale(wall.slope, 2, wall.slope)
	wall.value, wall.valueDoubt = (length-radius)*(length+radius), 4*roundoff(n)*radius*(radius+linalg.Norm(centre))
	for i, v := range wall.slope {
		wall.doubt[i] = numeric.Epsilon * math.Abs(v)
	}
	t.add(mu, &wall)
	t.a -= mu
	return true
}

// raise takes the least of t + h as the cell's bound, if that is higher.
func (c *cell) raise(t *minorant, h *backward) {
	if !t.sound() {
		return
	}
	y := make([]float64, len(t.x))
	rise := t.byCoordinate(h, 0, len(y), y)
	bound := t.value + rise.Value - t.valueDoubt - 4*numeric.Epsilon*(math.Abs(t.value)+math.Abs(rise.Value)) - underflow
	if rise.Known() && numeric.Finite(bound) && bound > c.bound {
		c.bound, c.lowest = bound, y
	}
}
