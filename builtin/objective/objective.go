// Package objective registers the builtin objectives. Look one up in framework.Objectives and call its Build, or use
// Quadratic or LeastSquares.
//
// # Regressions
//
// A regression is the mean loss of the predictions Ax against the targets b.
//
// With sample_weights w the mean is Σwᵢ·lossᵢ / Σwᵢ, and standardize uses the weighted mean and deviation. So a weight
// of 2 is the same as a repeated row, a weight of 0 is the same as no row, and only the ratios of weights matter.
//
// With intercept, the last variable multiplies a column of ones. With standardize, each column is divided by its
// population standard deviation and, if there is an intercept, centred. A constant column has no deviation to divide
// by: beside an intercept its coefficient is 0, and without one it stays as it is.
package objective

import (
	"math"

	"github.com/phirun/phirun/framework"
)

// ifFinite returns a constant, or the unknown one if value is not finite.
func ifFinite(value float64, basis framework.Basis) framework.Constant {
	if basis == "" || !(math.Abs(value) <= math.MaxFloat64) {
		return framework.Constant{}
	}
	return framework.Constant{Value: value, Basis: basis}
}

// weaker returns the basis of a result that rests on two eigenvalues.
func weaker(a, b framework.Basis) framework.Basis {
	if a == "" || b == framework.Proved {
		return a
	}
	return b
}
