package data

import (
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// columnNotes record the cells of a column that are not finite numbers, in constant space.
type columnNotes struct {
	others       int // cells that are no number
	texts, empty int // those of them that are text, and that are empty
	words        int // the texts that begin with a letter
	first        string
	firstLine    int
	infiniteLine int      // of the first infinity
	labels       []string // the first three different texts, in lower case
}

// add notes a cell that is no number, and returns the NaN that stands for it.
func (n *columnNotes) add(c cell, line int) float64 {
	if n.others++; n.others == 1 {
		n.first, n.firstLine = string(c.text), line
	}
	if c.kind == kindEmpty {
		n.empty++
	}
	if c.kind != kindText {
		return math.NaN()
	}
	n.texts++
	if first, _ := utf8.DecodeRune(c.text); unicode.IsLetter(first) {
		n.words++
	}
	label := strings.ToLower(string(c.text))
	n.addLabel(label)
	return labelCode(label)
}

func (n *columnNotes) addLabel(label string) {
	if len(n.labels) < 3 && !slices.Contains(n.labels, label) {
		n.labels = append(n.labels, label)
	}
}

// merge adds the notes of later rows.
func (n *columnNotes) merge(later *columnNotes) {
	if n.others == 0 {
		n.first, n.firstLine = later.first, later.firstLine
	}
	if n.infiniteLine == 0 {
		n.infiniteLine = later.infiniteLine
	}
	n.others, n.texts, n.empty = n.others+later.others, n.texts+later.texts, n.empty+later.empty
	n.words += later.words
	for _, label := range later.labels {
		n.addLabel(label)
	}
}

// forget takes back the column's last cell, given the NaN that stands for it.
func (n *columnNotes) forget(code float64) {
	n.others--
	if math.Float64bits(code) == math.Float64bits(math.NaN()) {
		n.empty = min(n.empty, n.others-n.texts)
		return
	}
	n.texts--
}

// isLabel reports whether a value stands for a text, which is given in lower case.
func isLabel(value float64, label string) bool {
	return math.Float64bits(value) == math.Float64bits(labelCode(label))
}

// twoLabels returns, in alphabetical order, the two words that fill a column of so many rows.
func (n *columnNotes) twoLabels(rows int) (zero, one string, ok bool) {
	if n == nil || n.texts < rows || len(n.labels) != 2 {
		return "", "", false
	}
	zero, one = slices.Min(n.labels), slices.Max(n.labels)
	return zero, one, !isLabel(labelCode(zero), one) && !eitherNotation([]byte(zero)) && !eitherNotation([]byte(one))
}

// labelCode is a NaN that carries a hash (FNV-1a) of a text, so that a column's labels take no room of their own.
func labelCode(label string) float64 {
	hash := uint64(14695981039346656037)
	for i := range len(label) {
		hash = (hash ^ uint64(label[i])) * 1099511628211
	}
	return math.Float64frombits(0x7ff8<<48 | hash)
}
