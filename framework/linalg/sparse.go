package linalg

import (
	"cmp"
	"slices"
)

// Sparse is a matrix that stores only some entries.
type Sparse struct {
	rows, cols int
	start      []int
	index      []int32
	values     []float64
}

// NewSparse makes a matrix from entries (i[k], j[k], values[k]), counted from 0, in any order. Repeated entries
// add up. It takes the slices over.
func NewSparse(rows, cols int, i, j []int32, values []float64) *Sparse {
	order := make([]int, len(values))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(p, q int) int { return cmp.Or(cmp.Compare(i[p], i[q]), cmp.Compare(j[p], j[q])) })
	a := &Sparse{rows: rows, cols: cols, start: make([]int, rows+1)}
	for at, k := range order {
		if at > 0 && i[order[at-1]] == i[k] && j[order[at-1]] == j[k] {
			a.values[len(a.values)-1] += values[k]
			continue
		}
		a.index, a.values = append(a.index, j[k]), append(a.values, values[k])
		a.start[i[k]+1]++
	}
	for r := range rows {
		a.start[r+1] += a.start[r]
	}
	return a
}

// Dims implements Operator.
func (a *Sparse) Dims() (rows, cols int) { return a.rows, a.cols }

// Stored is the number of stored entries.
func (a *Sparse) Stored() int { return len(a.values) }

// MulVec implements Operator.
func (a *Sparse) MulVec(dst, x []float64) {
	clear(dst)
	a.Each(func(i, j int, v float64) { dst[i] += v * x[j] })
}

// MulVecT implements Operator.
func (a *Sparse) MulVecT(dst, y []float64) {
	clear(dst)
	a.Each(func(i, j int, v float64) { dst[j] += v * y[i] })
}

// Each implements Matrix.
func (a *Sparse) Each(visit func(i, j int, value float64)) {
	for i := range a.rows {
		for k := a.start[i]; k < a.start[i+1]; k++ {
			visit(i, int(a.index[k]), a.values[k])
		}
	}
}

// Gram implements Design.
func (a *Sparse) Gram(dst []float64, left, right []int, weights []float64) {
	clear(dst)
	row := make([]float64, a.cols)
	for r := range a.rows {
		for k := a.start[r]; k < a.start[r+1]; k++ {
			row[a.index[k]] = a.values[k]
		}
		addOuter(dst, row, left, right, weightOf(weights, r))
		clear(row)
	}
}

// ColumnSquares implements Design.
func (a *Sparse) ColumnSquares(dst, weights []float64) { columnSquares(dst, a, weights) }

// Row returns the columns and values of the entries stored in row i, by rising column. The caller must not change them.
func (a *Sparse) Row(i int) (index []int32, values []float64) {
	from, to := a.start[i], a.start[i+1]
	return a.index[from:to:to], a.values[from:to:to]
}
