package method

import (
	"math"

	"github.com/phirun/phirun/internal/numeric"
)

// A StepLimits is how far a quasi-Newton method in few variables dares to go, relative to each variable's size: with its
// first step, and with the first trial of any step. On a curve fit that decides which valley it ends in.
type StepLimits struct{ first, longest float64 }

var (
	DefaultLimits     = StepLimits{1, 0.3}
	AlternativeLimits = StepLimits{0.1, 1}
)

// share returns the share of a step d from x that the gait allows.
func (g StepLimits) share(d, x, typical []float64) float64 {
	reach := g.longest
	for i := 0; i < len(d) && len(d) <= fewVariables; i++ {
		reach = numeric.Larger(reach, math.Abs(d[i])/numeric.Larger(math.Abs(x[i]), typical[i]))
	}
	return g.longest / reach
}

// fewVariables is the number up to which a method goes by the size of each variable. Among more, some are tiny by
// chance, and would hold back all the others.
const fewVariables = 300

// patience is how many steps a quasi-Newton method may take without a gain. It needs about one for each variable to
// learn its matrix.
func patience(n int) int { return 10 + min(n, FullMatrixDim) }
