package linalg

// Dense is a matrix stored row by row.
type Dense struct {
	rows, cols int
	data       []float64
}

// NewDense wraps data, which holds the rows one after another. It is not copied.
func NewDense(rows, cols int, data []float64) *Dense { return &Dense{rows, cols, data} }

// Dims implements Operator.
func (a *Dense) Dims() (rows, cols int) { return a.rows, a.cols }

// Row returns row i, which the caller must not change.
func (a *Dense) Row(i int) []float64 { return a.data[i*a.cols : (i+1)*a.cols] }

// MulVec implements Operator.
func (a *Dense) MulVec(dst, x []float64) {
	for i := range dst {
		dst[i] = Dot(a.Row(i), x)
	}
}

// MulVecT implements Operator.
func (a *Dense) MulVecT(dst, y []float64) {
	clear(dst)
	for i, v := range y {
		AddScaled(dst, dst, v, a.Row(i))
	}
}

// Each implements Matrix.
func (a *Dense) Each(visit func(i, j int, value float64)) {
	for i := range a.rows {
		for j, v := range a.Row(i) {
			visit(i, j, v)
		}
	}
}

// Gram implements Design.
func (a *Dense) Gram(dst []float64, left, right []int, weights []float64) {
	clear(dst)
	for r := range a.rows {
		addOuter(dst, a.Row(r), left, right, weightOf(weights, r))
	}
}

// ColumnSquares implements Design.
func (a *Dense) ColumnSquares(dst, weights []float64) { columnSquares(dst, a, weights) }

func addOuter(dst, row []float64, left, right []int, weight float64) {
	for i, l := range left {
		if s := weight * row[l]; s != 0 {
			for j, r := range right {
				dst[i*len(right)+j] += s * row[r]
			}
		}
	}
}

func columnSquares(dst []float64, a Matrix, weights []float64) {
	clear(dst)
	a.Each(func(i, j int, v float64) { dst[j] += weightOf(weights, i) * v * v })
}

func weightOf(weights []float64, i int) float64 {
	if weights == nil {
		return 1
	}
	return weights[i]
}
