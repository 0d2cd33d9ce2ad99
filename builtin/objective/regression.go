package objective

import (
	"context"
	"slices"

	"github.com/phirun/phirun/framework"
)

// defineRegression describes the mean of a loss. newLoss may replace the targets, but must not change them.
func defineRegression(
	name, formula string, params []framework.Param, newLoss func(args framework.Args, s *samples) (loss, error),
) framework.Definition[framework.Objective] {
	return framework.Definition[framework.Objective]{
		Name:    name,
		Formula: formula,
		Params:  slices.Concat(sampleParams, params),
		New: func(args framework.Args) (framework.Objective, error) {
			s, err := readSamples(args)
			if err != nil {
				return nil, err
			}
			l, err := newLoss(args, &s)
			if err != nil {
				return nil, err
			}
			return newRegression(l, s, args.Boolean("intercept"), args.Boolean("standardize")), nil
		},
	}
}

// regression is a linear model whose variables are the coefficients of named columns, then perhaps an intercept.
type regression struct {
	linearModel
	names     []string // nil for x1, x2, …
	intercept bool
	units     units
}

func newRegression(l loss, s samples, intercept, standardize bool) framework.Objective {
	a, u := newDesign(s.Predictors, s.shares, intercept, standardize)
	f := &regression{newLinearModel(l, a, s.Target, s.shares), s.Names, intercept, u}
	if f.Smoothness() == framework.Smooth {
		return smoothRegression{f}
	}
	return f
}

func (f *regression) instance() *regression {
	return &regression{f.fresh(), f.names, f.intercept, f.units}
}

func (f *regression) Instance(framework.Env) (framework.Objective, error) { return f.instance(), nil }
func (f *regression) Intercept() bool                                     { return f.intercept }

func (f *regression) Coefficients(x []float64) (names []string, values []float64) {
	values = slices.Clone(x)
	for j, scale := range f.units.scale {
		values[j] = 0 + scale*x[j] // the sum turns −0 into 0
	}
	for j, mean := range f.units.mean {
		values[len(x)-1] -= mean * values[j]
	}
	return coefficientNames(f.names, len(x), f.intercept), values
}

// smoothRegression is a regression whose loss has a bounded second derivative.
type smoothRegression struct{ *regression }

func (f smoothRegression) Instance(framework.Env) (framework.Objective, error) {
	return smoothRegression{f.instance()}, nil
}

// HessianProduct is Aᵀ·diag(ℓ″(Ax))·Ad.
func (f smoothRegression) HessianProduct(dst, x, d []float64) error {
	changes := f.times(&f.changes, d)
	predictions := changes
	if least, most := f.loss.curvature(); least != most { // a constant ℓ″ needs no Ax
		predictions = f.times(&f.predictions, x)
	}
	for i, z := range predictions {
		_, _, curvature := f.Loss(i, z)
		changes[i] *= curvature
	}
	f.a.MulVecT(dst, changes)
	return nil
}

func (f smoothRegression) Lipschitz(ctx context.Context, _ framework.Region) framework.Constant {
	least, most := f.loss.curvature()
	return f.timesGreatest(ctx, max(-least, most))
}
