package framework

import (
	"math"
	"math/rand/v2"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

const (
	// tinyStep is the relative length under which values differ by rounding alone, so that slopes must judge.
	tinyStep = 1e-6
	// flattened is the share of the first slope along a line under which the line search need go no farther.
	flattened = 0.9
	// overshoot is the share of the first slope up to which a step that values cannot judge may end uphill.
	overshoot   = 0.8
	wolfeTrials = 200
)

// A gait is how far a quasi-Newton method in few variables dares to go, relative to each variable's size: with its
// first step, and with the first trial of any step. On a curve fit that decides which valley it ends in.
type gait struct{ first, longest float64 }

var (
	evenGait  = gait{1, 0.3}
	otherGait = gait{0.1, 1}
)

// limit returns the share of a step d from x that the gait allows.
func (g gait) limit(d, x, typical []float64) float64 {
	reach := g.longest
	for i := 0; i < len(d) && len(d) <= denseDim; i++ {
		reach = numeric.Larger(reach, math.Abs(d[i])/numeric.Larger(math.Abs(x[i]), typical[i]))
	}
	return g.longest / reach
}

// quasiNewton is BFGS on a surface, with a line search for the weak Wolfe conditions. Those can be met at kinks
// too, where the matrix learns the kink as a very high curvature.
type quasiNewton struct {
	surface        *surface
	inverse        secant
	scales         rescaling
	at, trial, low *sample
	// typical is the size of each variable at the start.
	typical      []float64
	direction, y []float64
	// fresh means that the matrix has learnt nothing yet.
	fresh bool
	// interior means that the method hands over when it meets a bound.
	interior bool
	gait     gait
	// kinked means that the surface has kinks. record is then its lowest value so far.
	kinked bool
	record float64
	pace   pace
}

func newQuasiNewton(r *run) *quasiNewton {
	var units []float64
	if r.kinked && !r.h.absent() {
		units = r.slopeUnits(r.at.x, 0)
	}
	q := &quasiNewton{gait: r.gait, surface: newSurface(r, units), inverse: newSecant(r.n), pace: newPace(r, 10+min(r.n, denseDim))}
	q.at, q.trial, q.low = q.surface.newSample(), q.surface.newSample(), q.surface.newSample()
	q.direction, q.y, q.typical = make([]float64, r.n), make([]float64, r.n), typicalSizes(r.at.x)
	q.scales = newRescaling(r)
	copy(q.at.y, r.at.x)
	q.surface.evaluate(q.at)
	q.restart()
	return q
}

// newKinkedQuasiNewton begins a relative distance away from the current point, which is likely to lie on a kink,
// where no slope need point downhill.
func newKinkedQuasiNewton(r *run, distance float64) *quasiNewton {
	q := newQuasiNewton(r)
	q.kinked, q.record, q.typical = true, math.Inf(1), evenSizes(r.at.x, r.slopeUnits(r.at.x, uint64(r.steps)))
	q.gait, q.pace.patience = gait{10 * distance, math.MaxFloat64}, 50+5*r.n
	random := rand.New(rand.NewPCG(5, uint64(r.steps)))
	for i, x := range r.at.x {
		if q.trial.y[i] = x; q.surface.frozen == nil || !q.surface.frozen[i] {
			q.trial.y[i] += distance * q.typical[i] * random.NormFloat64()
		}
	}
	if q.surface.evaluate(q.trial); numeric.Finite(q.trial.value) && numeric.Finite(linalg.MaxNorm(q.trial.slope)) {
		q.at, q.trial = q.trial, q.at
	}
	q.restart()
	return q
}

// typicalSizes is |x|, with a guess where x says nothing.
func typicalSizes(x []float64) []float64 {
	sizes, small := make([]float64, len(x)), 1e-12*linalg.MaxNorm(x)
	for i, v := range x {
		if sizes[i] = math.Abs(v); sizes[i] <= small || sizes[i] < 1e-100 {
			sizes[i] = 1
		}
	}
	return sizes
}

// restart begins from a diagonal whose step changes no variable by more than its own size.
func (q *quasiNewton) restart() {
	diagonal, longest := q.y, 0.0
	for i, y := range q.at.y {
		size := numeric.Larger(math.Abs(y), q.typical[i])
		if diagonal[i] = 1 / q.scales.at(i); len(diagonal) <= denseDim && !q.scales.known {
			diagonal[i] = size * size
		}
		longest = numeric.Larger(longest, diagonal[i]*math.Abs(q.at.slope[i])/size)
	}
	if longest > 0 {
		linalg.Scale(diagonal, q.gait.first/longest, diagonal)
	}
	q.inverse.reset(diagonal)
	q.fresh = true
}

func (q *quasiNewton) settled() bool { return q.pace.settled() }

func (q *quasiNewton) step(r *run) *ending {
	if e := r.slopeFault(); e != nil {
		return e
	}
	if q.interior && r.h.touches(r.at.x) {
		return handOver
	}
	if q.kinked && q.at.value < q.record { // The surface counts, since landing from outside the set costs.
		q.record, q.pace.idle = q.at.value-4*numeric.Epsilon*math.Abs(q.at.value), 0
	}
	if q.pace.exhausted() {
		return stuck
	}
	if r.n > denseDim && q.scales.renew(r) {
		q.restart()
	}
	for !q.search(r) {
		if q.fresh || q.kinked {
			return stuck
		}
		q.restart()
	}
	linalg.AddScaled(q.direction, q.trial.y, -1, q.at.y)
	linalg.AddScaled(q.y, q.trial.slope, -1, q.at.slope)
	learn(q.inverse, q.direction, q.y)
	q.at, q.trial, q.fresh = q.trial, q.at, false
	q.surface.land(r.next, q.at)
	return nil
}

// search leaves a lower point in q.trial, or reports that there is none along the quasi-Newton direction.
func (q *quasiNewton) search(r *run) bool {
	d := q.direction
	q.inverse.apply(d, q.at.slope)
	linalg.Scale(d, -1, d)
	start := linePoint{0, q.at.value, linalg.Dot(q.at.slope, d)}
	if !(start.slope < 0 && start.slope > math.Inf(-1)) {
		return false
	}
	length := r.gauge.relative(d, q.at.y)
	noise := r.gauge.noise(q.at.base)
	search := lineSearch{start, q.gait.limit(d, q.at.y, q.typical), wolfeTrials, numeric.Epsilon / length, q.kinked}
	step, found := search.run(func(step float64) (linePoint, judgement) {
		linalg.AddScaled(q.trial.y, q.at.y, step, d)
		q.surface.evaluate(q.trial)
		here := linePoint{step, q.trial.value, linalg.Dot(q.trial.slope, d)}
		lower := here.value < start.value && here.value <= start.value+sufficientDecrease*step*start.slope
		if step*length <= tinyStep || -step*start.slope <= 64*numeric.Epsilon*math.Abs(start.value) {
			lower = lower || here.value <= start.value+noise && here.slope <= -overshoot*start.slope
		}
		switch {
		case math.IsInf(here.value, -1):
			return here, accepted
		case !lower || !numeric.Finite(here.slope):
			return here, tooLong
		case here.slope >= flattened*start.slope || linalg.MaxNorm(q.trial.y) > 4*r.far:
			return here, accepted
		}
		q.low, q.trial = q.trial, q.low
		return here, tooShort
	})
	if !found {
		q.low, q.trial = q.trial, q.low
	}
	return found || step*length > numeric.Epsilon
}
