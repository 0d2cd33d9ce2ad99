package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"

	"github.com/phirun/phirun/framework/linalg"
)

const fileSize = 100_000_000

// readCSV reads numbers in their shortest exact form, as pandas writes them.
func readCSV(b *bench) error {
	const columns = 50
	random := rand.New(rand.NewPCG(1, 1))
	var text []byte
	for len(text) < b.size(fileSize) {
		for range columns {
			text = append(strconv.AppendFloat(text, random.NormFloat64(), 'g', -1, 64), ',')
		}
		text[len(text)-1] = '\n'
	}
	return b.compareReading("CSV", "table.csv", text, "loadtxt", "`numpy.loadtxt`")
}

// readMatrixMarket reads entries that come in no order.
func readMatrixMarket(b *bench) error {
	const bytesPerEntry = 33
	random := rand.New(rand.NewPCG(1, 1))
	entries := b.size(fileSize) / bytesPerEntry
	n := entries / 10
	text := fmt.Appendf(nil, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", n, n, entries)
	for range entries {
		text = fmt.Appendf(text, "%d %d %v\n", 1+random.IntN(n), 1+random.IntN(n), random.NormFloat64())
	}
	return b.compareReading("Matrix Market", "matrix.mtx", text, "mmread", "`scipy.io.mmread`")
}

func (b *bench) compareReading(format, name string, text []byte, reader, readerName string) error {
	if err := os.WriteFile(b.path(name), text, 0o600); err != nil {
		return err
	}
	if _, err := b.peer.prepare("readers", nil); err != nil {
		return err
	}
	var matrix linalg.Matrix
	read := timed("phirun", func() (_ float64, err error) {
		matrix, err = b.matrix(name)
		return 0, err
	})
	phirun := contender{name: read.name, turn: func() (sample, error) {
		matrix = nil
		s, err := read.turn()
		if err == nil {
			s.answer = checksum(matrix)
		}
		return s, err
	}}
	seconds, err := b.race(sameIterates, phirun, b.peer.contender(reader))
	if err != nil {
		return err
	}
	b.tables.compare("reading "+megabytes(float64(len(text)))+" of "+format, seconds[0], timing{readerName, seconds[1]}, 1)
	return nil
}

// checksum is Σ (i + 1)·(j + 1)·Aᵢⱼ, which a wrong or misplaced entry changes.
func checksum(a linalg.Matrix) (sum float64) {
	a.Each(func(i, j int, v float64) { sum += float64(i+1) * float64(j+1) * v })
	return sum
}
