// Package objective registers the builtin objectives. Look one up in framework.Objectives and call its Build, or use
// Quadratic.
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

// reach returns the greatest |xᵢ| in the region, which may be infinite.
func reach(region framework.Region, i int) float64 {
	if i >= len(region.Lower) || i >= len(region.Upper) {
		return math.Inf(1)
	}
	return min(region.Radius, max(math.Abs(region.Lower[i]), math.Abs(region.Upper[i])))
}

// ifFinite returns a constant, or the unknown one if value is not finite.
func ifFinite(value float64, basis framework.Basis) framework.Constant {
	if basis == "" || !(math.Abs(value) <= math.MaxFloat64) {
		return framework.Constant{}
	}
	return framework.Constant{Value: value, Basis: basis}
}
