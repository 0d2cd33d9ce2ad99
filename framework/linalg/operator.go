// Package linalg has the vectors and matrices that phirun computes with.
//
// A vector is a []float64. Matrices are read-only once made and safe for concurrent use. Callers own every
// buffer, and dst never overlaps an input unless a function says that it may. Mismatched lengths panic.
//
// Large operations use the cores that no run is computing on, and products allocate nothing once warm. Results do not
// depend on the number of threads or on alignment. They differ by rounding between AVX-512, AVX2 and other processors.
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
// Each entry is rounded once, and one that equals its mirror image is kept exactly.
func SymmetricPart(a Matrix) Matrix {
	n, cols := a.Dims()
	mustMatch(n == cols)
	switch a := a.(type) {
	case *Symmetric:
		return a
	case *Sparse:
		return a.symmetricPart()
	case *Dense:
		return a.symmetricPart()
	}
	data := make([]float64, n*n)
	a.Each(func(i, j int, v float64) { data[i*n+j] = v })
	return NewDense(n, n, data).symmetricPart()
}
