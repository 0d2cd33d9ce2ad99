// Package linalg has the vectors and matrices that phirun computes with.
//
// A vector is a []float64. Matrices are read-only once made and safe for concurrent use. Callers own every
// buffer, and dst never overlaps an input unless a function says that it may. Mismatched lengths panic.
package linalg

// An Operator is a linear map A.
type Operator interface {
	Dims() (rows, cols int)
	// MulVec sets dst = A·x.
	MulVec(dst, x []float64)
	// MulVecT sets dst = Aᵀ·y.
	MulVecT(dst, y []float64)
}

// A Matrix is an operator whose entries can be read: a *Dense, *Symmetric or *Sparse.
type Matrix interface {
	Operator
	// Each visits every stored entry once, in no promised order. A symmetric matrix gives both triangles.
	Each(visit func(i, j int, value float64))
}

// A Design is an operator that can also multiply its columns with each other, as regressions need.
// *Dense and *Sparse are designs. Nil weights are all 1.
type Design interface {
	Operator
	// Gram sets dst[i·len(right) + j] = Σᵣ weights[r]·A[r, left[i]]·A[r, right[j]].
	Gram(dst []float64, left, right []int, weights []float64)
	// ColumnSquares sets dst[j] = Σᵣ weights[r]·A[r, j]².
	ColumnSquares(dst, weights []float64)
}

// SymmetricPart returns (A + Aᵀ)/2 for a square A. A sparse matrix stays a *Sparse; any other gives a *Symmetric.
func SymmetricPart(a Matrix) Matrix {
	n, _ := a.Dims()
	if _, ok := a.(*Sparse); ok {
		var rows, cols []int32
		var values []float64
		a.Each(func(i, j int, v float64) {
			rows, cols = append(rows, int32(i), int32(j)), append(cols, int32(j), int32(i))
			values = append(values, v/2, v/2)
		})
		return NewSparse(n, n, rows, cols, values)
	}
	data := make([]float64, n*n)
	a.Each(func(i, j int, v float64) {
		data[i*n+j] += v / 2
		data[j*n+i] += v / 2
	})
	return &Symmetric{NewDense(n, n, data)}
}
