package set

import (
	"math"

	"github.com/phirun/phirun/framework"
)

func init() {
	framework.Sets.Register(framework.Definition[framework.Set]{
		Name:    "binary",
		Formula: "each xᵢ is lowerᵢ or upperᵢ",
		Params: []framework.Param{
			{Name: "lower", Kind: framework.NumberOrVector, Doc: "the lower values", Default: 0.0},
			{Name: "upper", Kind: framework.NumberOrVector, Doc: "the upper values", Default: 1.0},
		},
		New: func(args framework.Args) (framework.Set, error) {
			hull, err := newBox(args)
			if err != nil {
				return nil, err
			}
			return binary{hull.(*box)}, nil
		},
	})
}

// binary is the set of the corners of a box.
type binary struct{ hull *box }

func (s binary) Dim() int                            { return s.hull.Dim() }
func (s binary) Convex() bool                        { return false }
func (s binary) Values(i int) (lower, upper float64) { return s.hull.Interval(i) }

// Project takes the lower value at a tie.
func (s binary) Project(dst, v []float64) error {
	for i, z := range v {
		switch lower, upper := s.Values(i); {
		case math.IsNaN(z):
			dst[i] = z
		case z > lower/2+upper/2:
			dst[i] = upper
		default:
			dst[i] = lower
		}
	}
	return nil
}

func (s binary) Contains(x []float64) bool {
	for i, z := range x {
		if lower, upper := s.Values(i); z != lower && z != upper {
			return false
		}
	}
	return true
}

// MinimizeConcave has the answer of the box, or a corner that is as good.
func (s binary) MinimizeConcave(dst, x, v []float64, a float64) bool {
	found := s.hull.MinimizeConcave(dst, x, v, a)
	return found && s.Project(dst, dst) == nil
}
