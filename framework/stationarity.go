package framework

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/phirun/phirun/framework/internal/kernel"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// longVector is the length from which a kernel beats a plain loop.
const longVector = 16

var kernels = kernel.Fastest()

// A gauge measures stationarity as a backward error. It divides each coordinate of the gradient mapping by what
// that coordinate of the slope is made of: its own size, and how much it changes when x changes by its own size.
// The quotient ignores the objective's scale and offset, the variables' units, and the method's step size.
type gauge struct {
	m *model
	// least is the size under which a coordinate is measured absolutely, so that a minimiser at 0 can be reached.
	least        []float64
	largestLeast float64
	// stiffness is about |∇²f|·|x| + |∇penalty|, as of the last calibration.
	stiffness []float64
	// keptStep and keptScale are probingStep's answer then, which saves long vectors a pass at every step.
	keptStep, keptScale float64
	// reach is the length of the probing step, relative to x.
	reach float64
	// mixing is the share of the largest scale that every coordinate gets where a prox couples them.
	mixing        float64
	floor         float64
	smooth        bool
	ahead, moved  []float64
	probe, change []float64
}

func newGauge(m *model, x0 []float64, tol float64) *gauge {
	n := m.n
	buffer := make([]float64, 6*n)
	g := &gauge{m: m, floor: math.Inf(-1), reach: 1}
	g.least, g.stiffness, g.ahead, g.moved = buffer[:n], buffer[n:2*n], buffer[2*n:3*n], buffer[3*n:4*n]
	g.probe, g.change = buffer[4*n:5*n], buffer[5*n:]
	for i, v := range x0 {
		g.least[i] = 1e-3 * min(1, math.Abs(v))
	}
	g.largestLeast = linalg.MaxNorm(g.least)
	if tol == 0 {
		tol = 1e-8
	}
	// A long step may jump out of a local minimum of a nonconvex h. A short one drowns in the rounding of x.
	if !m.convexBackward() {
		g.reach = min(1, max(1e-4, 1e-13/tol))
	}
	g.mixing = min(1, 1e-13/(tol*g.reach))
	if floor := m.floor(); floor.Known() {
		g.floor = floor.Value
	}
	g.smooth = m.f != nil && smoothnessOf(m.f) == Smooth
	return g
}

// smallest is the size under which no coordinate of x counts.
func smallest(x []float64) float64 {
	if largest := linalg.MaxNorm(x); largest > 0 {
		return 1e-6 * largest
	}
	return 1e-20
}

func (g *gauge) size(i int, x, smallest float64) float64 {
	return numeric.Larger(math.Abs(x), numeric.Larger(g.least[i], smallest))
}

// sizes returns the size that each coordinate of x is measured against.
func (g *gauge) sizes(x []float64) []float64 {
	sizes, small := make([]float64, len(x)), smallest(x)
	for i, v := range x {
		sizes[i] = g.size(i, v, small)
	}
	return sizes
}

// relative is the length of a move d from x: the largest share of its size by which a coordinate changes.
func (g *gauge) relative(d, x []float64) float64 {
	longest, small := 0.0, smallest(x)
	for i, v := range d {
		longest = numeric.Larger(longest, math.Abs(v)/g.size(i, x[i], small))
	}
	return longest
}

// near reports whether y is within the given relative distance of x.
func (g *gauge) near(x, y []float64, distance float64) bool {
	small := smallest(x)
	if len(x) > denseDim { // Among many coordinates, some are always tiny by chance.
		small *= 1e3
	}
	for i, v := range x {
		if !(math.Abs(v-y[i]) <= distance*g.size(i, v, small)) {
			return false
		}
	}
	return true
}

// calibrate measures the stiffness at p, by slopes at the given number of random points nearby.
func (g *gauge) calibrate(p *point, probes int) {
	m, base := g.m, p.slope
	slopeAt := m.eval
	if m.f == nil {
		slopeAt, base = m.h.eval, make([]float64, m.n)
		m.h.eval(p.x, base)
	}
	random := rand.NewPCG(1, 2)
	g.respond(g.stiffness, p.x, base, slopeAt, 1e-6, probes, random)
	if !g.smooth { // A kink inflates the answer of a near probe, and fast growth that of a far one.
		g.respond(g.probe, p.x, base, slopeAt, 1e-2, probes, random)
		for i, far := range g.probe {
			if far > 0 { // Otherwise the far probes left the domain.
				g.stiffness[i] = min(g.stiffness[i], far)
			}
		}
	}
	if m.h.penalty != nil {
		m.h.eval(p.x, g.change)
		for i, v := range g.change {
			if numeric.Finite(v) {
				g.stiffness[i] += math.Abs(v)
			}
		}
	}
	if m.n >= longVector && !m.h.coordinatewise {
		g.keptStep, g.keptScale = g.probingStep(p)
	}
}

// respond sets dst to the largest change of each coordinate of the slope, per relative change of x.
func (g *gauge) respond(dst, x, base []float64, slopeAt func(x, slope []float64) float64,
	distance float64, probes int, random *rand.PCG,
) {
	clear(dst)
	small := smallest(x)
	for range probes {
		for i, v := range x {
			share := float64(int64(random.Uint64())) * 0x1p-64
			share += math.Copysign(0.5, share)
			if lower, upper := g.m.h.interval(i); v == lower || v == upper { // Only one way is open.
				share = math.Copysign(share, lower/2+upper/2-v)
			}
			g.ahead[i] = v + distance*share*g.size(i, v, small)
		}
		// Projection would spread a large coordinate's move over the small ones, so it is the last resort.
		g.m.h.clip(g.ahead)
		if !numeric.Finite(slopeAt(g.ahead, g.change)) {
			if g.m.h.project(g.moved, g.ahead); !numeric.Finite(slopeAt(g.moved, g.change)) {
				continue
			}
		}
		for i, v := range g.change {
			if response := math.Abs(v-base[i]) / distance; numeric.Finite(response) {
				dst[i] = numeric.Larger(dst[i], response)
			}
		}
	}
}

// residual is the relative stationarity of p: about 1 far from a stationary point, and 0 at one.
func (g *gauge) residual(p *point) float64 {
	if !numeric.Finite(p.value) {
		return math.NaN()
	}
	var residual float64
	switch h := g.m.h; {
	case h.absent():
		residual = g.weigh(p.slope, p.slope, 0)
	case h.coordinatewise:
		residual = g.byCoordinate(p)
	default:
		residual = g.coupled(p)
	}
	// At a sharp minimum the slope stays long, but the way down to the floor vanishes.
	if height := p.value - g.floor; p.feasible && height >= 0 && height < math.Inf(1) && residual > 0 {
		descent, small := 0.0, smallest(p.x)
		for i, v := range p.slope {
			descent += math.Abs(v) * g.size(i, p.x[i], small)
		}
		if height < residual*descent {
			return height / descent
		}
	}
	return residual
}

// weigh returns the largest |mapping[i]| relative to the scale of coordinate i plus shared.
func (g *gauge) weigh(mapping, slope []float64, shared float64) float64 {
	if len(mapping) >= longVector {
		return kernels.MaxRatio(mapping, slope[:len(mapping)], g.stiffness[:len(mapping)], shared)
	}
	residual := 0.0
	for i, v := range mapping {
		scale := math.Abs(slope[i]) + g.stiffness[i] + shared
		if v = math.Abs(v); !(v <= residual*scale) {
			if residual = v / scale; math.IsNaN(residual) {
				break
			}
		}
	}
	return residual
}

func (g *gauge) byCoordinate(p *point) float64 {
	h, residual, small := g.m.h, 0.0, smallest(p.x)
	for i, x := range p.x {
		v := p.slope[i]
		scale := math.Abs(v) + g.stiffness[i]
		if !numeric.Finite(scale) {
			return math.NaN()
		}
		if scale == 0 {
			continue
		}
		step := g.reach * g.size(i, x, small)
		residual = max(residual, math.Abs(h.minimizeAt(i, x, v, 0.5*scale/step)-x)/step)
	}
	return residual
}

// probingStep returns the step size at which the largest scale of the slope would move x by its reach.
func (g *gauge) probingStep(p *point) (t, scale float64) {
	size := g.largestLeast
	if len(p.x) >= longVector {
		scale, size = kernels.MaxAbsPlus(p.slope, g.stiffness[:len(p.slope)]), numeric.Larger(linalg.MaxNorm(p.x), size)
	} else {
		for i, v := range p.slope {
			scale, size = numeric.Larger(scale, math.Abs(v)+g.stiffness[i]), numeric.Larger(size, math.Abs(p.x[i]))
		}
	}
	return g.reach * numeric.Larger(size, 1e-20) / scale, scale
}

func (g *gauge) coupled(p *point) float64 {
	t, scale := g.keptStep, g.keptScale
	if !(t > 0 && numeric.Finite(t)) {
		t, scale = g.probingStep(p)
	}
	if scale == 0 && p.feasible {
		return linalg.MaxNorm(p.slope)
	}
	if !numeric.Finite(t) || t == 0 {
		return math.NaN()
	}
	linalg.AddScaled(g.ahead, p.x, -t, p.slope)
	g.m.h.prox(g.moved, g.ahead, t)
	// The mapping is the slope plus a subgradient of h, which is exactly 0 where the prox changes nothing.
	shared := 0.0
	if !slices.Equal(g.moved, g.ahead) {
		shared = g.mixing * scale
	}
	if n := len(g.ahead); n >= longVector && numeric.Finite(1/t) {
		return kernels.MaxMapping(g.ahead, g.moved, p.slope[:n], g.stiffness, 1/t, shared)
	}
	linalg.AddScaled(g.moved, g.ahead, -1, g.moved)
	linalg.AddScaled(g.moved, p.slope, 1/t, g.moved)
	return g.weigh(g.moved, p.slope, shared)
}

// noise is how far rounding may move the value at p.
func (g *gauge) noise(p *point) float64 {
	magnitude := math.Abs(p.f) + math.Abs(p.value)
	for i, x := range p.x {
		magnitude += math.Abs(x) * (math.Abs(p.slope[i]) + g.stiffness[i])
	}
	return 64 * numeric.Epsilon * magnitude
}
