package objective

import (
	"context"
	"fmt"
	"slices"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/data"
	"github.com/phirun/phirun/internal/memory"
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
			if err := memory.Check(regressionBytes(s.Predictors, args.Boolean("standardize"))); err != nil {
				rows, cols := s.Predictors.Dims()
				return nil, fmt.Errorf("besides its data, a regression on %d rows and %d columns %w", rows, cols, err)
			}
			return newRegression(l, s, args.Boolean("intercept"), args.Boolean("standardize")), nil
		},
	}
}

// regressionBytes is the memory for the vectors of a number for each row, and for the standardised copy of dense data.
func regressionBytes(a linalg.Matrix, standardize bool) float64 {
	const perRow, perColumn = 160, 64
	rows, cols := a.Dims()
	bytes := perRow*float64(rows) + perColumn*float64(cols)
	if _, isSparse := a.(*linalg.Sparse); standardize && !isSparse {
		bytes += 8 * float64(rows) * float64(cols)
	}
	return bytes
}

// regression is a linear model whose variables are the coefficients of named columns, then perhaps an intercept.
type regression struct {
	linearModel
	names     []string // nil for x1, x2, …
	intercept bool
	units     units
	// stored is the design without any implicit ones, or nil if it is never formed.
	stored linalg.Matrix
	design *data.Design
}

func newRegression(l loss, s samples, intercept, standardize bool) framework.Objective {
	a, u := newDesign(s.Predictors, s.shares, intercept, standardize)
	f := &regression{newLinearModel(l, a, s.Target, s.shares), s.Names, intercept, u, s.Predictors, s.design}
	if standardize {
		f.stored, _ = a.(linalg.Matrix)
	} else if _, own := f.stored.(linalg.Design); !own {
		f.stored = nil
	}
	return f.objective()
}

func (f *regression) objective() framework.Objective {
	if f.Smoothness() == framework.Smooth {
		return smoothRegression{f}
	}
	return f
}

func (f *regression) instance() *regression {
	return &regression{f.fresh(), f.names, f.intercept, f.units, f.stored, f.design}
}

// Samples and WithSamples let the solver restate the regression in variables of its own.
func (f *regression) Samples() (a linalg.Matrix, targets, weights []float64) {
	if _, labels := f.loss.(logistic); labels {
		return f.stored, nil, f.shares
	}
	return f.stored, f.b, f.shares
}

func (f *regression) WithSamples(a linalg.Matrix, targets []float64) framework.Objective {
	restated := f.instance()
	if a != f.stored {
		_, cols := a.Dims()
		design, _ := newDesign(a, nil, cols < f.Dim(), false)
		restated.linearModel, restated.stored = newLinearModel(f.loss, design, f.b, f.shares), a
	}
	if targets != nil {
		restated.b = targets
	}
	return restated.objective()
}

// TableDesign says how the samples came from a table. It is nil where they were given as A and b.
func (f *regression) TableDesign() *data.Design { return f.design }

// Scales lets a set be restated for the standardised variables.
func (f *regression) Scales() []float64 { return f.units.scale }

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
