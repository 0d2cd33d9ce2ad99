package data

import (
	"math"
	"slices"
)

// totalLabels are what spreadsheets' users call a last row of sums or of means.
var totalLabels = []string{"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "mean", "average"}

// dropTotals leaves out a last row that is labelled as totals and has the numbers to prove it.
func (c *content) dropTotals() {
	const leastRows = 3
	if c.rows < leastRows {
		return
	}
	last := c.values[(c.rows-1)*c.cols:]
	at := slices.IndexFunc(totalLabels, func(label string) bool { return isLabel(last[0], label) || isLabel(last[0], label+":") })
	if at < 0 || !c.lastRowSummarises() {
		return
	}
	for i := range c.rows - 1 {
		if math.Float64bits(c.values[i*c.cols]) == math.Float64bits(last[0]) {
			return // the word is a category
		}
	}
	first := c.table.notes[0]
	first.labels = slices.DeleteFunc(first.labels, func(label string) bool { return isLabel(last[0], label) })
	c.rows--
	c.values = c.values[:c.rows*c.cols]
	for j, value := range last {
		if math.IsNaN(value) {
			c.table.notes[j].forget(value)
		}
	}
	c.remarkf("the last row, %s, left out", quote(totalLabels[at]))
}

// lastRowSummarises reports whether most numbers of the last row are, as rounded for show, their columns' sums or means.
func (c *content) lastRowSummarises() bool {
	const rounding = 0.01
	above := c.rows - 1
	sums := make([]float64, c.cols)
	for row := range slices.Chunk(c.values[:above*c.cols], c.cols) {
		for j, value := range row {
			sums[j] += value
		}
	}
	votes := 0
	for j, value := range c.values[above*c.cols:] {
		near := func(x float64) bool { return math.Abs(value-x) <= rounding*math.Abs(x) }
		switch {
		case math.IsNaN(value - sums[j]):
		case near(sums[j]), near(sums[j] / float64(above)):
			votes++
		default:
			votes--
		}
	}
	return votes > 0
}
