package framework

import (
	"math"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/steprule"
)

// panoc looks for a zero of R(x) = (x − T(x))/γ, where T is the forward-backward step. It tries w = x − τ·H·R(x)
// with a quasi-Newton matrix H, and goes to T(w) if that is low enough. τ = 0 is the plain step, which always is.
// Where h is a sum over coordinates, each has a step size of its own.
type panoc struct {
	inverse secant
	scales  rescaling
	gamma   float64
	// gentle counts the steps in a row whose curvature would have allowed a far larger γ.
	gentle, gentleLimit int
	fresh               bool

	trial *point
	// plain is T(x), mapping is R(x), and change is R(w) − R(x).
	plain, mapping, change []float64
	direction, forward     []float64
	typical                []float64
	pace                   pace
}

func newPanoc(r *run) *panoc {
	vector := func() []float64 { return make([]float64, r.n) }
	p := &panoc{
		inverse: newSecant(r.n), trial: newPoint(r.n), pace: newPace(r, 10+min(r.n, denseDim)), gentleLimit: 2,
		plain: vector(), mapping: vector(), change: vector(), direction: vector(), forward: vector(),
	}
	if p.scales.known = true; r.h.coordinatewise {
		p.scales = newRescaling(r)
	}
	if p.typical = typicalSizes(r.at.x); !p.scales.known && r.n <= denseDim {
		p.scales.metric = vector()
		for i, size := range p.typical {
			p.scales.metric[i] = 1 / (size * size)
		}
	}
	return p
}

func (p *panoc) settled() bool { return p.pace.settled() }

// restart guesses γ, which the steps then correct.
func (p *panoc) restart(r *run) {
	switch p.gamma = 1; {
	case p.scales.metric == nil:
		p.gamma = steprule.First(r.at.x, r.at.slope)
	case p.scales.age == 1 && !p.scales.known: // The metric is a guess from sizes, and says nothing of f's scale.
		multiply(p.change, r.at.slope, p.typical)
		p.gamma = r.gait.first * r.gait.longest / max(linalg.MaxNorm(p.change), 1e-300)
	}
	p.fresh = true
}

// forget starts H from the plain step.
func (p *panoc) forget() {
	for i := range p.change {
		p.change[i] = p.gamma / p.scales.at(i)
	}
	p.inverse.reset(p.change)
}

// forwardBackward sets dst = T(from) and mapping = R(from), and returns ‖from − dst‖²/γ in the metric.
func (p *panoc) forwardBackward(h *backward, dst, mapping []float64, from *point) float64 {
	if p.scales.metric == nil {
		linalg.AddScaled(p.forward, from.x, -p.gamma, from.slope)
		h.prox(dst, p.forward, p.gamma)
	} else {
		for i, weight := range p.scales.metric {
			p.forward[i] = from.x[i] - p.gamma/weight*from.slope[i]
			dst[i] = h.minimizeAt(i, p.forward[i], 0, 0.5*weight/p.gamma)
		}
	}
	length := 0.0
	for i, z := range dst {
		weight, moved := p.scales.at(i)/p.gamma, from.x[i]-z
		if mapping[i] = weight * moved; z == p.forward[i] { // The slope has digits that the difference lost.
			mapping[i] = from.slope[i]
		}
		length += weight * moved * moved
	}
	return length
}

func (p *panoc) step(r *run) *ending {
	if !r.at.feasible {
		return r.enter()
	}
	if e := r.slopeFault(); e != nil {
		return e
	}
	if p.pace.exhausted() {
		return stuck
	}
	if p.scales.renew(r) || p.gamma == 0 {
		p.restart(r)
	}
	for range maxRetries {
		promise := p.forwardBackward(r.h, p.plain, p.mapping, r.at)
		if linalg.MaxNorm(p.mapping) == 0 {
			return stuck
		}
		if !p.fresh && p.accelerate(r, promise) {
			return nil
		}
		copy(r.next.x, p.plain)
		r.evaluate(r.next)
		if p.judge(r, r.at, promise) && p.lower(r, promise) {
			p.forget()
			p.fresh = false
			return nil
		}
		if unmoved(r.at.x, r.next.x) {
			return stuck
		}
		p.gamma, p.fresh = p.gamma/4, true
	}
	return stuck
}

// accelerate searches along the quasi-Newton direction, and reports whether r.next is good.
func (p *panoc) accelerate(r *run, promise float64) bool {
	const trials = 12
	p.inverse.apply(p.direction, p.mapping)
	halvings := 0
	return backtrack(r.gait.limit(p.direction, r.at.x, p.typical), trials, func(tau float64) bool {
		for ; halvings < trials; halvings++ {
			p.extrapolate(r, tau)
			if r.evaluate(p.trial); !p.trial.sound() {
				return false
			}
			length := p.forwardBackward(r.h, r.next.x, p.change, p.trial)
			r.evaluate(r.next)
			fits := p.judge(r, p.trial, length)
			if p.lower(r, promise) {
				linalg.AddScaled(p.change, p.change, -1, p.mapping)
				linalg.AddScaled(p.direction, p.trial.x, -1, r.at.x)
				if p.study(); !fits {
					p.gamma /= 2
				}
				return true
			}
			if fits || !(r.next.value > p.trial.value && p.trial.value <= r.at.value) {
				return false
			}
			// τ was good, and it was γ that undid the gain.
			p.gamma /= 2
			promise = p.forwardBackward(r.h, p.plain, p.mapping, r.at)
			p.inverse.apply(p.direction, p.mapping)
		}
		return false
	}) > 0
}

// study learns from the step in p.direction. Along negative curvature it asks for a longer step next time.
func (p *panoc) study() {
	if linalg.Dot(p.direction, p.change) <= 0 {
		linalg.Scale(p.change, -0.25, p.mapping)
	}
	learn(p.inverse, p.direction, p.change)
}

// extrapolate puts w in p.trial. A coordinate that the plain step leaves at a kink or a bound stays there, and one
// that would cross a kink stops at it.
func (p *panoc) extrapolate(r *run, tau float64) {
	h := r.h
	for i, x := range r.at.x {
		w := x - tau*p.direction[i]
		switch z := p.plain[i]; {
		case (z == 0 || h.pinned(i, z)) && p.mapping[i] != r.at.slope[i]:
			w = z
		case h.kinked && h.coordinatewise && i < h.held && w*z < 0:
			w = 0
		}
		p.forward[i] = w
	}
	h.project(p.trial.x, p.forward)
}

// judge reports whether the curvature between a point and its plain step, in r.next, suits γ. It lets γ grow if
// that has long been far smaller than it need be.
func (p *panoc) judge(r *run, from *point, length float64) bool {
	bend := 0.0
	for i, x := range r.next.x {
		bend += (r.next.slope[i] - from.slope[i]) * (x - from.x[i])
	}
	if !r.next.sound() {
		return math.IsInf(r.next.value, -1)
	}
	if p.gentle++; bend > length/8 || length == 0 {
		p.gentle = 0
	} else if p.gentle >= p.gentleLimit {
		p.gamma, p.gentle = min(2*p.gamma, 1e300), 0
	}
	if bend > length && !unmoved(from.x, r.next.x) {
		p.gentleLimit = min(2*p.gentleLimit, 64)
		return false
	}
	return true
}

// lower reports whether r.next is far enough under r.at, for a plain step that promised so much.
func (p *panoc) lower(r *run, promise float64) bool {
	if !r.next.sound() {
		return math.IsInf(r.next.value, -1)
	}
	return r.next.value < r.at.value-sufficientDecrease*promise || r.levelStep()
}
