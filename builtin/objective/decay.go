package objective

import "math"

// halvings holds 2^(−j/128).
var halvings = func() (table [128]float64) {
	for j := range table {
		table[j] = math.Exp2(-float64(j) / float64(len(table)))
	}
	return table
}()

// decay sets dstᵢ = exp(−|zᵢ|) to within two units in the last place. Unlike calls of math.Exp, its rounds overlap
// in the processor, and on tall data they are most of the cost of a logistic loss.
//
// With |z| = k·ln2/128 − r, the result is 2^(−k/128)·exp(r), and r is small enough for five terms of Taylor's series.
func decay(dst, z []float64) {
	const (
		step = math.Ln2 / 128
		// high has so few digits that k·high is exact.
		high = 0x1.62e42fep-8
		low  = step - high
	)
	for i, prediction := range z {
		size := math.Abs(prediction)
		if !(size < 700) { // the result is not a normal number, or nearly so
			dst[i] = math.Exp(-size)
			continue
		}
		k := int64(size*(1/step) + 0.5)
		r := (float64(k)*high - size) + float64(k)*low
		square := r * r
		series := r + square*((1.0/2+r*(1.0/6))+square*(1.0/24+r*(1.0/120)))
		base := math.Float64frombits(math.Float64bits(halvings[k&127]) - uint64(k>>7)<<52)
		dst[i] = base + base*series
	}
}
