package framework

import (
	"slices"

	"github.com/phirun/phirun/internal/numeric"
)

// The methods that Auto picks from, beside those that a Problem can name.
const (
	coordinateAlgorithm  Algorithm = "coordinate"
	lanczosAlgorithm     Algorithm = "lanczos"
	multipliersAlgorithm Algorithm = "multipliers"
	subgradientAlgorithm Algorithm = "subgradient"
)

const (
	// innerMaxIter limits a run that serves another.
	innerMaxIter = 10000
	// denseDim is the largest number of variables for which a method may keep an n×n matrix of its own making.
	denseDim = 300
	// differenceDim is the largest number of variables for which Auto builds a Hessian from differences.
	differenceDim = 600
	// fewDim is the largest number of variables for which Auto spends a second descent on making sure.
	fewDim = 40
)

// auto solves from the current iterate. Only the first start looks beyond its own valley: random ones exist to
// find other valleys, and land on no saddles.
func (r *run) auto(first bool) *ending {
	if !first {
		return r.descend()
	}
	x0 := slices.Clone(r.at.x)
	e := r.descendByContinuation()
	if r.algorithm == PANOC && r.n <= fewDim && !r.kinked && r.mayGoOn(e) && !convexLosses(r.f) {
		scout := r.scout(x0, max(r.tol, 1e-10), 4*r.steps+scoutSteps)
		scout.gait = otherGait
		e = r.followScout(scout, e)
	}
	return r.escapeAll(e)
}

// descend finds a stationary point, with the method that suits the problem's structure.
func (r *run) descend() *ending {
	if r.f == nil {
		return r.descendImplicitly()
	}
	if m := r.trustRegion(); m != nil {
		r.algorithm = lanczosAlgorithm
		return r.drive(m)
	}
	if r.kinked {
		return r.descendKinked()
	}
	if source := r.structuredCurvature(); source != nil {
		r.algorithm = coordinateAlgorithm
		e := r.drive(newNewton(r, source))
		if e.status == Stalled && !e.final {
			return r.afterStall()
		}
		if e != handOver {
			return e
		}
	}
	e := r.descendSmooth()
	if e == metKink || e.open() && smoothnessOf(r.f) == MaybeSmooth {
		return r.descendKinked()
	}
	return e
}

// afterStall gives PANOC a short try where Newton's method has stalled.
func (r *run) afterStall() *ending {
	e := r.within(100, r.panoc)
	if e == handOver {
		e = r.judgeStuck()
	}
	if gram, ok := r.source.(*gramCurvature); ok && !gram.kept.exact && e.open() {
		e.message += "; if a plane separates some of the classes there is no minimiser, so add a penalty such as l2"
	}
	return e
}

// descendImplicitly minimises an h that stands alone.
func (r *run) descendImplicitly() *ending {
	return newPaperStep(r, PPA, nil, AutoPolicy()).run(r, 0, 1)
}

// tighten goes on past tol, for a gap that a more exact answer may close.
func (r *run) tighten() *ending {
	tol := r.tol
	r.tol = min(tol, max(1e-4*tol, 4*numeric.Epsilon))
	e := r.descend()
	r.tol = tol
	if e.status == Diverged || e.status == Failed {
		return e
	}
	r.measuredAt = -1
	if verdict := r.judgeStuck(); verdict.status == Converged || e.status != MaxIter {
		return verdict
	}
	return e
}

// exhaust takes the steps that are left, which is what tol = 0 asks for.
func (r *run) exhaust() *ending {
	if r.f == nil {
		return r.descendImplicitly()
	}
	algorithm := r.algorithm
	defer func() { r.algorithm = algorithm }()
	return newPaperStep(r, FB, plainSlope{}, AutoPolicy()).run(r, 0, 1)
}

// plainSlope selects aᶠ = 0.
type plainSlope struct{}

func (plainSlope) Select(*Selection) (float64, error) { return 0, nil }

// minimize finds a local minimiser from x0 by a silent run of Auto.
func (m *model) minimize(x0 []float64, tol float64, maxIter int) *run {
	r := newRun(m, tol, maxIter)
	r.begin(x0)
	r.descend()
	return r
}

// minimizeGlobally is minimize with all of Auto's ways out of a poor stationary point.
func (m *model) minimizeGlobally(x0 []float64, tol float64) (*run, *ending) {
	r := newRun(m, tol, innerMaxIter)
	r.begin(x0)
	return r, r.auto(true)
}
