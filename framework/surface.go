package framework

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// A surface is the whole problem as one finite function on all of space: objective + penalty + ρ·(distance from
// the set). For a ρ above the length of the slope, it has the problem's minimisers.
type surface struct {
	m   *model
	rho float64
	// ballWall is ρ for a ball.
	ballWall float64
	// walls is ρ for each coordinate of a box.
	walls []float64
	// frozen marks the coordinates to leave alone, where the penalty jumps or has a cusp. It may be nil.
	frozen               []bool
	nearest, far, normal []float64
}

// A sample is a point y of a surface. base is the problem's own view of y, moved into the box if there is one.
type sample struct {
	y, slope []float64
	value    float64
	base     *point
	// inside means that base lies in the set.
	inside bool
}

// newSurface suits ρ to the slopes around the run's current point. At a kink one slope says little of the others,
// so the caller adds units from slopeUnits; otherwise they are nil.
func newSurface(r *run, units []float64) *surface {
	s := &surface{m: r.model}
	h := r.h
	if h.absent() {
		return s
	}
	s.nearest, s.far, s.normal, s.walls = make([]float64, r.n), make([]float64, r.n), make([]float64, r.n), make([]float64, r.n)
	h.eval(r.at.x, s.walls)
	for i, v := range r.at.slope {
		s.walls[i] = 2 * (math.Abs(v) + math.Abs(s.walls[i]))
	}
	if units != nil {
		linalg.AddScaled(s.walls, s.walls, 2, units)
	}
	s.rho = 2 * linalg.Norm(fillGaps(s.walls))
	if ball, ok := h.set.(Ball); ok {
		centre, radius, _ := ballOf(ball, h.held)
		for i, c := range centre {
			s.ballWall += s.walls[i] * math.Abs(r.at.x[i]-c) / (16 * radius)
		}
		s.ballWall = numeric.Larger(s.ballWall, 1e-9*s.rho)
	}
	if modulus := r.penaltyModulus(); h.separable != nil && !modulus.Known() {
		s.frozen = make([]bool, r.n)
		for i, x := range r.at.x[:h.held] {
			s.frozen[i] = x == 0 && h.valueAt(i, 1e-100) > 1e-90*h.valueAt(i, 1)
		}
	}
	return s
}

func (s *surface) newSample() *sample {
	base := newPoint(s.m.n)
	if s.m.h.absent() {
		return &sample{y: base.x, slope: base.slope, base: base}
	}
	return &sample{y: make([]float64, s.m.n), slope: make([]float64, s.m.n), base: base}
}

// evaluate completes a sample from its y.
func (s *surface) evaluate(p *sample) {
	h, x := s.m.h, p.base.x
	if !h.absent() {
		copy(x, p.y)
		h.clip(x)
	}
	ball, round := h.set.(Ball)
	if round { // A ball's projection has a known Jacobian, so f need not be evaluated outside.
		h.project(x, p.y)
	}
	s.m.evaluate(p.base)
	if p.value, p.inside = p.base.value, true; h.absent() {
		return
	}
	h.eval(x, p.slope)
	linalg.AddScaled(p.slope, p.slope, 1, p.base.slope)
	for i := range h.lower {
		if beyond := p.y[i] - x[i]; beyond != 0 {
			p.value, p.slope[i] = p.value+s.walls[i]*math.Abs(beyond), math.Copysign(s.walls[i], beyond)
		}
	}
	if _, boxed := h.set.(Box); round {
		s.throughProjection(p, ball)
	} else if h.set != nil && !boxed {
		s.addDistance(p)
	}
	for i, frozen := range s.frozen {
		if frozen {
			p.slope[i] = 0
		}
	}
}

// throughProjection turns a sample that was evaluated at the projection of y into one at y. A sphere needs no wall,
// which would be a curved kink, and a ball only a gentle one that leads back to it.
func (s *surface) throughProjection(p *sample, ball Ball) {
	held := s.m.h.held
	centre, radius, hollow := ballOf(ball, held)
	normal, slope := s.normal[:held], p.slope[:held]
	linalg.AddScaled(normal, p.y[:held], -1, centre)
	distance := linalg.Norm(normal)
	if distance == 0 || !hollow && distance <= radius {
		return
	}
	linalg.Scale(normal, 1/distance, normal)
	linalg.AddScaled(slope, slope, -linalg.Dot(slope, normal), normal)
	linalg.Scale(slope, radius/distance, slope)
	if !hollow {
		p.value += s.ballWall * (distance - radius)
		linalg.AddScaled(slope, slope, s.ballWall, normal)
	}
}

func (s *surface) addDistance(p *sample) {
	h, x := s.m.h, p.base.x
	h.project(s.nearest, x)
	distance := linalg.Distance(x, s.nearest)
	if p.inside = distance == 0; p.inside {
		return
	}
	linalg.AddScaled(s.normal, x, -1, s.nearest)
	// Close to the set that difference is mostly rounding. One from farther out is a true normal.
	if reach := 1e-3 * linalg.Norm(x); distance < reach {
		linalg.AddScaled(s.far, s.nearest, reach/distance, s.normal)
		h.project(s.normal, s.far)
		linalg.AddScaled(s.normal, s.far, -1, s.normal)
	}
	p.value += s.rho * distance
	if length := linalg.Norm(s.normal); length > 0 {
		linalg.AddScaled(p.slope, p.slope, s.rho/length, s.normal)
	}
}

// slopeUnits is the typical size of each coordinate of the slope of objective + penalty, in a wide
// neighbourhood of x.
func (m *model) slopeUnits(x []float64, seed uint64) []float64 {
	const probes = 6
	random := rand.New(rand.NewPCG(6, seed))
	p, units, own := newPoint(m.n), make([]float64, m.n), make([]float64, m.n)
	sizes := typicalSizes(x)
	for range probes {
		for i, v := range x {
			own[i] = v + 0.1*sizes[i]*random.NormFloat64()
		}
		m.h.project(p.x, own)
		if m.evaluate(p); p.sound() {
			m.h.eval(p.x, own)
			for i, v := range p.slope {
				units[i] += (math.Abs(v) + min(math.Abs(own[i]), math.MaxFloat64)) / probes
			}
		}
	}
	return fillGaps(units)
}

// evenSizes gives each variable the size at which it would add as much to the value as the average one does.
func evenSizes(x, units []float64) []float64 {
	mean := 0.0
	for i, v := range x {
		mean += math.Abs(v) * units[i] / float64(len(x))
	}
	if !(mean > 0) {
		mean = slices.Min(units)
	}
	sizes := make([]float64, len(x))
	for i, unit := range units {
		sizes[i] = mean / unit
	}
	return sizes
}

// land sets dst to the feasible point that a sample stands for.
func (s *surface) land(dst *point, p *sample) {
	if p.inside {
		dst.set(p.base)
		return
	}
	s.m.h.project(dst.x, p.base.x)
	s.m.evaluate(dst)
}
