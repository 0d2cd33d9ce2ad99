package framework

import (
	"math"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// backward is h = penalty + set, the part of a problem that a step takes by its prox. Either may be nil. Both see
// only the first held variables.
type backward struct {
	penalty   Penalty
	separable Separable
	set       Set
	held      int
	// lower and upper are the set and the penalty's domain as far as they are boxes, or nil.
	lower, upper []float64
	// coordinatewise means that h is a sum over coordinates, so that minimizeAt serves.
	coordinatewise bool
	// kinked means that the penalty may have a kink at 0.
	kinked  bool
	scratch []float64
}

func newBackward(penalty Penalty, set Set, held int) *backward {
	h := &backward{penalty: penalty, set: set, held: held}
	h.separable, _ = penalty.(Separable)
	h.lower, h.upper = boxOf(penalty, set, held)
	h.kinked = smoothnessOf(penalty) != Smooth
	_, boxed := set.(Box)
	h.coordinatewise = (penalty == nil || h.separable != nil) && (set == nil || boxed)
	return h
}

// hasProx reports whether penalty + set has an exact prox.
func hasProx(penalty Penalty, set Set) bool {
	if penalty == nil || set == nil {
		return true
	}
	if _, ok := penalty.(Separable); !ok {
		return false
	}
	switch s := set.(type) {
	case Box:
		return true
	case Ball:
		center, _, hollow := s.Ball()
		norm, ok := penalty.(Homogeneous)
		return ok && norm.Homogeneous() && !hollow && linalg.MaxNorm(center) == 0
	}
	return false
}

func (h *backward) absent() bool { return h.penalty == nil && h.set == nil }

func (h *backward) spare() []float64 {
	if h.scratch == nil {
		h.scratch = make([]float64, h.held)
	}
	return h.scratch
}

// prox sets dst to a minimiser of h(z) + ‖z − v‖²/2t, for t > 0. dst does not overlap v.
func (h *backward) prox(dst, v []float64, t float64) {
	if h.held < len(v) {
		copy(dst[h.held:], v[h.held:])
		dst, v = dst[:h.held], v[:h.held]
	}
	switch {
	case h.penalty == nil && h.set == nil:
		copy(dst, v)
	case h.penalty == nil:
		must(h.set.Project(dst, v))
	case h.set == nil:
		must(h.penalty.Prox(dst, v, t))
	case h.coordinatewise:
		for i := range dst {
			dst[i] = h.minimizeAt(i, v[i], 0, 0.5/t)
		}
	default: // Scaling commutes with the prox of a norm, so the ball can come second.
		must(h.penalty.Prox(h.spare(), v, t))
		must(h.set.Project(dst, h.spare()))
	}
}

// project sets dst to a feasible point near v. dst does not overlap v.
func (h *backward) project(dst, v []float64) {
	copy(dst, v)
	if h.set != nil {
		must(h.set.Project(dst[:h.held], v[:h.held]))
	}
	h.clip(dst)
}

// clip moves x into the box, if there is one.
func (h *backward) clip(x []float64) {
	for i := range h.lower {
		x[i] = min(max(x[i], h.lower[i]), h.upper[i])
	}
}

func (h *backward) interval(i int) (lower, upper float64) {
	if i >= len(h.lower) {
		return math.Inf(-1), math.Inf(1)
	}
	return h.lower[i], h.upper[i]
}

// pinned reports whether coordinate i rests on a bound, or on a kink at 0.
func (h *backward) pinned(i int, z float64) bool {
	return z == 0 && h.kinked && i < h.held || i < len(h.lower) && (z == h.lower[i] || z == h.upper[i])
}

// touches reports whether any coordinate of x is pinned.
func (h *backward) touches(x []float64) bool {
	for i, z := range x {
		if h.pinned(i, z) {
			return true
		}
	}
	return false
}

// barrier is the first place where coordinate i would be pinned, going from z in the direction of d.
func (h *backward) barrier(i int, z, d float64) float64 {
	lower, upper := h.interval(i)
	switch crosses := h.kinked && i < h.held && (z < 0) != (d < 0); {
	case d < 0 && crosses:
		return max(lower, 0)
	case d < 0:
		return lower
	case crosses:
		return min(upper, 0)
	}
	return upper
}

// minimizeAt minimises hᵢ(z) + v·(z − x) + w·(z − x)² for a coordinatewise h, and is ±Inf where that is unbounded.
func (h *backward) minimizeAt(i int, x, v, w float64) float64 {
	lower, upper := h.interval(i)
	if h.separable != nil && i < h.held {
		return h.separable.MinimizeAt(i, x, v, w, lower, upper)
	}
	down, up := lower-x, upper-x
	switch {
	case w > 0:
		return min(max(x-v/(2*w), lower), upper)
	case w == 0 && v == 0:
		return min(max(x, lower), upper)
	case w == 0 && v > 0, w < 0 && down*(v+w*down) < up*(v+w*up):
		return lower
	}
	return upper
}

// valueAt is the penalty of coordinate i, for a coordinatewise h.
func (h *backward) valueAt(i int, z float64) float64 {
	if h.separable == nil || i >= h.held {
		return 0
	}
	return h.separable.ValueAt(i, z)
}

// eval returns the penalty at x and, unless slope is nil, fills in its slope.
func (h *backward) eval(x, slope []float64) float64 {
	if h.penalty == nil {
		clear(slope)
		return 0
	}
	if slope != nil {
		clear(slope[h.held:])
		slope = slope[:h.held]
	}
	value, err := h.penalty.Eval(x[:h.held], slope)
	must(err)
	return value
}

// derivatives fills in a separable penalty's first two derivatives at x. The second is a difference of slopes taken
// towards 0, and is 0 where that gives none. scratch may be any other vector of the same length.
func (h *backward) derivatives(slopes, bends, x, scratch []float64) {
	const nudge = 0x1p-20
	h.eval(x, slopes)
	linalg.Scale(scratch, 1-nudge, x)
	h.eval(scratch, bends)
	for i, z := range x {
		if z == 0 {
			bends[i] = 0
		} else if bends[i] = (slopes[i] - bends[i]) / (nudge * z); !numeric.Finite(bends[i]) {
			bends[i] = 0
		}
	}
}

// contains reports whether x lies in the set.
func (h *backward) contains(x []float64) bool {
	if h.set == nil {
		return true
	}
	x = x[:h.held]
	if container, ok := h.set.(Container); ok {
		return container.Contains(x)
	}
	must(h.set.Project(h.spare(), x))
	return linalg.Distance(h.spare(), x) <= 4*numeric.Epsilon*linalg.Norm(x)
}
