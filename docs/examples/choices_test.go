package examples_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"
)

func TestMaxCut(t *testing.T) {
	weights, largest := read(t, "network.mtx"), 0.0
	var edges [][2]int
	for _, pair := range combin.Combinations(20, 2) {
		if weights.At(pair[0], pair[1]) != 0 {
			edges = append(edges, [2]int(pair))
		}
	}
	for sides := range 1 << 19 {
		cut := 0.0
		for _, e := range edges {
			cut += weights.At(e[0], e[1]) * float64((sides>>e[0]^sides>>e[1])&1)
		}
		largest = max(largest, cut)
	}
	_, results := solve(t, "max-cut")
	near(t, "the cut", []float64{-results[0].Value}, []float64{largest}, 1e-9)
	wantProof(t, results[0])
}

func TestBestSubset(t *testing.T) {
	table := read(t, "regression.csv")
	_, results := solve(t, "best-subset")
	for k, result := range results {
		least, design := math.Inf(1), mat.NewDense(80, k+2, slices.Repeat([]float64{1}, 80*(k+2)))
		for _, subset := range combin.Combinations(20, k+1) {
			for a, j := range subset {
				design.SetCol(a, mat.Col(nil, j, table))
			}
			var x, residual mat.VecDense
			must(t, x.SolveVec(design, table.ColView(20)))
			residual.MulVec(design, &x)
			residual.SubVec(&residual, table.ColView(20))
			least = min(least, mat.Dot(&residual, &residual)/160)
		}
		near(t, "the least loss", []float64{result.Value}, []float64{least}, 1e-9)
		wantProof(t, result)
	}
}
