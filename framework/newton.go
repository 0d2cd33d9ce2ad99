package framework

import (
	"cmp"
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
)

const (
	// largestBlock limits the working set, whose Hessian is kept as a dense matrix.
	largestBlock = 2000
	// smallBlock is the working set to begin with.
	smallBlock = 100
	// eager is how much steeper a slope is tried, to find the coordinates that may soon move.
	eager = 1.15
)

// newton is the proximal Newton method for an h that is a sum over coordinates. Each step minimises h plus a
// quadratic model of f on a working set: the coordinates that are off their kinks and bounds, and the others that
// most want to move. A step that the model misjudged is taken again with a damped model.
type newton struct {
	source curvatureSource
	// damping is the multiple of the source's metric that is added to the Hessian.
	damping   float64
	inner     subproblem
	direction []float64
	wanted    []int
	movers    []mover
	pace      pace
	// exact means that the last step solved the problem itself, on a working set that was about complete.
	exact bool
}

type mover struct {
	index int
	gain  float64
}

func newNewton(r *run, source curvatureSource) *newton {
	return &newton{source: source, pace: newPace(r, 5)}
}

func (m *newton) settled() bool {
	return m.exact && m.pace.r.row.Residual <= 1e-13 || m.pace.settled() && m.damping == 0
}

func (m *newton) step(r *run) *ending {
	if !r.at.feasible {
		return r.enter()
	}
	if e := r.slopeFault(); e != nil {
		return e
	}
	if m.pace.exhausted() {
		return stuck
	}
	complete, crowded := m.choose(r)
	if len(m.wanted) > largestBlock {
		return handOver
	}
	block := m.source.block(r.at, m.wanted)
	if !block.exact { // Building it costs about as much as an evaluation for every few columns.
		*r.effort += evaluationCost(r.f, r.n) * float64(len(m.wanted)*len(m.wanted)) / float64(16*r.n)
	}
	accuracy := 1e-1
	switch {
	case complete && block.exact:
		accuracy = 0
	case complete || crowded:
		accuracy = 1e-4
	}
	for growth := 4.0; m.damping < 1e20; growth *= 2 {
		promise, bounded := m.inner.solve(r, block, m.damping, accuracy)
		if !bounded && block.exact && m.damping == 0 && !r.floor().Known() {
			return end(Diverged, "the objective falls without bound from step %d on; add a set or a penalty", r.steps)
		}
		if bounded {
			m.inner.point(r.next.x)
			if slices.Equal(r.next.x, r.at.x) {
				return stuck
			}
			r.evaluate(r.next)
			if m.accept(r, promise) {
				m.exact = accuracy == 0 && m.damping == 0
				return nil
			}
			if !block.exact && r.convexBackward() && m.backtrack(r, promise) {
				return nil
			}
		}
		if !m.inner.cautious && !block.exact && (m.source.whole() || !r.convexBackward()) {
			m.inner.cautious = true
			continue
		}
		m.damping = max(growth*m.damping, 1e-10)
	}
	return stuck
}

// accept judges r.next against the decrease that the model promised, and eases the damping if the model did well.
func (m *newton) accept(r *run, promise float64) bool {
	decrease := r.at.value - r.next.value
	switch {
	case !r.next.sound():
		return math.IsInf(r.next.value, -1)
	case decrease > 0 && decrease >= promise/4, promise <= r.gauge.noise(r.at) && r.levelStep():
		if m.damping /= 5; m.damping < 1e-14 {
			m.damping = 0
		}
		return true
	}
	return decrease > 0 && decrease >= sufficientDecrease*promise
}

// backtrack looks for a lower point on the way to r.next, which costs far less than solving the model again.
func (m *newton) backtrack(r *run, promise float64) bool {
	const trials, shortest = 8, 0.01
	if promise <= r.gauge.noise(r.at) {
		return false
	}
	m.direction = resized(m.direction, r.n)
	linalg.AddScaled(m.direction, r.next.x, -1, r.at.x)
	search := lineSearch{start: linePoint{0, r.at.value, -promise}, first: 1, trials: trials, resolution: shortest}
	share, found := search.run(func(share float64) (linePoint, judgement) {
		if share < 1 { // The full step has been evaluated.
			linalg.AddScaled(r.next.x, r.at.x, share, m.direction)
			r.h.clip(r.next.x)
			r.evaluate(r.next)
		}
		if r.next.sound() && r.next.value < r.at.value-sufficientDecrease*share*promise {
			return linePoint{}, accepted
		}
		return linePoint{share, r.next.value, math.NaN()}, tooLong
	})
	if found {
		m.damping, m.exact = max(m.damping*0.5/share, 1e-10), false
	}
	return found
}

// choose fills m.wanted, and reports whether the working set is about complete, and whether it has more free
// coordinates than the data can tell apart. Then a rough solve would leave all of them free, and the set would double.
func (m *newton) choose(r *run) (complete, crowded bool) {
	h := r.h
	m.wanted, m.movers = m.wanted[:0], m.movers[:0]
	if m.source.whole() || r.n <= smallBlock || !h.kinked && h.lower == nil {
		for i := range r.n {
			m.wanted = append(m.wanted, i)
		}
		return true, false
	}
	free, urgent, missing := m.survey(r)
	room := max(smallBlock, free/4, min(free, m.source.rank()))
	if free <= largestBlock*4/5 { // A set that would overflow only by guesses is cut to size.
		room = min(room, max(smallBlock, largestBlock-len(m.wanted)))
	}
	if len(m.movers) > room {
		slices.SortFunc(m.movers, func(a, b mover) int { return cmp.Or(cmp.Compare(b.gain, a.gain), a.index-b.index) })
	}
	if missing > 0 {
		for _, mover := range m.movers[:min(room, len(m.movers))] {
			m.wanted = append(m.wanted, mover.index)
		}
	}
	slices.Sort(m.wanted)
	return missing <= free/300 && urgent <= free/5, free >= m.source.rank()
}

// survey puts in m.wanted the free coordinates, and the eager ones that the source holds. The other eager ones go to
// m.movers. Eager means that a somewhat steeper slope would move it: having those at hand saves passes over the
// data. urgent counts the pinned ones that would move as it is, and missing those among them that are not held.
func (m *newton) survey(r *run) (free, urgent, missing int) {
	h, metric := r.h, r.shape.metric()
	for i, x := range r.at.x {
		if !h.pinned(i, x) {
			m.wanted = append(m.wanted, i)
			free++
			continue
		}
		move := h.minimizeAt(i, x, eager*r.at.slope[i], metric[i]/2) - x
		if move == 0 && h.lower == nil {
			continue
		}
		plain := h.minimizeAt(i, x, r.at.slope[i], metric[i]/2) - x
		if plain != 0 {
			urgent++
		}
		switch move = max(math.Abs(move), math.Abs(plain)); {
		case move == 0:
		case m.source.holds(i):
			m.wanted = append(m.wanted, i)
		case plain != 0:
			missing++
			m.movers = append(m.movers, mover{i, metric[i] * move * move})
		default: // These come after all that would move.
			m.movers = append(m.movers, mover{i, -1 / (metric[i] * move * move)})
		}
	}
	return free, urgent, missing
}

// A block is the Hessian on a working set.
type block struct {
	set []int
	// entries holds a row every stride numbers.
	entries []float64
	stride  int
	// metric is positive, and has an entry for every variable of the problem.
	metric []float64
	// exact means that f is this quadratic.
	exact bool
}

func (b *block) row(k int) []float64 { return b.entries[k*b.stride:][:len(b.set)] }

// addRow adds share times row k to dst.
func (b *block) addRow(dst []float64, share float64, k int) {
	linalg.AddScaled(dst, dst, share, b.row(k))
}
