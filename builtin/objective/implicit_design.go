package objective

import (
	"slices"
	"sync"

	"github.com/phirun/phirun/framework/linalg"
)

// implicitDesign is a matrix in other units, perhaps followed by a column of ones, that is never formed.
// Only a design with that column has means.
type implicitDesign struct {
	a          linalg.Design
	rows, cols int // of a
	units
	intercept bool

	plainSums func() []float64 // Aᵀ1
	spares    sync.Pool        // of *[]float64 with cols entries
}

func newImplicitDesign(a linalg.Design, u units, intercept bool) *implicitDesign {
	d := &implicitDesign{a: a, units: u, intercept: intercept}
	d.rows, d.cols = a.Dims()
	d.spares.New = func() any { return new(make([]float64, d.cols)) }
	d.plainSums = sync.OnceValue(func() []float64 {
		sums := make([]float64, d.cols)
		a.MulVecT(sums, slices.Repeat([]float64{1}, d.rows))
		return sums
	})
	return d
}

func (d *implicitDesign) Dims() (rows, cols int) {
	if d.intercept {
		return d.rows, d.cols + 1
	}
	return d.rows, d.cols
}

func (d *implicitDesign) MulVec(dst, x []float64) {
	coefficients := x[:d.cols]
	if d.scale != nil {
		spare := d.spares.Get().(*[]float64)
		defer d.spares.Put(spare)
		coefficients = *spare
		for j, scale := range d.scale {
			coefficients[j] = scale * x[j]
		}
	}
	d.a.MulVec(dst, coefficients)
	if !d.intercept {
		return
	}
	offset := x[d.cols]
	if d.mean != nil {
		offset -= linalg.Dot(d.mean, coefficients)
	}
	for part := range slices.Chunk(dst, block) {
		linalg.AddScaled(part, part, offset, ones[:len(part)])
	}
}

func (d *implicitDesign) MulVecT(dst, y []float64) {
	head := dst[:d.cols]
	d.a.MulVecT(head, y)
	if d.intercept {
		dst[d.cols] = total(y)
	}
	if d.mean != nil {
		linalg.AddScaled(head, head, -dst[d.cols], d.mean)
	}
	for j, scale := range d.scale {
		head[j] *= scale
	}
}

// column writes column j as scale·(A[:, j] − mean). The column of ones is 1·(0 − (−1)).
func (d *implicitDesign) column(j int) (scale, mean float64) {
	switch {
	case j == d.cols:
		return 1, -1
	case d.mean != nil:
		return d.scale[j], d.mean[j]
	case d.scale != nil:
		return d.scale[j], 0
	}
	return 1, 0
}

// sums returns Aᵀw, perhaps in spare, and the sum of the weights w.
func (d *implicitDesign) sums(spare, weights []float64) ([]float64, float64) {
	if weights == nil {
		return d.plainSums(), float64(d.rows)
	}
	d.a.MulVecT(spare, weights)
	return spare, total(weights)
}

// Gram expands (A[:, l] − mean[l])ᵀW(A[:, r] − mean[r]) around the Gram matrix of A.
func (d *implicitDesign) Gram(dst []float64, left, right []int, weights []float64) {
	storedLeft, onesLeft := d.stored(left)
	storedRight, onesRight := d.stored(right)
	d.a.Gram(dst, storedLeft, storedRight, weights)
	shifted := d.mean != nil || onesLeft || onesRight
	if !shifted && d.scale == nil {
		return
	}
	var sums []float64
	var weight float64
	if shifted {
		spare := d.spares.Get().(*[]float64)
		defer d.spares.Put(spare)
		sums, weight = d.sums(*spare, weights)
	}
	sum := func(j int) float64 {
		if j < len(sums) {
			return sums[j]
		}
		return 0
	}
	for i, l := range left {
		scaleL, meanL := d.column(l)
		row := dst[i*len(right):]
		for j, r := range right {
			scaleR, meanR := d.column(r)
			if l == d.cols || r == d.cols {
				row[j] = 0
			}
			row[j] = (row[j] - (meanL*sum(r) + meanR*sum(l)) + meanL*meanR*weight) * (scaleL * scaleR)
		}
	}
}

// stored returns columns with the first of A standing in for the ones, and whether the ones were among them.
func (d *implicitDesign) stored(columns []int) ([]int, bool) {
	if !slices.Contains(columns, d.cols) {
		return columns, false
	}
	columns = slices.Clone(columns)
	for k, j := range columns {
		if j == d.cols {
			columns[k] = 0
		}
	}
	return columns, true
}

func (d *implicitDesign) ColumnSquares(dst, weights []float64) {
	d.a.ColumnSquares(dst[:d.cols], weights)
	if d.intercept {
		dst[d.cols] = float64(d.rows)
		if weights != nil {
			dst[d.cols] = total(weights)
		}
	}
	if d.mean != nil {
		spare := d.spares.Get().(*[]float64)
		defer d.spares.Put(spare)
		sums, weight := d.sums(*spare, weights)
		for j, mean := range d.mean {
			dst[j] += mean * (mean*weight - 2*sums[j])
		}
	}
	for j, scale := range d.scale {
		dst[j] = 0 + dst[j]*scale*scale
	}
}

var ones = slices.Repeat([]float64{1}, block)

// total returns Σ xᵢ, at the speed of an inner product.
func total(x []float64) float64 {
	sum := 0.0
	for part := range slices.Chunk(x, block) {
		sum += linalg.Dot(part, ones[:len(part)])
	}
	return sum
}
