package linalg

import "sort"

const (
	// sparseGrain is the least number of stored entries and rows that is worth a thread.
	sparseGrain = 1 << 14
	// learnableRows is about how many changes of row length a branch predictor learns from repeated products.
	learnableRows = 1 << 15
)

// Sparse is a matrix that stores only some entries.
type Sparse struct {
	rows, cols int
	// Row i has the entries from start[i] to start[i+1], by rising column.
	start  []int
	index  []int32
	values []float64
	// symmetric is set by SymmetricPart.
	symmetric bool
	// uneven selects the kernel that does not branch on the rows' lengths.
	uneven bool
}

// chooseKernel is the last step in making a matrix.
func (a *Sparse) chooseKernel() {
	changes := 0
	for i := 1; i < a.rows; i++ {
		if a.start[i+1]-a.start[i] != a.start[i]-a.start[i-1] {
			changes++
		}
	}
	a.uneven = changes > max(learnableRows, a.rows/4)
}

// Dims implements Operator.
func (a *Sparse) Dims() (rows, cols int) { return a.rows, a.cols }

// Stored is the number of stored entries.
func (a *Sparse) Stored() int { return len(a.values) }

// Row returns the columns and values of the entries stored in row i, by rising column. The caller must not change them.
func (a *Sparse) Row(i int) (index []int32, values []float64) {
	from, to := a.start[i], a.start[i+1]
	return a.index[from:to:to], a.values[from:to:to]
}

// Each implements Matrix.
func (a *Sparse) Each(visit func(i, j int, value float64)) {
	for i := range a.rows {
		index, values := a.Row(i)
		for k, j := range index {
			visit(i, int(j), values[k])
		}
	}
}

func (a *Sparse) work() int { return a.rows + len(a.values) }

// band returns a chunk's rows, where chunks have equal shares of the work.
func (a *Sparse) band(chunk, chunks int) (from, to int) {
	edge := func(chunk int) int {
		before := int(int64(a.work()) * int64(chunk) / int64(chunks))
		return sort.Search(a.rows, func(i int) bool { return i+a.start[i] >= before })
	}
	return edge(chunk), edge(chunk + 1)
}

// MulVec implements Operator.
func (a *Sparse) MulVec(dst, x []float64) {
	mustMatch(len(dst) == a.rows && len(x) == a.cols)
	if a.work() < 2*sparseGrain {
		kernels.SparseRows(dst, a.start, a.index, a.values, x)
		return
	}
	p := newProduct(a, dst, x, chunksFor(a.work(), sparseGrain))
	p.run(func(p *product, chunk int) {
		a := p.matrix.(*Sparse)
		from, to := a.band(chunk, p.chunks)
		multiply := kernels.SparseRows
		if a.uneven {
			multiply = kernels.UnevenRows
		}
		multiply(p.dst[from:to], a.start[from:], a.index, a.values, p.x)
	})
	p.release()
}

// MulVecT implements Operator.
func (a *Sparse) MulVecT(dst, y []float64) {
	if a.symmetric {
		a.MulVec(dst, y)
		return
	}
	mustMatch(len(dst) == a.cols && len(y) == a.rows)
	// Bands scatter into partial sums, which take far less memory than a transposed copy would.
	chunks := min(chunksFor(a.work(), sparseGrain), chunksFor(len(a.values), 2*a.cols))
	newProduct(a, dst, y, chunks).runInParts(chunks, func(p *product, chunk int) {
		a, sums := p.matrix.(*Sparse), p.partial(chunk)
		clear(sums)
		from, to := a.band(chunk, p.chunks)
		for i, factor := range p.x[from:to] {
			index, values := a.Row(from + i)
			for k, j := range index {
				sums[j] += factor * values[k]
			}
		}
	})
}

// ColumnSquares implements Design.
func (a *Sparse) ColumnSquares(dst, weights []float64) {
	mustMatch(len(dst) == a.cols)
	clear(dst)
	for i, weight := range weightsOrOnes(weights, a.rows) {
		index, values := a.Row(i)
		for k, j := range index {
			dst[j] += weight * values[k] * values[k]
		}
	}
}
