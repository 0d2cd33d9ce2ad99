package linalg

// Symmetric is a dense symmetric matrix. SymmetricPart makes one.
type Symmetric struct{ full *Dense }

// Dims implements Operator.
func (a *Symmetric) Dims() (rows, cols int) { return a.full.Dims() }

// MulVec implements Operator.
func (a *Symmetric) MulVec(dst, x []float64) { a.full.MulVec(dst, x) }

// MulVecT implements Operator.
func (a *Symmetric) MulVecT(dst, y []float64) { a.MulVec(dst, y) }

// Each implements Matrix.
func (a *Symmetric) Each(visit func(i, j int, value float64)) { a.full.Each(visit) }
