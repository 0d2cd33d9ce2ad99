// Package penalty registers the builtin penalties. Look one up in framework.Penalties and call its Build, or use L1.
//
// Every prox is the global minimiser for every step, also where the subproblem is not convex. Among equally good
// points it takes the one nearest to 0. At a kink inside the domain, Eval gives the slope of least length.
package penalty

import (
	"context"
	"slices"

	"github.com/phirun/phirun/builtin/internal/grid"
	"github.com/phirun/phirun/builtin/internal/input"
	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
)

// define describes a penalty whose first parameter is λ: one number, or one for each of what per names.
func define(
	name, formula, per string, params []framework.Param,
	build func(lambda strength, args framework.Args) (framework.Penalty, error),
) framework.Definition[framework.Penalty] {
	lambda := framework.Param{
		Name: "lambda", Kind: framework.NumberOrVector, Range: framework.AtLeast(0),
		Doc: "the strength λ, or one for each " + per,
	}
	return framework.Definition[framework.Penalty]{
		Name:    name,
		Formula: formula,
		Params:  append([]framework.Param{lambda}, params...),
		New: func(args framework.Args) (framework.Penalty, error) {
			lambda, err := input.Coordinates(args, "lambda")
			if err != nil {
				return nil, err
			}
			return build(strength{lambda}, args)
		},
	}
}

// strength is the λ of a penalty, with what follows from it alone.
type strength struct{ lambda input.PerCoordinate }

func (s strength) Dim() int                  { return len(s.lambda.Each) }
func (s strength) Floor() framework.Constant { return scalar.Proved(0) }

// Smoothness is Kinked unless λ = 0 turns the penalty off.
func (s strength) Smoothness() framework.Smoothness {
	if s.greatest() == 0 {
		return framework.Smooth
	}
	return framework.Kinked
}

func (s strength) greatest() float64 {
	_, greatest := s.lambda.Extremes()
	return greatest
}

func (s strength) times(factor float64) strength { return strength{s.lambda.Times(factor)} }

// defineOnGrid describes a norm, or a seminorm, of x as a matrix, with one λ.
func defineOnGrid(
	name, formula string, params []framework.Param, build func(norm gridNorm, args framework.Args) framework.Penalty,
) framework.Definition[framework.Penalty] {
	lambda := framework.Param{Name: "lambda", Kind: framework.Number, Range: framework.AtLeast(0), Doc: "the strength λ"}
	return framework.Definition[framework.Penalty]{
		Name:    name,
		Formula: formula,
		Params:  slices.Concat([]framework.Param{lambda}, params, []framework.Param{grid.Param}),
		New: func(args framework.Args) (framework.Penalty, error) {
			shape, err := grid.Read(args)
			if err != nil {
				return nil, err
			}
			return build(gridNorm{strength{input.PerCoordinate{All: args.Number("lambda")}}, shape}, args), nil
		},
	}
}

// gridNorm is what those have in common.
type gridNorm struct {
	strength
	grid.Shape
}

func (p gridNorm) Dim() int          { return p.Shape.Dim() }
func (p gridNorm) Homogeneous() bool { return true }

func (p gridNorm) Modulus(context.Context, framework.Region) framework.Constant {
	return scalar.Proved(0)
}
