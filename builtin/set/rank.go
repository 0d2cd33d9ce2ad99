package set

import (
	"github.com/phirun/phirun/builtin/internal/grid"
	"github.com/phirun/phirun/framework"
)

func init() {
	framework.Sets.Register(framework.Definition[framework.Set]{
		Name:    "rank",
		Formula: "x, as a matrix, has rank at most k",
		Params: []framework.Param{
			{Name: "k", Kind: framework.Integer, Doc: "the greatest rank", Range: framework.AtLeast(0)},
			grid.Param,
		},
		New: func(args framework.Args) (framework.Set, error) {
			shape, err := grid.Read(args)
			return asSet(rank{shape, args.Integer("k")}, err)
		},
	})
}

// rank is the set of matrices with at most k singular values that are not 0.
type rank struct {
	grid.Shape
	k int
}

func (s rank) full() bool   { return s.k >= min(s.Rows, s.Cols) }
func (s rank) Convex() bool { return s.k == 0 || s.full() }

// Project keeps the k largest singular values (Eckart and Young).
func (s rank) Project(dst, v []float64) error {
	if s.full() {
		copy(dst, v)
		return nil
	}
	return s.MapSingularValues(dst, v, func(k int, sigma []float64) float64 {
		if k >= s.k {
			return 0
		}
		return sigma[k]
	})
}

func (s rank) Contains(x []float64) bool {
	sigma, err := s.SingularValues(x)
	return err == nil && sigma[0] >= 0 && (s.full() || sigma[s.k] <= s.Rounding()*sigma[0]+underflow)
}
