package set

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// An equation is ⟨row,x⟩ = offset. It began as the given one of that number, divided by length.
type equation struct {
	row            []float64
	offset, length float64
	number         int
}

// subtract removes from e its part along an equation whose row has length 1.
func (e *equation) subtract(unit equation) {
	along := linalg.Dot(e.row, unit.row)
	linalg.AddScaled(e.row, e.row, -along, unit.row)
	e.offset -= along * unit.offset
}

// normalize gives the row length 1, unless it has none, and returns the divisor.
func (e *equation) normalize() float64 {
	length := linalg.Norm(e.row)
	if length == 0 {
		return 1
	}
	for j := range e.row {
		e.row[j] /= length
	}
	e.offset /= length
	return length
}

// orthonormalize turns Ax = b into an equivalent system with orthonormal rows, by Gram–Schmidt with pivoting.
// It overwrites the entries of A.
func orthonormalize(entries, b []float64) (*linalg.Dense, []float64, error) {
	cols := len(entries) / len(b)
	equations := make([]equation, len(b))
	for i := range equations {
		e := &equations[i]
		*e = equation{row: entries[i*cols : (i+1)*cols], offset: b[i], number: i}
		if e.length = e.normalize(); !numeric.Finite(e.offset) {
			return nil, nil, framework.KeyErrorf("b", "entry %d is too large for its row of A", i+1)
		}
	}
	noise := 4 * slack(min(len(b)+cols, 1024))
	rank := 0
	for ; rank < min(len(b), cols); rank++ {
		pivot, longest := -1, noise
		for i := rank; i < len(b); i++ {
			if length := linalg.Norm(equations[i].row); length > longest*(1+noise) {
				pivot, longest = i, length
			}
		}
		if pivot < 0 {
			break
		}
		equations[rank], equations[pivot] = equations[pivot], equations[rank]
		for _, done := range equations[:rank] { // a second pass restores what cancellation lost
			equations[rank].subtract(done)
		}
		equations[rank].normalize()
		for i := rank + 1; i < len(b); i++ {
			equations[i].subtract(equations[rank])
		}
	}

	// Without any equation, one row of zeros stands for the whole space.
	basis, offsets := make([]float64, max(rank, 1)*cols), make([]float64, max(rank, 1))
	for i, e := range equations[:rank] {
		copy(basis[i*cols:], e.row)
		offsets[i] = e.offset
	}
	// What remains says 0 = offset. Right sides computed from a longer solution carry more rounding than the shortest.
	allowed := 256 * noise * linalg.Norm(offsets)
	if at := slices.IndexFunc(equations[rank:], func(e equation) bool { return math.Abs(e.offset) > allowed }); at >= 0 {
		e := equations[rank+at]
		return nil, nil, contradiction(e.number, b[e.number], b[e.number]-e.offset*e.length)
	}
	return linalg.NewDense(len(offsets), cols, basis), offsets, nil
}

func contradiction(row int, given, implied float64) error {
	return framework.KeyErrorf("b", "makes Ax = b inconsistent, so the set is empty: entry %d is %.14g, but A and the other entries make it %.14g",
		row+1, given, implied)
}
