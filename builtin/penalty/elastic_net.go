package penalty

import (
	"context"
	"math"

	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
)

var l1Definition = define("l1", "Σ λ|xᵢ|", "coordinate", nil,
	func(lambda strength, _ framework.Args) (framework.Penalty, error) { return &elasticNet{lambda, 1}, nil })

func init() {
	framework.Penalties.Register(l1Definition)
	framework.Penalties.Register(define("l2", "Σ λxᵢ²/2", "coordinate", nil,
		func(lambda strength, _ framework.Args) (framework.Penalty, error) { return &elasticNet{lambda, 0}, nil }))
	framework.Penalties.Register(define("elastic_net", "Σ λ(ratio·|xᵢ| + (1 − ratio)·xᵢ²/2)", "coordinate",
		[]framework.Param{
			{Name: "ratio", Kind: framework.Number, Doc: "the share of l1", Default: 0.5, Range: framework.Between(0, 1)},
		},
		func(lambda strength, args framework.Args) (framework.Penalty, error) {
			return &elasticNet{lambda, args.Number("ratio")}, nil
		}))
}

// L1 returns the penalty λ‖x‖₁, in any dimension.
func L1(lambda float64) (framework.Penalty, error) {
	return l1Definition.Build(framework.Args{"lambda": lambda})
}

// elasticNet is Σ λᵢ(ratio·|xᵢ| + (1 − ratio)·xᵢ²/2). Ratio 1 is l1, and ratio 0 is l2.
type elasticNet struct {
	strength
	ratio float64
}

// parts returns the factors of |z| and of z²/2 in coordinate i.
func (p *elasticNet) parts(i int) (l1, l2 float64) {
	lambda := p.lambda.At(i)
	return lambda * p.ratio, lambda * (1 - p.ratio)
}

// UniformParts returns those factors if all coordinates share them, which lets a sweep over λ be solved as a path.
func (p *elasticNet) UniformParts() (l1, l2 float64, ok bool) {
	l1, l2 = p.parts(0)
	return l1, l2, p.lambda.Each == nil
}

func (p *elasticNet) ValueAt(i int, z float64) float64 {
	l1, l2 := p.parts(i)
	z = math.Abs(z)
	return (l1 + l2*z/2) * z
}

func (p *elasticNet) Eval(x, slope []float64) (float64, error) {
	sum := 0.0
	for i, z := range x {
		sum += p.ValueAt(i, z)
	}
	for i := range slope {
		l1, l2 := p.parts(i)
		slope[i] = l1*scalar.Sign(x[i]) + l2*x[i]
	}
	return sum, nil
}

// Prox is soft thresholding, then scaling.
func (p *elasticNet) Prox(dst, v []float64, t float64) error {
	if p.ratio == 1 && p.lambda.Each == nil {
		threshold := t * p.lambda.All
		for i, z := range v {
			dst[i] = scalar.Shrink(z, threshold)
		}
		return nil
	}
	for i, z := range v {
		l1, l2 := p.parts(i)
		dst[i] = scalar.Shrink(z, t*l1) / (1 + t*l2)
	}
	return nil
}

func (p *elasticNet) MinimizeAt(i int, x, v, w, lower, upper float64) float64 {
	l1, l2 := p.parts(i)
	return scalar.Elastic(l1, l2, x, v, w, lower, upper)
}

func (p *elasticNet) Modulus(context.Context, framework.Region) framework.Constant {
	least, _ := p.lambda.Extremes()
	if p.ratio == 0 { // halving is exact
		return scalar.Proved(0 - least/2)
	}
	return scalar.Proved(scalar.Up(0 - least*(1-p.ratio)/2))
}

// Lipschitz is unknown where the l1 part makes the slope jump.
func (p *elasticNet) Lipschitz(context.Context, framework.Region) framework.Constant {
	if p.Smoothness() != framework.Smooth {
		return framework.Constant{}
	}
	return scalar.Proved(p.greatest())
}

// HessianProduct is that of the l2 part, since the l1 part is straight on both sides of its kink.
func (p *elasticNet) HessianProduct(dst, _, d []float64) error {
	for i, change := range d {
		_, l2 := p.parts(i)
		dst[i] = l2 * change
	}
	return nil
}

func (p *elasticNet) Smoothness() framework.Smoothness {
	if p.ratio == 0 {
		return framework.Smooth
	}
	return p.strength.Smoothness()
}

func (p *elasticNet) Homogeneous() bool { return p.ratio == 1 }

func (p *elasticNet) Scaled(factor float64) framework.Penalty {
	return &elasticNet{p.times(factor), p.ratio}
}
