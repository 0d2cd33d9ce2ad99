package penalty

import (
	"errors"
	"math"

	"github.com/phirun/phirun/builtin/internal/grid"
	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

func init() {
	framework.Penalties.Register(defineOnGrid("tv2d", "λ Σ ‖∇x‖ over the pixels, by forward differences",
		[]framework.Param{{
			Name: "isotropic", Kind: framework.Boolean, Default: true,
			Doc: "whether ‖∇x‖ is the length of the two differences, or the sum of their sizes",
		}},
		func(norm gridNorm, args framework.Args) framework.Penalty {
			return tv2d{norm, args.Boolean("isotropic")}
		}))
}

// tv2d is the total variation of an image, which is a simpler norm of its gradient.
type tv2d struct {
	gridNorm
	isotropic bool
}

// Composition is what Auto solves with.
func (p tv2d) Composition(int) (norm any, gradient linalg.Matrix) {
	g := grid.Gradient{Shape: p.Shape}
	if p.isotropic {
		return pairNorm{gridNorm{p.strength, grid.Shape{Rows: 2, Cols: p.Dim()}}, g}, g
	}
	return gradientL1{&elasticNet{p.strength, 1}, g}, g
}

func (p tv2d) Eval(x, slope []float64) (float64, error) {
	norm, gradient := p.Composition(0)
	differences, pull := make([]float64, 2*len(x)), make([]float64, 2*len(x))
	gradient.MulVec(differences, x)
	value, err := norm.(framework.Penalty).Eval(differences, pull)
	if slope != nil {
		gradient.MulVecT(slope, pull)
	}
	return value, err
}

// Inexact keeps the algorithms that need an exact prox from starting.
func (tv2d) Inexact() {}

func (tv2d) Prox(_, _ []float64, _ float64) error {
	return errors.New("tv2d has no exact prox; solve squared_distance + tv2d in its place")
}

// gradientL1 is the norm of the anisotropic total variation.
type gradientL1 struct {
	*elasticNet
	gradient grid.Gradient
}

func (p gradientL1) Ascend(y, x []float64, sigma float64) {
	p.gradient.Ascend(y, x, sigma, p.lambda.All, false)
}

// pairNorm is λ Σ ‖(wᵢ, wₙ₊ᵢ)‖, for 2n numbers.
type pairNorm struct {
	gridNorm
	gradient grid.Gradient
}

func length(a, b float64) float64 {
	if square := a*a + b*b; square > 1e-280 && square < 1e280 {
		return math.Sqrt(square)
	}
	return math.Hypot(a, b)
}

func (p pairNorm) Eval(w, slope []float64) (sum float64, err error) {
	clear(slope)
	for i, n := 0, p.Cols; i < n; i++ {
		own := length(w[i], w[n+i])
		if sum += own; slope != nil && own > 0 {
			slope[i], slope[n+i] = p.lambda.All*w[i]/own, p.lambda.All*w[n+i]/own
		}
	}
	return p.lambda.All * sum, nil
}

// Prox shortens each pair by tλ.
func (p pairNorm) Prox(dst, v []float64, t float64) error {
	for i, n := 0, p.Cols; i < n; i++ {
		own := length(v[i], v[n+i])
		factor := scalar.Shrink(own, t*p.lambda.All) / max(own, math.SmallestNonzeroFloat64)
		dst[i], dst[n+i] = factor*v[i], factor*v[n+i]
	}
	return nil
}

func (p pairNorm) LeastSlope(int) float64 { return p.lambda.All }

func (p pairNorm) Ascend(y, x []float64, sigma float64) {
	p.gradient.Ascend(y, x, sigma, p.lambda.All, true)
}
