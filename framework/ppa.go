package framework

import (
	"context"
	"math"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// subproblemTol is tight because an inner error stays in the outer iterate.
const subproblemTol = 1e-11

// proximity is w‖z − center‖².
type proximity struct {
	center []float64
	w      float64
	// intercept tells a sum that this term sees every variable.
	intercept bool
}

func (p proximity) Eval(z, slope []float64) (float64, error) {
	if slope != nil {
		linalg.AddScaled(slope, z, -1, p.center)
		linalg.Scale(slope, 2*p.w, slope)
	}
	distance := linalg.Distance(z, p.center)
	return p.w * distance * distance, nil
}

func (p proximity) HessianProduct(dst, _, d []float64) error {
	linalg.Scale(dst, 2*p.w, d)
	return nil
}

func (p proximity) Form() (q linalg.Matrix, c []float64, constant float64) {
	n := len(p.center)
	rows, cols := make([]int32, n), make([]int32, n)
	for i := range n {
		rows[i], cols[i] = int32(i), int32(i)
	}
	c = make([]float64, n)
	linalg.Scale(c, -2*p.w, p.center)
	return linalg.NewSparse(n, n, rows, cols, numeric.Filled(n, p.w)), c, p.w * linalg.Dot(p.center, p.center)
}

func (p proximity) Modulus(context.Context, Region) Constant   { return proved(-p.w) }
func (p proximity) Lipschitz(context.Context, Region) Constant { return proved(2 * math.Abs(p.w)) }
func (p proximity) Smoothness() Smoothness                     { return Smooth }

func (p proximity) Floor() Constant {
	if p.w < 0 {
		return Constant{}
	}
	return proved(0)
}

// Intercept and Coefficients make it a Regression, which is how a term asks to see the intercept.
func (p proximity) Intercept() bool                              { return p.intercept }
func (p proximity) Coefficients([]float64) ([]string, []float64) { return nil, nil }

// solveSubproblem takes PPA's step by an inner run, for an h with no closed prox.
func (s *paperStep) solveSubproblem(r *run, w float64) *ending {
	terms := append([]Term{{1, proximity{r.at.x, w, r.h.held < r.n}}}, termsOf(r.f)...)
	inner, e := r.with(sumOf(terms).objective(), r.h.penalty, r.h.set).minimizeGlobally(r.at.x, subproblemTol)
	switch {
	case e.status == Diverged:
		return end(Diverged, "the subproblem of step %d is unbounded below with 1/(2γ) + a = %.4g, and so is the problem; "+
			"add a set, or lower gamma to look for a local minimum", r.steps, w)
	case inner.best() == nil || e.status == Failed:
		return end(Failed, "the subproblem of step %d failed: %s", r.steps, e.message)
	case e.status == MaxIter && !(inner.row.Residual <= 1e-6):
		return end(Failed, "the subproblem of step %d was not solved in %d inner steps (residual %.2g); "+
			"lower gamma, give the objective a prox, or use fb", r.steps, inner.steps, inner.row.Residual)
	}
	// At a kink the inner answers jitter, which would hide that the steps have ended.
	if copy(r.next.x, inner.best()); inner.kinked && r.at.feasible && inner.bestValue >= r.at.value-r.gauge.noise(r.at) {
		copy(r.next.x, r.at.x)
	}
	return nil
}

// minimizeOutright takes PPA's last step, where w = 0, if the minimiser of h can be had for certain.
func (s *paperStep) minimizeOutright(r *run) *ending {
	unbounded := end(Diverged, "1/(2γ) + a = 0 at step %d asks for the minimum outright, "+
		"but the problem is unbounded below; add a set", r.steps)
	if r.f == nil && r.h.coordinatewise {
		for i, x := range r.at.x {
			if r.next.x[i] = r.h.minimizeAt(i, x, 0, 0); math.IsInf(r.next.x[i], 0) {
				return unbounded
			}
		}
	} else {
		inner, e := r.minimizeGlobally(r.at.x, subproblemTol)
		if e.status == Diverged {
			return unbounded
		}
		if e.status != Converged || !inner.surelyGlobal() {
			return s.inadmissible(r, 0)
		}
		copy(r.next.x, inner.best())
	}
	s.pending = end(Converged, "1/(2γ) + a = 0 at step %d, so that step minimised the problem outright", r.steps)
	return nil
}

// surelyGlobal reports whether a converged run is at a global minimiser, by convexity or by its bound.
func (r *run) surelyGlobal() bool {
	convex, _ := convexity(r.h.set)
	if modulus := r.wholeModulus(); convex && modulus.Known() && modulus.Value <= 0 {
		return true
	}
	options := DefaultOptions()
	return options.closes(r.bestValue, r.certify(r.answer(options)).bound)
}
