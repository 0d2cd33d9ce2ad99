//go:build ignore

// Generate writes the examples' data, each from a planted truth and seeded noise: go run generate.go
package main

import (
	"fmt"
	"image"
	"image/png"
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
	for seed, generate := range []func(*rand.Rand){regression, phaseRetrieval, tomography, covariance, oscillation, assets, noisyPicture, ratings, network, houses} {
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

// houses has words, truth values and missing cells. The price does not depend on the floor.
func houses(random *rand.Rand) {
	districts, premiums := []string{"centre", "harbour", "hills"}, []float64{0, -30_000, 45_000}
	table := "area,age,floor,district,garage,price\n"
	for i := range 120 {
		area, age, district, garage := 40+random.IntN(140), random.IntN(80), random.IntN(3), random.IntN(2)
		price := 60_000 + 2500*float64(area) - 700*float64(age) + premiums[district] + 15_000*float64(garage) + 20_000*random.NormFloat64()
		years := strconv.Itoa(age)
		if i%30 == 7 {
			years = "NA"
		}
		table += fmt.Sprintf("%d,%s,%d,%s,%t,%.0f\n", area, years, random.IntN(6), districts[district], garage == 1, 100*math.Round(price/100))
	}
	write("houses.csv", table)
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
	var pixels [][]float64
	var entries strings.Builder
	for i, line := range lines {
		for j, pixel := range line {
			value := 0.0
			if pixel == '#' {
				value = 1
			}
			pixels = append(pixels, []float64{value})
			for _, ray := range []int{i, n + j, 2*n + i + j, 5*n - 2 + i - j} {
				sums[ray] += value
				fmt.Fprintln(&entries, ray+1, i*n+j+1)
			}
		}
	}
	write("tomography-rays.mtx", fmt.Sprintf("%%%%MatrixMarket matrix coordinate pattern general\n%d %d %d\n%s", len(sums), n*n, 4*n*n, &entries))
	writeTable("tomography-sums.csv", "", [][]float64{sums})
	writeTable("tomography-image.csv", "", pixels)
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

// assets has the yearly covariance and mean returns of 12 assets that share a market factor.
func assets(random *rand.Rand) {
	const n = 12
	var beta, own [n]float64
	var means, rows [][]float64
	for i := range n {
		beta[i], own[i] = 0.2+1.3*random.Float64(), 0.05+0.2*random.Float64()
		means = append(means, []float64{round(0.02+0.06*beta[i]+0.01*random.NormFloat64(), 4)})
	}
	for i := range n {
		row := make([]float64, n)
		for j := range row {
			row[j] = round(0.15*0.15*beta[i]*beta[j], 6)
		}
		row[i] = round(row[i]+own[i]*own[i], 6)
		rows = append(rows, row)
	}
	writeTable("asset-covariance.csv", "", rows)
	writeTable("asset-returns.csv", "", means)
}

// noisyPicture is a disc and a bar on a dark ground, with noise of deviation 0.1.
func noisyPicture(random *rand.Rand) {
	noisy := image.NewGray(image.Rect(0, 0, 96, 64))
	for k := range noisy.Pix {
		level, i, j := 0.25, k/96, k%96
		if math.Hypot(float64(i-30), float64(j-32)) < 20 {
			level = 0.75
		} else if i > 10 && i < 54 && j > 64 && j < 84 {
			level = 0.5
		}
		noisy.Pix[k] = uint8(math.Round(255 * min(max(level+0.1*random.NormFloat64(), 0), 1)))
	}
	var out strings.Builder
	if err := png.Encode(&out, noisy); err != nil {
		log.Fatal(err)
	}
	write("noisy.png", out.String())
}

// ratings is a matrix of rank 2, once whole and once with about half of its cells empty.
func ratings(random *rand.Rand) {
	const people, films = 24, 16
	var whole, seen [][]float64
	first, second := normals(random, films), normals(random, films)
	for range people {
		taste, row, known := normals(random, 2), make([]float64, films), make([]float64, films)
		for j := range row {
			if row[j], known[j] = round(taste[0]*first[j]+taste[1]*second[j], 4), math.NaN(); random.IntN(100) < 55 {
				known[j] = row[j]
			}
		}
		whole, seen = append(whole, row), append(seen, known)
	}
	writeTable("ratings-whole.csv", "", whole)
	writeTable("ratings.csv", "", seen)
}

// network is the symmetric matrix of 50 whole weights on the edges among 20 vertices.
func network(random *rand.Rand) {
	const vertices, edges = 20, 50
	var entries strings.Builder
	for taken := map[[2]int]bool{}; len(taken) < edges; {
		if i, j := 1+random.IntN(vertices), 1+random.IntN(vertices); i > j && !taken[[2]int{i, j}] {
			taken[[2]int{i, j}] = true
			fmt.Fprintln(&entries, i, j, 1+random.IntN(9))
		}
	}
	write("network.mtx", fmt.Sprintf("%%%%MatrixMarket matrix coordinate integer symmetric\n%d %d %d\n%s", vertices, vertices, edges, &entries))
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
			cells = append(cells, strings.TrimPrefix(strconv.FormatFloat(v, 'f', -1, 64), "NaN"))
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
