//go:build ignore

// Generate writes the examples' data, each from a planted truth and seeded noise: go run generate.go
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func main() {
	for seed, generate := range []func(*rand.Rand){regression, phaseRetrieval, tomography, covariance, oscillation} {
		generate(rand.New(rand.NewPCG(uint64(seed), 2024)))
	}
}

// regression has 80 samples of 20 predictors, each correlated 0.5 with the one before.
func regression(random *rand.Rand) {
	const samples, predictors = 80, 20
	header := ""
	for j := range predictors {
		header += fmt.Sprintf("v%d,", j+1)
	}
	var rows [][]float64
	for range samples {
		v := normals(random, predictors)
		for j := 1; j < predictors; j++ {
			v[j] = round(0.5*v[j-1]+math.Sqrt(0.75)*v[j], 2)
		}
		rows = append(rows, append(v, round(4+3*v[1]-2*v[6]+1.5*v[14]+0.5*random.NormFloat64(), 2)))
	}
	writeTable("regression.csv", header+"y", rows)
}

// phaseRetrieval has 100 measurements of 10 unknowns. Every tenth is replaced by a large, unrelated number.
func phaseRetrieval(random *rand.Rand) {
	const measurements, unknowns = 100, 10
	signal := normals(random, unknowns)
	var a, b [][]float64
	for i := range measurements {
		row := normals(random, unknowns)
		square := math.Pow(floats.Dot(row, signal), 2)
		if i%10 == 0 {
			square = 100 * random.Float64()
		}
		a, b = append(a, row), append(b, []float64{round(square, 8)})
	}
	writeTable("phase-a.csv", "", a)
	writeTable("phase-b.csv", "", b)
	writeTable("phase-signal.csv", "", [][]float64{signal, floats.ScaleTo(make([]float64, unknowns), -1, signal)})
}

const picture = `
............
...#####....
..#######...
.###...###..
.##.....##..
.##..#..###.
.##..#...##.
.###....###.
..###..###..
...######...
.....##.....
............`

// tomography sums the picture along its rows, columns and both diagonals.
func tomography(*rand.Rand) {
	lines := strings.Fields(picture)
	n := len(lines)
	sums := make([]float64, 6*n-2)
	var image [][]float64
	var entries strings.Builder
	for i, line := range lines {
		for j, pixel := range line {
			value := 0.0
			if pixel == '#' {
				value = 1
			}
			image = append(image, []float64{value})
			for _, ray := range []int{i, n + j, 2*n + i + j, 5*n - 2 + i - j} {
				sums[ray] += value
				fmt.Fprintln(&entries, ray+1, i*n+j+1)
			}
		}
	}
	write("tomography-rays.mtx", fmt.Sprintf("%%%%MatrixMarket matrix coordinate pattern general\n%d %d %d\n%s", len(sums), n*n, 4*n*n, &entries))
	writeTable("tomography-sums.csv", "", [][]float64{sums})
	writeTable("tomography-image.csv", "", image)
}

// covariance is that of 60 samples of 16 variables, of which the 3rd, 4th, 9th and 12th share a factor.
func covariance(random *rand.Rand) {
	const samples, variables = 60, 16
	x := mat.NewDense(samples, variables, nil)
	for i := range samples {
		row, factor := normals(random, variables), random.NormFloat64()
		for j, loading := range map[int]float64{2: 1.2, 3: 1, 8: -1, 11: 1.1} {
			row[j] += loading * factor
		}
		x.SetRow(i, row)
	}
	var c mat.SymDense
	stat.CovarianceMatrix(&c, x, nil)
	rows := make([][]float64, variables)
	for i := range rows {
		for j := range variables {
			rows[i] = append(rows[i], round(c.At(i, j), 3))
		}
	}
	writeTable("covariance.csv", "", rows)
}

// oscillation is 2·exp(−0.4t)·cos(3t + 0.5) with noise of deviation 0.03.
func oscillation(random *rand.Rand) {
	var rows [][]float64
	for i := range 60 {
		t := float64(i) / 10
		rows = append(rows, []float64{t, round(2*math.Exp(-0.4*t)*math.Cos(3*t+0.5)+0.03*random.NormFloat64(), 3)})
	}
	writeTable("oscillation.csv", "time,signal", rows)
}

func normals(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = round(random.NormFloat64(), 2)
	}
	return v
}

func round(v float64, decimals int) float64 {
	return math.Round(v*math.Pow10(decimals))/math.Pow10(decimals) + 0
}

func writeTable(name, header string, rows [][]float64) {
	var lines []string
	if header != "" {
		lines = append(lines, header)
	}
	for _, row := range rows {
		var cells []string
		for _, v := range row {
			cells = append(cells, strconv.FormatFloat(v, 'f', -1, 64))
		}
		lines = append(lines, strings.Join(cells, ","))
	}
	write(name, strings.Join(lines, "\n")+"\n")
}

func write(name, text string) {
	if err := os.WriteFile(filepath.Join("data", name), []byte(text), 0o644); err != nil {
		log.Fatal(err)
	}
}
