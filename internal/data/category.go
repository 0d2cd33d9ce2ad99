package data

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/phirun/phirun/framework/linalg"
)

var (
	// markerWords mark a missing value among numbers, and are ordinary levels among words: no pain, sodium, a minus.
	markerWords = regexp.MustCompile(`^((?i:none|missing)|Na|Nan|[-–—.]+)$`)
	// amount matches a number with a sign of percent or of a currency, or a negative one in brackets.
	amount = regexp.MustCompile(`^([-+(]?\p{Sc} ?[-+]?[\d.,' ]+\)?|[-+]?[\d.,' \x{a0}]+[%\p{Sc}]|\([\d.,]+\))$`)
)

// A usedColumn is a column of a regression, and what its cells are taken for.
type usedColumn struct {
	view
	j          int
	isCategory bool
	classes    []string  // the two words of a target, in order
	values     []float64 // set for a column of a sparse matrix
	numeric    Choice    // see isNumeric
	fault      error
}

func (u *usedColumn) cell(i int) float64 {
	if u.sparse == nil {
		return u.at(i, u.j)
	}
	if u.values == nil {
		u.values = make([]float64, u.rows)
		u.eachPicked([]int{u.j}, func(i, _ int, value float64) { u.values[i] = value })
	}
	return u.values[i]
}

func (u *usedColumn) text(value float64) string { return u.table.notes[u.j].text(value) }

func (u *usedColumn) isMissing(value float64) bool {
	if isNumber(value) || u.holdsText(u.j, value) {
		return false
	}
	return !u.isCategory || !markerWords.MatchString(u.text(value)) || u.isNumeric()
}

// isNumeric reports whether the column has no text besides markers of missing values.
func (u *usedColumn) isNumeric() bool {
	if u.numeric == Detect {
		if u.numeric = No; u.every(u.j, func(value float64) bool { return !isText(value) }) {
			u.numeric = Yes
		}
	}
	return u.numeric == Yes
}

// markMissing marks the rows whose cell is missing, and returns the first and their number.
func (u *usedColumn) markMissing(lacking []bool) (first, n int) {
	for i := u.rows - 1; i >= 0; i-- {
		if u.isMissing(u.cell(i)) {
			lacking[i], first, n = true, i, n+1
		}
	}
	return first, n
}

// A census says what a column holds.
type census struct {
	numbers, texts int
	// firstText and firstInfinity are rows, or -1.
	firstText, firstInfinity int
	words                    []string // the different texts that are known, in the order of their first use
}

func (u *usedColumn) census() census {
	c, seen := census{firstText: -1, firstInfinity: -1}, map[string]bool{"": true}
	for i := range u.rows {
		switch value := u.cell(i); {
		case isNumber(value):
			if c.numbers++; c.firstInfinity < 0 && math.IsInf(value, 0) {
				c.firstInfinity = i
			}
		case u.holdsText(u.j, value):
			if c.texts++; c.firstText < 0 {
				c.firstText = i
			}
			if word := u.text(value); !seen[word] {
				c.words, seen[word] = append(c.words, word), true
			}
		}
	}
	return c
}

// numberFault explains the first cell that is neither a finite number nor missing, if there is one.
func (u *usedColumn) numberFault(c census) error {
	for _, i := range []int{c.firstText, c.firstInfinity} {
		if i >= 0 {
			return u.cellError(i, u.j, u.cell(i))
		}
	}
	return nil
}

// useTarget takes column j as numbers, or as two classes that are told apart without regard to case.
func (v view) useTarget(j int) usedColumn {
	u := usedColumn{view: v, j: j}
	if words, ok := v.table.logical[j]; ok {
		u.classes = words[:]
		return u
	}
	c := u.census()
	if c.numbers > 0 || c.texts == 0 {
		u.fault = u.numberFault(c)
		return u
	}
	spelt := map[string]string{}
	for _, word := range slices.Backward(c.words) {
		spelt[strings.ToLower(word)] = word
	}
	for _, key := range slices.Sorted(maps.Keys(spelt)) {
		u.classes = append(u.classes, spelt[key])
	}
	switch {
	case slices.ContainsFunc(c.words, isAmount):
		u.fault = fmt.Errorf("%s: %s", v.place(c.firstText, j), v.cause(j, u.cell(c.firstText)))
	case len(u.classes) == 1:
		u.fault = fmt.Errorf("the target, %s, has only the class %s; it must hold numbers or two classes", v.label(j), quote(u.classes[0]))
	case len(u.classes) > 2:
		u.fault = fmt.Errorf("the target, %s, has %d classes (%s), and must hold numbers or two classes; "+
			"to tell one class from the rest, add a column of true and false", v.label(j), len(u.classes), listOf(u.classes))
	}
	return u
}

// isAmount reports whether a text is a number that is written in a way that cannot be read.
func isAmount(text string) bool { return amount.MatchString(text) || eitherNotation([]byte(text)) }

// usePredictor takes column j as numbers or, if it is listed as one or holds only words that repeat, as a category.
func (v view) usePredictor(j int, listed bool) usedColumn {
	const fewLevels = 5
	const advice = "leave it out with columns or drop, or list it in categorical"
	u := usedColumn{view: v, j: j}
	c := u.census()
	u.isCategory = listed || c.numbers == 0 && c.texts > 0
	switch levels := len(c.words); {
	case !u.isCategory:
		if u.fault = u.numberFault(c); c.texts > c.numbers {
			u.fault = fmt.Errorf("%s mixes text, such as %s on line %d, with numbers, such as that on line %d; %s", v.label(j), quote(c.words[0]),
				v.table.lines.of(c.firstText), v.table.lines.of(v.firstFailing(j, math.IsNaN)), advice)
		}
	case v.tooManyLevels(j) != nil:
		u.fault = fmt.Errorf("%w; leave it out with columns or drop", v.tooManyLevels(j))
	case listed:
	case slices.ContainsFunc(c.words, isAmount):
		i := v.firstFailing(j, func(value float64) bool { return !isAmount(u.text(value)) })
		u.fault = fmt.Errorf("%s: %s; write plain numbers, or %s", v.place(i, j), v.cause(j, u.cell(i)), advice)
	case 2*levels > c.texts && (levels > fewLevels || levels == c.texts && levels > 1):
		u.fault = fmt.Errorf("%s holds mostly different words (%d in %s, such as %s), so it is no category; %s",
			v.label(j), levels, count(c.texts, "cell"), quote(c.words[0]), advice)
	}
	return u
}

// useGroups takes column j as the names of groups, which may be numbers or words.
func (v view) useGroups(j int) usedColumn {
	return usedColumn{view: v, j: j, isCategory: true, fault: v.tooManyLevels(j)}
}

func (v view) tooManyLevels(j int) error {
	if notes := v.table.notes[j]; notes == nil || !notes.incomplete {
		return nil
	}
	return fmt.Errorf("%s holds more than the limit of %d different words", v.label(j), maxLevels)
}

// A category has an indicator for each of its levels but the first omitted.
type category struct {
	levels  []string
	omitted int
	index   map[uint64]int // from a cell to its level
}

func cellKey(value float64) uint64 {
	if value == 0 {
		return 0 // for −0 too
	}
	return math.Float64bits(value)
}

func (k *category) levelOf(value float64) int { return k.index[cellKey(value)] }

// levelName writes a cell as a level.
func (u *usedColumn) levelName(value float64) string {
	words, logical := u.table.logical[u.j]
	switch {
	case !isNumber(value):
		return u.text(value)
	case logical:
		return words[int(value)]
	case math.Abs(value) < 1e21 && value == math.Trunc(value):
		return strconv.FormatFloat(value+0, 'f', -1, 64)
	}
	return strconv.FormatFloat(value, 'g', -1, 64)
}

// category finds the levels of some rows. Numbers come first, by size, and then words by their characters' codes.
func (u *usedColumn) category(rows []int) *category {
	k := &category{index: map[uint64]int{}}
	var cells []float64
	for _, i := range rows {
		if _, seen := k.index[cellKey(u.cell(i))]; !seen {
			k.index[cellKey(u.cell(i))], cells = 0, append(cells, u.cell(i))
		}
	}
	slices.SortFunc(cells, func(a, b float64) int {
		if isNumber(a) != isNumber(b) {
			return cmp.Compare(b, a) // Compare puts a NaN first
		}
		return cmp.Or(cmp.Compare(a, b), strings.Compare(u.text(a), u.text(b)))
	})
	for level, value := range cells {
		k.index[cellKey(value)], k.levels = level, append(k.levels, u.levelName(value))
	}
	return k
}

// encode builds the predictors of some rows. They are sparse where the file is, or where they are many and mostly indicators.
func (v view) encode(picked []int, categories map[int]*category, rows []int) (linalg.Matrix, error) {
	if len(categories) == 0 && len(rows) == v.rows {
		return v.matrix(picked)
	}
	if v.sparse != nil {
		return v.sparseRows(picked, rows)
	}
	cols, ofColumn := 0, make([]*category, len(picked))
	for k, j := range picked {
		if ofColumn[k] = categories[j]; ofColumn[k] != nil {
			cols += len(ofColumn[k].levels) - ofColumn[k].omitted
		} else {
			cols++
		}
	}
	each := func(set func(row, col int, value float64)) {
		for row, i := range rows {
			col := 0
			for k, category := range ofColumn {
				value := v.at(i, picked[k])
				if category == nil {
					set(row, col, value)
					col++
					continue
				}
				if level := category.levelOf(value) - category.omitted; level >= 0 {
					set(row, col+level, 1)
				}
				col += len(category.levels) - category.omitted
			}
		}
	}
	if cols > 8*len(picked) && len(rows)*cols > manyNumbers {
		var entries triplets
		if err := entries.reserve(len(rows) * len(picked)); err != nil {
			return nil, err
		}
		each(entries.add)
		return entries.matrix(len(rows), cols)
	}
	if err := checkRoom(8 * float64(len(rows)) * float64(cols)); err != nil {
		return nil, err
	}
	values := make([]float64, len(rows)*cols)
	each(func(row, col int, value float64) { values[row*cols+col] = value })
	return linalg.NewDense(len(rows), cols, values), nil
}

// sparseRows returns some rows of the picked columns of a sparse content.
func (v view) sparseRows(picked, rows []int) (linalg.Matrix, error) {
	whole, err := v.matrix(picked)
	if err != nil {
		return nil, err
	}
	var entries triplets
	if err := entries.reserve(v.sparse.Stored()); err != nil {
		return nil, err
	}
	whole.Each(func(i, j int, value float64) {
		if row, kept := slices.BinarySearch(rows, i); kept {
			entries.add(row, j, value)
		}
	})
	return entries.matrix(len(rows), len(picked))
}
