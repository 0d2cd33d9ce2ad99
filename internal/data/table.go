package data

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
)

// A table is what delimited text has besides its numbers.
type table struct {
	layout
	notes map[int]*columnNotes // for the columns that have a cell other than a finite number
	// leftOut are the columns that are used only when asked for: row names, and blank ones with no name.
	leftOut map[int]bool
}

// pandasIndex is what pandas calls the row numbers of a table that it has read back.
const pandasIndex = "Unnamed: 0"

var endsInNumber = regexp.MustCompile(`\s[-+]?\d+$`)

func readTable(t *stream, o Options) (*content, error) {
	d := dialect{delimiter: o.Delimiter}
	if first, _, _ := bytes.Cut(t.head.text, newline); separatorLine.Match(first) {
		if d.delimiter == 0 {
			d.delimiter = separatorLine.FindSubmatch(first)[1][0]
		}
		t.skipTo(t.head.line + 1)
	}
	if d.delimiter == 0 {
		d.delimiter = detectDelimiter(t.head, o)
	}
	l, err := detectLayout(t.head, d, o)
	if err != nil {
		return nil, err
	}
	t.skipTo(l.firstLine)
	all := tableRows{notes: map[int]*columnNotes{}}
	if err := t.parseAll(func() parser { return &tableParser{layout: l, all: &all} }); err != nil {
		return nil, err
	}
	if all.unfinished.text != nil {
		return nil, lineErrorf(all.unfinished.line, "%w", errOpenQuote)
	}
	if len(all.values) == 0 {
		return nil, errors.New("the table has no rows of numbers")
	}
	c := &content{rows: len(all.values) / l.width, cols: l.width, values: all.values, format: "table"}
	c.table = table{layout: l, notes: all.notes, leftOut: map[int]bool{}}
	c.describeLayout(all.skipped)
	c.dropTotals()
	c.reviewColumns()
	return c, nil
}

func (c *content) remarkf(format string, args ...any) {
	c.remarks = append(c.remarks, fmt.Sprintf(format, args...))
}

func (c *content) describeLayout(skipped int) {
	t := &c.table
	if c.cols > 1 {
		c.remarkf("separated by %s", delimiterText[t.delimiter])
	}
	if t.mark == ',' {
		c.remarkf("decimal commas")
	}
	if t.names != nil {
		c.remarkf("header on line %d", t.headerLine)
	} else {
		c.remarkf("no header")
	}
	if t.grouping {
		c.remarkf("%q may group thousands", string(t.other().mark))
	}
	if t.unitsLine > 0 {
		c.remarkf("line %d skipped as units", t.unitsLine)
	}
	if t.titles > 0 {
		c.remarkf("%s skipped", count(t.titles, "title line"))
	}
	if skipped > 0 {
		c.remarkf("%s skipped among the rows", count(skipped, "blank or comment line"))
	}
}

// reviewColumns finds the columns of row names, of nothing, and of two labels.
func (c *content) reviewColumns() {
	const mostRemarks = 5
	t, v := &c.table, view{c, c.table.names}
	if c.hasRowNames() {
		t.leftOut[0] = true
		c.remarkf("column 1 holds row names and is left out")
	}
	blank, labelled := 0, 0
	for _, j := range slices.Sorted(maps.Keys(t.notes)) {
		// In a lone row with no header, an empty cell is a missing entry of a vector.
		if t.notes[j].empty == c.rows && (t.names == nil && c.rows > 1 || t.names != nil && t.names[j] == "") {
			t.leftOut[j] = true
			blank++
		} else if zero, one, ok := t.notes[j].twoLabels(c.rows); ok && !t.leftOut[j] {
			if labelled++; labelled <= mostRemarks {
				c.remarkf("as a target, %s is 0 for %s and 1 for %s", v.label(j), quote(zero), quote(one))
			}
		}
	}
	if blank > 0 {
		c.remarkf("%s left out", count(blank, "blank column"))
	}
}

// hasRowNames reports whether the first column holds names, or has no name itself and holds row numbers.
func (c *content) hasRowNames() bool {
	t, notes := &c.table, c.table.notes[0]
	switch {
	case t.shortHeader:
		return true
	case c.cols == 1, notes != nil && notes.empty == c.rows:
		return false
	case t.names != nil && (t.names[0] == "" || t.names[0] == pandasIndex):
		for i := range c.rows {
			if value := c.values[i*c.cols]; !isCount(value) && !math.IsNaN(value) {
				return false
			}
		}
		return true
	case notes == nil || notes.texts < c.rows || c.rows == 1:
		return false
	case 2*notes.words <= c.rows && (t.names != nil || isMistypedNumber(cell{text: []byte(notes.first)})):
		return false // 12kg or $5 is more likely a measurement
	case t.names == nil && t.delimiter == ',' && c.cols == 2 && endsInNumber.MatchString(notes.first):
		return false // "Ann 1,5" may be a name and a decimal comma
	}
	// Text that repeats is a category, which the user must decide about.
	codes := make([]uint64, min(c.rows, 10_000))
	for i := range codes {
		codes[i] = math.Float64bits(c.values[i*c.cols])
	}
	slices.Sort(codes)
	return len(slices.Compact(codes)) == min(c.rows, 10_000)
}

// explain says what is wrong with a column's first cell that is no number, which is in row i of so many.
func (t *table) explain(notes *columnNotes, i, rows int) string {
	cell := []byte(notes.first)
	cause := notANumber(cell)
	switch _, k := t.read(cell); {
	case k == kindEmpty:
		cause = "the cell is empty"
	case k == kindMissing:
		cause = "the value is missing (" + quote(cell) + ")"
	case eitherNotation(cell):
		return fmt.Sprintf(`%s is not a number with %q as the decimal mark; set decimal = "." or "," in { file = … }, `+
			"and the other mark may then group thousands", quote(cell), string(t.mark))
	}
	switch {
	case notes.others == rows && rows > 1:
		return cause + ", and the column has no numbers; leave it out with columns or drop"
	case i == 0 && t.names == nil && notes.texts > 0:
		return cause + "; if this line is a header, set header = true in { file = … }"
	case notes.others > 1:
		return fmt.Sprintf("%s; %d cells of this column are not numbers", cause, notes.others)
	}
	return cause
}
