package set

import (
	"cmp"
	"math"
	"slices"

	"github.com/phirun/phirun/builtin/internal/input"
	"github.com/phirun/phirun/framework/linalg"
)

// sparseBox is the set of vectors in a box that have at most k nonzeros.
type sparseBox struct {
	sparse
	hull *box
}

// Within returns nil if the limits alone force more than k nonzeros.
func (s sparse) Within(lower, upper []float64) any {
	nearest, both := make([]float64, len(lower)), sparseBox{s, &box{input.PerCoordinate{Each: lower}, input.PerCoordinate{Each: upper}}}
	if _ = both.hull.Project(nearest, nearest); !both.Contains(nearest) {
		return nil
	}
	return both
}

func (s sparseBox) Cardinality() (k int, lower, upper []float64) {
	return s.k, s.hull.lower.Each, s.hull.upper.Each
}

func (s sparseBox) Contains(x []float64) bool { return s.hull.Contains(x) && s.sparse.Contains(x) }

// Project keeps the entries that 0 is not allowed for, and then those that gain most from not being 0.
func (s sparseBox) Project(dst, v []float64) error {
	if math.IsNaN(linalg.MaxNorm(v)) {
		undefined(dst)
		return nil
	}
	gains, order := make([]float64, len(v)), make([]int, len(v))
	for i, z := range v {
		lower, upper := s.hull.Interval(i)
		dst[i], order[i] = min(max(z, lower), upper), i
		if gains[i] = dst[i] * (2*z - dst[i]); lower > 0 || upper < 0 {
			gains[i] = math.Inf(1)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(gains[j], gains[i]) })
	for _, i := range order[min(s.k, len(v)):] {
		dst[i] = 0
	}
	return nil
}
