package regression

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/phirun/phirun/builtin/set"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// SlopeAtZero returns the objective's slope by the model's coefficients where those are 0 and any intercept is at its best.
func SlopeAtZero(ctx context.Context, objective framework.Objective, m Model) ([]float64, error) {
	_, n := m.Design().Dims()
	x, slope, coefficients := make([]float64, n), make([]float64, n), n
	if m.Intercept() {
		coefficients--
		origin, _ := set.Box(x[:coefficients], x[:coefficients]) // The limits are equal.
		options := framework.DefaultOptions()
		options.Certify = false
		result, err := framework.Solve(ctx, framework.Problem{Objective: objective, Set: origin}, options)
		if err != nil || result.X == nil {
			return nil, errors.Join(err, errors.New(result.Message))
		}
		x = result.X
	}
	own, err := framework.Instance(objective, framework.Env{Context: ctx, Print: func(string) {}})
	if err == nil {
		_, err = own.Eval(x, slope)
	}
	return slope[:coefficients], err
}

// GreatestStrength returns the least factor of a penalty's λ at which a step from 0 along the slope leads back to 0. For a
// penalty that never gives 0, such as l2, it is a thousand times the steepest slope.
func GreatestStrength(m Model, penalty framework.Scalable, slope []float64) (float64, error) {
	const smoothFactor, widest, halvings = 1e3, 1e12, 60
	steepest := linalg.MaxNorm(slope)
	if !(steepest > 0 && steepest <= math.MaxFloat64) {
		return 0, errors.New("the answer is 0 without any penalty")
	}
	// Only a nonconvex penalty heeds the step, which is then the longest that one coefficient can safely take.
	rows, n := m.Design().Dims()
	curvatures, squares := make([]float64, rows), make([]float64, n)
	for i := range curvatures {
		_, most := m.LossCurvature(i)
		curvatures[i] = min(most, 1)
	}
	m.Design().ColumnSquares(squares, curvatures)
	step := 1 / slices.Max(squares[:len(slope)])
	target, z := make([]float64, len(slope)), make([]float64, len(slope))
	linalg.Scale(target, -step, slope)
	vanishes := func(factor float64) bool {
		return penalty.Scaled(factor).Prox(z, target, step) == nil && linalg.MaxNorm(z) == 0
	}
	low, high := steepest/widest, steepest*widest
	if !vanishes(high) {
		return smoothFactor * steepest, nil
	}
	for range halvings {
		if middle := math.Sqrt(low) * math.Sqrt(high); vanishes(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high, nil
}
