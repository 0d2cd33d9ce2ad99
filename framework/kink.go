package framework

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// descendKinked minimises an objective with kinks. Subgradient steps find the valley, and converge linearly if it
// is sharp. In few variables BFGS finishes, since it is not slowed by a valley that is long and narrow.
func (r *run) descendKinked() *ending {
	r.kinked = true
	if m := newMultipliers(r); m != nil {
		r.algorithm = multipliersAlgorithm
		if e := r.within(200, func() *ending { return r.drive(m) }); !e.open() {
			return e
		}
		r.returnToBest()
	}
	small := r.n <= denseDim
	e := r.subgradientSteps(small)
	if !e.open() {
		return e
	}
	if r.returnToBest(); !small {
		return r.judgeStuck()
	}
	for distance := 1e-2; r.steps < r.maxIter; distance /= 10 {
		before := r.bestValue
		if e = r.drive(newKinkedQuasiNewton(r, distance)); e.status != Stalled && e.status != Converged {
			return e
		}
		r.returnToBest()
		r.snap()
		if e = r.judgeStuck(); e.status != Stalled || distance < 1e-5 || distance < 1e-3 && r.bestValue == before {
			return e
		}
	}
	return r.drive(nil) // No step is left, so it only judges.
}

// nearKink reports that the slope changes about as much over a short way from the current point as over a long one.
func (r *run) nearKink() bool {
	g, near, far := r.gauge, make([]float64, r.n), make([]float64, r.n)
	random := rand.NewPCG(1, 7)
	g.respond(near, r.at.x, r.at.slope, r.eval, 1e-4, 3, random)
	g.respond(far, r.at.x, r.at.slope, r.eval, 1e-2, 3, random)
	sizes := g.sizes(r.at.x)
	return linalg.Dot(near, sizes) > 5*linalg.Dot(far, sizes)
}

// subgradientSteps is FB with steps that decay. A brief one hands over after a few hundred.
func (r *run) subgradientSteps(brief bool) *ending {
	policy := &autoPolicy{kinked: true}
	step := newPaperStep(r, FB, plainSlope{}, policy)
	step.label = subgradientAlgorithm
	// At a sharp minimum the value is only as exact as x, so more digits are worth their few steps.
	step.patience = func() bool { return r.row.Residual <= max(1e-5*r.tol, 1e-14) || r.tol >= scoutTol }
	descend := func() *ending { return step.run(r, 0, 1) }
	if !brief {
		return descend()
	}
	policy.decay.Rounds = 1
	return r.within(min(400, (r.maxIter-r.steps)/4), descend)
}

// returnToBest makes the best iterate the current one, if a step is left for that.
func (r *run) returnToBest() {
	if !r.bestIsAt && r.bestX != nil && r.steps < r.maxIter {
		r.jump(r.bestX)
	}
}

// snap moves the coordinates that BFGS left a hair from a kink or a bound onto it, if that costs nothing.
func (r *run) snap() {
	if r.h.absent() || r.steps >= r.maxIter {
		return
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
		return
	}
	if r.evaluate(r.next); r.next.value <= r.at.value+r.gauge.noise(r.at) {
		r.advance()
	}
}

// kinkResidual measures stationarity at a kink, where no single slope is small. It is the relative length of the
// shortest convex combination of the slopes within a relative distance of tol, and leaves that combination in r.cut.
func (r *run) kinkResidual() float64 {
	radius := min(max(r.tol/2, 1e-11), 1e-6)
	scales := r.slopeUnits(r.at.x, 0)
	s := newSurface(r, scales)
	at := s.newSample()
	sizes := evenSizes(r.at.x, scales)
	for i, x := range r.at.x {
		sizes[i] = max(sizes[i], math.Abs(x), r.gauge.least[i])
		scales[i] = max(scales[i], min(r.gauge.stiffness[i], 10*scales[i]))
	}
	var combination hull
	direction := make([]float64, r.n)
	for range 50 + 10*min(r.n, denseDim) {
		for i, x := range r.at.x {
			at.y[i] = x + radius*sizes[i]*direction[i]
		}
		if s.evaluate(at); !numeric.Finite(at.value) || !numeric.Finite(linalg.MaxNorm(at.slope)) {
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
	if residual := max(linalg.MaxNorm(combination.nearest), min(radius, r.tol)); r.cut == nil || residual < r.cut.residual {
		r.cut = combination.cut()
		r.cut.residual = residual
	}
	return r.cut.residual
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
