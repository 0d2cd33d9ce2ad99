package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
	"github.com/phirun/phirun/internal/spectrum"
)

// trustRegion returns a method that finds the global minimiser of a quadratic over a ball or sphere, or nil for any
// other problem. Least squares over a sphere is one too.
func (m *model) trustRegion() method {
	ball, ok := m.h.set.(Ball)
	if !ok || m.f == nil || m.h.penalty != nil || m.h.held < m.n {
		return nil
	}
	t := &trust{m: m, ball: ball, lowestValue: math.Inf(1)}
	if t.centre, t.radius, t.hollow = ballOf(ball, m.n); !(t.radius > 0) || !numeric.Finite(t.radius) {
		return nil
	}
	if form := m.shape.quadratic(); form != nil {
		t.q, t.spectrum = form.q, form.spectrum
		return t
	}
	if t.hollow && !slices.ContainsFunc(termsOf(m.f), hasVaryingHessian) {
		t.q = halfHessian{m, t.centre}
		return t
	}
	return nil
}

func hasVaryingHessian(term Term) bool {
	if _, ok := term.Objective.(Quadratic); ok {
		return false
	}
	model, ok := term.Objective.(LinearModel)
	if _, exact := term.Objective.(TwiceDifferentiable); !ok || !exact {
		return true
	}
	count, _ := model.Design().Dims()
	for i := range count {
		if least, most := model.LossCurvature(i); least != most {
			return true
		}
	}
	return false
}

// halfHessian is Q for a quadratic that has no matrix to show.
type halfHessian struct {
	m *model
	x []float64
}

func (h halfHessian) Dims() (rows, cols int)   { return h.m.n, h.m.n }
func (h halfHessian) MulVecT(dst, d []float64) { h.MulVec(dst, d) }

func (h halfHessian) MulVec(dst, d []float64) {
	must(hessianProduct(h.m.f, dst, h.x, d))
	linalg.Scale(dst, 0.5, dst)
}

// trust minimises ⟨y,Qy⟩ + 2⟨g,y⟩ for y = x − centre. The global minimiser has (Q + μI)y = −g with Q + μI ⪰ 0.
//
// The Krylov space of g holds that y, unless g is nearly orthogonal to the eigenvector of the least eigenvalue: the
// hard case. Where Q + μI is not clearly definite, the method therefore starts again with that eigenvector added.
// If the space grows so large that factorisations are cheaper, those take over. Newton steps then remove what
// rounding has left.
type trust struct {
	m        *model
	q        linalg.Operator
	spectrum *spectrum.Spectrum // nil unless q is a matrix
	ball     Ball
	centre   []float64
	radius   float64
	hollow   bool

	g      []float64
	space  *krylov
	global bool
	newton int
	// lowest is the lowest feasible iterate that the method has stepped from.
	lowest      []float64
	lowestValue float64
	// diagonal is that of q, for the Newton steps.
	diagonal []float64
}

func (t *trust) settled() bool { return t.global }

func (t *trust) step(r *run) *ending {
	if t.global {
		return t.refine(r)
	}
	if t.space == nil {
		t.g = make([]float64, r.n)
		r.eval(t.centre, t.g)
		linalg.Scale(t.g, 0.5, t.g)
		if t.space = newKrylov(t, linalg.Eigenpair{}); t.hollow && linalg.MaxNorm(t.g) == 0 {
			t.space = newKrylov(t, t.leastPair())
		}
	}
	var y []float64
	var exhausted bool
	if t.factoringPays() {
		y, t.global = t.byFactors(), true
	} else {
		y, exhausted = t.space.grow(max(4*numeric.Epsilon, 1e-6*r.tol))
	}
	if !numeric.Finite(linalg.MaxNorm(y)) {
		return end(Failed, "the products with Q overflowed at step %d; rescale the problem", r.steps)
	}
	linalg.AddScaled(y, t.centre, 1, y)
	t.place(r.next, y)
	switch {
	case !exhausted:
	case t.space.added.Vector != nil:
		t.global = true
	default:
		t.confirm(r.next)
	}
	if r.at.feasible && r.at.value <= t.lowestValue {
		t.lowest, t.lowestValue = append(t.lowest[:0], r.at.x...), r.at.value
	}
	if t.global && t.lowestValue <= r.next.value {
		t.keepBetter(r.next, t.lowest)
	}
	return nil
}

// keepBetter replaces p by an earlier x of no higher value, if that is the more exact minimiser, as the start 0 is for
// a convex ⟨x,Qx⟩. Their values differ by rounding alone, so the residual decides.
func (t *trust) keepBetter(p *point, x []float64) {
	earlier := newPoint(len(x))
	copy(earlier.x, x)
	t.m.evaluate(earlier)
	own, _, _ := t.tangential(p)
	if other, _, _ := t.tangential(earlier); linalg.Norm(other) <= linalg.Norm(own) {
		p.set(earlier)
	}
}

// place evaluates the feasible point nearest to x.
func (t *trust) place(p *point, x []float64) {
	t.m.h.project(p.x, x)
	t.m.evaluate(p)
}

func (t *trust) leastPair() linalg.Eigenpair {
	var pair linalg.Eigenpair
	if t.spectrum != nil {
		pair = t.spectrum.LeastPair(t.m.ctx)
	} else {
		pair = linalg.LeastEigen(t.m.ctx, t.q, 0, 1)
	}
	t.m.interrupt()
	return pair
}

// confirm tests whether the stationary point p is the global minimiser, and otherwise adds the eigenvector.
func (t *trust) confirm(p *point) {
	if t.spectrum != nil && !t.space.short {
		convex := !t.hollow && slices.Min(t.spectrum.Diagonal()) >= 0
		t.global = convex || t.m.n >= factorFrom && t.spectrum.Exceeds(t.m.ctx, globalLevel(t.ball, p.x, p.slope, p.f))
		if t.global {
			return
		}
	}
	pair, mu := t.leastPair(), multiplier(t.centre, t.radius, t.hollow, p.x, p.slope)
	if t.global = pair.Vector == nil || !t.space.short && !(pair.Value+mu < 1e-6*math.Abs(mu)); !t.global {
		t.space = newKrylov(t, pair)
	}
}
