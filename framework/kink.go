package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
)

// descendKinked minimises an objective with kinks. Subgradient steps find the valley, and converge linearly if it
// is sharp. In few variables BFGS finishes, since it is not slowed by a valley that is long and narrow.
func (r *run) descendKinked() *ending {
	small := r.n <= denseDim
	e := r.subgradientSteps(small)
	if e != handOver && e.status != Stalled {
		return e
	}
	for round, before := 0, math.Inf(1); round < 4 && r.bestValue < before && r.steps < r.maxIter; round++ {
		before = r.bestValue
		if r.returnToBest(); !small {
			return r.judgeStuck()
		}
		finish := newQuasiNewton(r)
		if e = r.drive(finish); e.status == Stalled {
			r.returnToBest()
			e = r.judgeStuck()
		}
		if e.status == Converged && r.snap() {
			e = r.judgeStuck()
		}
		if e.status != Stalled {
			return e
		}
	}
	if e == handOver {
		return r.judgeStuck()
	}
	return e
}

// subgradientSteps is FB with steps that decay. A brief one hands over once they are small.
func (r *run) subgradientSteps(brief bool) *ending {
	policy := &autoPolicy{kinked: true}
	step := newPaperStep(r, FB, plainSlope{}, policy)
	step.label = subgradientAlgorithm
	descend := func() *ending { return step.run(r, 0, 1) }
	if !brief {
		return descend()
	}
	policy.decay.Rounds = 1
	return r.within(min(600, (r.maxIter-r.steps)/4), descend)
}

// returnToBest makes the best iterate the current one, if a step is left for that.
func (r *run) returnToBest() {
	if !r.bestIsAt && r.bestX != nil && r.steps < r.maxIter {
		r.jump(r.bestX)
	}
}

// snap moves the coordinates that BFGS left a hair from a kink or a bound onto it, if that costs nothing.
func (r *run) snap() bool {
	if r.h.absent() || r.steps >= r.maxIter {
		return false
	}
	x, hair := slices.Clone(r.at.x), 1e-10*linalg.MaxNorm(r.at.x)
	for i, z := range x {
		for _, side := range [...]float64{-1, 1} {
			if barrier := r.h.barrier(i, z, side); math.Abs(z-barrier) <= hair {
				x[i] = barrier
			}
		}
	}
	r.h.project(r.next.x, x)
	if slices.Equal(r.next.x, r.at.x) {
		return false
	}
	if r.evaluate(r.next); !(r.next.value <= r.at.value+r.gauge.noise(r.at)) {
		return false
	}
	r.advance()
	return true
}

// kinkResidual measures stationarity at a kink, where no single slope is small. It is the relative length of the
// shortest convex combination of the slopes within a relative distance of tol, and leaves that combination in r.cut.
func (r *run) kinkResidual() float64 {
	radius := min(max(r.tol/2, 1e-11), 1e-6)
	s := newSurface(r)
	at := s.newSample()
	sizes := r.gauge.sizes(r.at.x)
	for i, size := range sizes { // A coordinate that rests on a kink at 0 has no size of its own.
		sizes[i] = max(size, 1e3*smallest(r.at.x))
	}
	scales := r.slopeScales(s, at, sizes, radius)
	var combination hull
	direction := make([]float64, r.n)
	for range 50 + 10*min(r.n, denseDim) {
		for i, x := range r.at.x {
			at.y[i] = x + radius*sizes[i]*direction[i]
		}
		if s.evaluate(at); !finite(at.value) || !finite(linalg.MaxNorm(at.slope)) {
			break
		}
		corner := make([]float64, r.n)
		for i, v := range at.slope {
			corner[i] = v / scales[i]
		}
		if !combination.add(r.ctx, corner, tangent(at.base, r.at.x)) || linalg.MaxNorm(combination.nearest) <= r.tol/100 {
			break
		}
		for i, v := range combination.nearest {
			direction[i] = -v / (scales[i] * sizes[i])
		}
		linalg.Scale(direction, 1/linalg.MaxNorm(direction), direction)
	}
	if len(combination.corners) == 0 {
		return math.Inf(1)
	}
	r.cut = combination.cut()
	return max(linalg.MaxNorm(combination.nearest), min(radius, r.tol))
}

// slopeScales returns what each coordinate of the slope is made of around the current point.
func (r *run) slopeScales(s *surface, at *sample, sizes []float64, radius float64) []float64 {
	scales := slices.Clone(r.gauge.stiffness)
	for pattern := range 4 {
		for i, x := range r.at.x {
			at.y[i] = x + radius*sizes[i]*math.Sin(float64((1+i)*(1+pattern/2))+math.Pi*float64(pattern))
		}
		s.evaluate(at)
		for i, v := range at.slope {
			if v := max(math.Abs(v), math.Abs(at.base.slope[i])); finite(v) {
				scales[i] = max(scales[i], v)
			}
		}
	}
	return fillGaps(scales)
}

// tangent is the objective's tangent plane at p, as a cut through x.
func tangent(p *point, x []float64) cut {
	plane := cut{value: p.f, slope: slices.Clone(p.slope)}
	for i, v := range p.slope {
		d := x[i] - p.x[i]
		plane.value, plane.spread = plane.value+v*d, plane.spread+d*d
	}
	return plane
}
