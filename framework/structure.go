package framework

import (
	"context"
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
	"github.com/phirun/phirun/internal/spectrum"
)

// The functions here ask a component for a capability, and give the neutral answer for a nil one.

func dimOf(component any) int {
	if sized, ok := component.(Sized); ok {
		return sized.Dim()
	}
	return 0
}

func intercepts(f Objective) int {
	if regression, ok := f.(Regression); ok && regression.Intercept() {
		return 1
	}
	return 0
}

func smoothnessOf(f Objective) Smoothness {
	if f == nil {
		return Smooth
	}
	if differentiable, ok := f.(Differentiable); ok {
		return differentiable.Smoothness()
	}
	return MaybeSmooth
}

func modulusOf(ctx context.Context, f Objective, region Region) Constant {
	if f == nil {
		return proved(0)
	}
	if weak, ok := f.(WeaklyConvex); ok {
		return usable(weak.Modulus(ctx, region))
	}
	return Constant{}
}

func lipschitzOf(ctx context.Context, f Objective, region Region) Constant {
	if f == nil {
		return proved(0)
	}
	if smooth, ok := f.(LipschitzSlope); ok {
		return usable(smooth.Lipschitz(ctx, region))
	}
	return Constant{}
}

func floorOf(f Objective) Constant {
	if f == nil {
		return proved(0)
	}
	if floored, ok := f.(Floored); ok {
		return usable(floored.Floor())
	}
	return Constant{}
}

func usable(c Constant) Constant {
	if !numeric.Finite(c.Value) {
		return Constant{}
	}
	return c
}

// convexity reports whether the set is convex, and whether it says.
func convexity(set Set) (convex, known bool) {
	switch s := set.(type) {
	case ConvexSet:
		return s.Convex(), true
	case Ball:
		_, _, hollow := s.Ball()
		return !hollow, true
	case nil, Box:
		return true, true
	}
	return false, false
}

// leading restricts a region to its first n coordinates.
func (r Region) leading(n int) Region { return Region{r.Lower[:n], r.Upper[:n], r.Radius} }

// penaltyOf returns the objective as a penalty, if it has a prox.
func penaltyOf(f Objective) (Penalty, bool) {
	terms := termsOf(f)
	if len(terms) != 1 || !(terms[0].Weight > 0) || intercepts(f) > 0 {
		return nil, false
	}
	inner, ok := terms[0].Objective.(Penalty)
	if !ok || terms[0].Weight == 1 {
		return inner, ok
	}
	weighted := weightedPenalty{sumOf(terms), inner, terms[0].Weight}
	if separable, ok := inner.(Separable); ok {
		return weightedSeparable{weighted, separable}, true
	}
	return weighted, true
}

type weightedPenalty struct {
	*sum
	inner  Penalty
	weight float64
}

func (p weightedPenalty) Prox(dst, v []float64, t float64) error {
	return p.inner.Prox(dst, v, t*p.weight)
}

type weightedSeparable struct {
	weightedPenalty
	separable Separable
}

func (p weightedSeparable) ValueAt(i int, z float64) float64 {
	return p.weight * p.separable.ValueAt(i, z)
}

func (p weightedSeparable) MinimizeAt(i int, x, v, w, lower, upper float64) float64 {
	return p.separable.MinimizeAt(i, x, v/p.weight, w/p.weight, lower, upper)
}

// linearModelOf returns the objective as a linear model, if it is one.
func linearModelOf(f Objective) (LinearModel, bool) {
	terms := termsOf(f)
	if len(terms) != 1 || !(terms[0].Weight > 0) {
		return nil, false
	}
	inner, ok := terms[0].Objective.(LinearModel)
	if !ok || terms[0].Weight == 1 {
		return inner, ok
	}
	return weightedModel{inner, terms[0].Weight}, true
}

type weightedModel struct {
	LinearModel
	weight float64
}

func (m weightedModel) Loss(i int, z float64) (value, slope, curvature float64) {
	value, slope, curvature = m.LinearModel.Loss(i, z)
	return m.weight * value, m.weight * slope, m.weight * curvature
}

func (m weightedModel) LossCurvature(i int) (least, most float64) {
	least, most = m.LinearModel.LossCurvature(i)
	return m.weight * least, m.weight * most
}

// A quadraticForm is ⟨x,Qx⟩ + ⟨c,x⟩ + constant, with a symmetric Q and a c that is never nil.
type quadraticForm struct {
	q        linalg.Matrix
	c        []float64
	constant float64
	spectrum *spectrum.Spectrum
}

// quadraticOf merges the terms of an objective in n variables into one form. It is nil unless all are quadratic.
func quadraticOf(f Objective, n int) *quadraticForm {
	terms := termsOf(f)
	if len(terms) == 0 {
		return nil
	}
	form := &quadraticForm{c: make([]float64, n)}
	matrices := make([]linalg.Matrix, len(terms))
	for k, term := range terms {
		quadratic, ok := term.Objective.(Quadratic)
		if !ok {
			return nil
		}
		q, c, constant := quadratic.Form()
		if c != nil {
			linalg.AddScaled(form.c, form.c, term.Weight, c)
		}
		matrices[k], form.constant = q, form.constant+term.Weight*constant
	}
	if form.q = matrices[0]; len(terms) > 1 || terms[0].Weight != 1 {
		form.q = weightedMatrix(n, matrices, terms)
	}
	form.spectrum = spectrumOf(terms, form.q)
	return form
}

// weightedMatrix returns Σ terms[k].Weight·matrices[k], which is sparse if they all are.
func weightedMatrix(n int, matrices []linalg.Matrix, terms []Term) linalg.Matrix {
	if slices.ContainsFunc(matrices, func(q linalg.Matrix) bool { return !isSparse(q) }) {
		entries := make([]float64, n*n)
		for k, q := range matrices {
			q.Each(func(i, j int, v float64) { entries[i*n+j] += terms[k].Weight * v })
		}
		return linalg.SymmetricPart(linalg.NewDense(n, n, entries))
	}
	var rows, cols []int32
	var values []float64
	for k, q := range matrices {
		q.Each(func(i, j int, v float64) {
			rows, cols, values = append(rows, int32(i)), append(cols, int32(j)), append(values, terms[k].Weight*v)
		})
	}
	return linalg.NewSparse(n, n, rows, cols, values)
}

func isSparse(a linalg.Operator) bool {
	_, sparse := a.(*linalg.Sparse)
	return sparse
}

// regionOf encloses the feasible points of n variables, of which the first held lie in the set.
func regionOf(penalty Penalty, set Set, held, n int) Region {
	region := Region{numeric.Filled(n, math.Inf(-1)), numeric.Filled(n, math.Inf(1)), math.Inf(1)}
	lower, upper := boxOf(penalty, set, held)
	copy(region.Lower, lower)
	copy(region.Upper, upper)
	radius, reach := math.Inf(1), math.Inf(1)
	center, corner := make([]float64, held), make([]float64, held)
	switch s := set.(type) {
	case Ball:
		var given []float64
		given, reach, _ = s.Ball()
		copy(center, given)
		radius = linalg.Norm(center) + reach
	case Extremal:
		if s.MinimizeConcave(corner, center, center, 1) {
			radius = linalg.Norm(corner)
			reach = radius
		}
	}
	for i := range held {
		region.Lower[i], region.Upper[i] = max(region.Lower[i], center[i]-reach), min(region.Upper[i], center[i]+reach)
		corner[i] = max(-region.Lower[i], region.Upper[i])
	}
	if held == n {
		region.Radius = min(radius, linalg.Norm(corner))
	}
	return region
}
