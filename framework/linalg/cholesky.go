package linalg

import (
	"context"
	"math"
)

// Cholesky factors symmetric matrices as L·Lᵀ. The zero value is ready, and keeps its storage between calls.
type Cholesky struct {
	n     int
	lower []float64
}

// Factor factors A + shift·I for a symmetric A, reading its lower triangle. It reports false if a pivot is not
// positive, or if ctx ends first.
func (c *Cholesky) Factor(ctx context.Context, a Matrix, shift float64) bool {
	n, _ := a.Dims()
	c.n, c.lower = n, make([]float64, n*n)
	a.Each(func(i, j int, v float64) { c.lower[i*n+j] = v })
	for i := range n {
		row := c.lower[i*n : (i+1)*n]
		for j := range i {
			row[j] = (row[j] - Dot(row[:j], c.lower[j*n:j*n+j])) / c.lower[j*n+j]
		}
		pivot := row[i] + shift - Dot(row[:i], row[:i])
		if !(pivot > 0) || math.IsInf(pivot, 1) || ctx.Err() != nil {
			return false
		}
		row[i] = math.Sqrt(pivot)
	}
	return true
}

// Solve sets dst = (L·Lᵀ)⁻¹·b after a successful Factor. dst may be b.
func (c *Cholesky) Solve(dst, b []float64) {
	n := c.n
	for i := range n {
		dst[i] = (b[i] - Dot(c.lower[i*n:i*n+i], dst[:i])) / c.lower[i*n+i]
	}
	for i := n - 1; i >= 0; i-- {
		dst[i] /= c.lower[i*n+i]
		AddScaled(dst[:i], dst[:i], -dst[i], c.lower[i*n:i*n+i])
	}
}
