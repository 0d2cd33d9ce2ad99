package data

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phirun/phirun/framework"
)

// A Selection says what a regression takes from a table.
type Selection struct {
	// Target, Columns and Drop are as in framework.Table.
	Target        framework.Column
	Columns, Drop []framework.Column
	// Categorical are predictors that are categories whatever they hold.
	Categorical []framework.Column
	// Group, unless it is zero, is a column that is no predictor and sorts the rows into groups, such as folds.
	Group framework.Column
	// Intercept leaves out the first level of each category.
	Intercept bool
	// DropMissing leaves out the rows that lack a used cell, and those in Lacking, which lack one from elsewhere.
	DropMissing bool
	Lacking     []int
}

// A Design is a regression's samples, and how they came from the table. It is shared and read-only.
type Design struct {
	framework.Samples
	// Rows has the table's row of each sample, counted from 0 among TableRows.
	Rows      []int
	TableRows int
	// Groups has each sample's group as an index into GroupNames, which are in sorted order. Both are nil with no Group.
	Groups     []int
	GroupNames []string

	view     view
	picked   []int
	targetAt int
	classes  []string
	// categories holds the predictors that are categories, by their columns.
	categories map[int]*category
	remarks    []string
}

// A Designer is a table that offers more than framework.Table does.
type Designer interface {
	framework.Table
	Design(Selection) (*Design, error)
}

// Design builds a regression's samples. Its error joins a *framework.KeyError for each column at fault.
func (f *File) Design(s Selection) (*Design, error) {
	return shared(f, fmt.Sprintf("design %#v", s), func() (*Design, error) {
		d, err := f.content.design(s)
		if err == nil && f.Log != nil {
			for _, remark := range d.remarks {
				f.Log(f.path + ": " + remark)
			}
		}
		return d, err
	})
}

// Grouped returns the table with a column set as the Group of every selection.
func (f *File) Grouped(column framework.Column) Designer { return grouped{f, column} }

type grouped struct {
	file   *File
	column framework.Column
}

func (g grouped) Design(s Selection) (*Design, error) {
	s.Group = g.column
	return g.file.Design(s)
}

func (g grouped) Samples(target framework.Column, columns, drop []framework.Column) (framework.Samples, error) {
	return g.file.Samples(target, columns, append(slices.Clip(drop), g.column))
}

// GroupKey is the key that an error about the Group column blames.
const GroupKey = "group"

// unjoin returns the errors that an error joins, or itself, or none for nil.
func unjoin(err error) []error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		return joined.Unwrap()
	} else if err == nil {
		return nil
	}
	return []error{err}
}

func keyed(key string, err error) error { return &framework.KeyError{Key: key, Err: err} }

func (c *content) design(s Selection) (*Design, error) {
	if err := checkRoom(32 * float64(c.rows)); err != nil {
		return nil, keyed("data", err)
	}
	d := &Design{TableRows: c.rows, categories: map[int]*category{}}
	groupAt, listed, err := d.resolve(c, s)
	if err != nil {
		return nil, err
	}
	v := d.view
	var used []usedColumn
	if d.targetAt >= 0 {
		used = append(used, v.useTarget(d.targetAt))
	}
	for _, j := range v.irregular(d.picked, listed) {
		used = append(used, v.usePredictor(j, listed[j]))
	}
	if groupAt >= 0 {
		used = append(used, v.useGroups(groupAt))
	}
	if d.Rows, err = d.completeRows(used, s); err != nil {
		return nil, err
	}
	for _, u := range used {
		switch {
		case u.j == d.targetAt:
			d.readTarget(u)
		case u.j == groupAt:
			groups := u.category(d.Rows)
			d.GroupNames = groups.levels
			for _, i := range d.Rows {
				d.Groups = append(d.Groups, groups.levelOf(u.cell(i)))
			}
		case u.isCategory:
			d.addCategory(u, s.Intercept)
		}
	}
	if d.targetAt < 0 {
		d.Target = subset(c.labels, d.Rows)
	}
	if err := d.readPredictors(); err != nil {
		return nil, keyed("data", err)
	}
	return d, nil
}

// resolve finds the columns of a selection. It returns that of the groups, or -1, and those listed as categorical.
func (d *Design) resolve(c *content, s Selection) (groupAt int, listed map[int]bool, err error) {
	v, err := c.viewFor(slices.Concat([]framework.Column{s.Target}, s.Columns, s.Drop, s.Categorical, []framework.Column{s.Group}))
	if err == nil {
		err = c.table.sampleDoubt
	}
	if err != nil {
		return 0, nil, keyed("data", err)
	}
	d.view, groupAt = v, -1
	var faults []error
	note := func(key string, err error) {
		for _, one := range unjoin(err) {
			faults = append(faults, keyed(key, one))
		}
	}
	d.targetAt, err = v.findTarget(s.Target)
	note("target", err)
	d.picked, err = v.findOrAll(s.Columns)
	note("columns", err)
	dropped, err := v.findEach(s.Drop)
	note("drop", err)
	categorical, err := v.findEach(s.Categorical)
	note("categorical", err)
	if s.Group != (framework.Column{}) {
		groupAt, err = v.find(s.Group)
		note(GroupKey, err)
	}
	if faults != nil {
		return 0, nil, errors.Join(faults...)
	}
	unused, listed := columnSet(dropped), columnSet(categorical)
	for _, j := range categorical {
		if c.table.leftOut[j] && len(s.Columns) == 0 { // It was taken for row names.
			at, _ := slices.BinarySearch(d.picked, j)
			d.picked = slices.Insert(d.picked, at, j)
		}
	}
	d.picked = slices.DeleteFunc(d.picked, func(j int) bool { return unused[j] || j == groupAt || j == d.targetAt && len(s.Columns) == 0 })
	switch {
	case slices.Contains(d.picked, d.targetAt):
		note("columns", fmt.Errorf("%s is the target, so it cannot be a predictor too", v.label(d.targetAt)))
	case listed[d.targetAt]:
		note("categorical", fmt.Errorf("%s is the target, and only a predictor can be a category", v.label(d.targetAt)))
	case groupAt >= 0 && groupAt == d.targetAt:
		note(GroupKey, fmt.Errorf("%s is the target, so it cannot group the rows too", v.label(groupAt)))
	case len(d.picked) == 0 && len(s.Drop) > 0:
		note("drop", errors.New("no column is left as a predictor"))
	case len(d.picked) == 0:
		note("data", errors.New("the table has no column besides the target"))
	case c.sparse != nil && len(categorical) > 0:
		note("categorical", errors.New("a sparse matrix cannot have categories; save the data as a table"))
	case c.table.unnamed && len(s.Columns) == 0 && d.picked[0] == 0 && !listed[0]:
		note("data", errors.New("column 1 has no heading, so it could be row names or a predictor; "+
			"leave it out with drop = [1], or list the predictors in columns"))
	}
	return groupAt, listed, errors.Join(faults...)
}

func columnSet(columns []int) map[int]bool {
	set := make(map[int]bool, len(columns))
	for _, j := range columns {
		set[j] = true
	}
	return set
}

// irregular returns those of the picked columns that are listed, or hold anything but finite numbers.
func (c *content) irregular(picked []int, listed map[int]bool) (columns []int) {
	odd := map[int]bool{}
	switch {
	case c.sparse != nil:
		return nil // matrix checks its entries
	case c.table.lines == nil:
		scratch := make([]float64, c.cols)
		for i := range c.rows {
			for j, value := range c.row(i, scratch) {
				if math.IsNaN(value - value) {
					odd[j] = true
				}
			}
		}
	}
	for _, j := range picked {
		if odd[j] || listed[j] || c.table.notes[j] != nil {
			columns = append(columns, j)
		}
	}
	return columns
}

// completeRows reports every column at fault, or else returns the rows to use.
func (d *Design) completeRows(used []usedColumn, s Selection) (rows []int, err error) {
	var faults []error
	var counts []string
	lacking := make([]bool, d.TableRows)
	for _, i := range s.Lacking {
		if i < len(lacking) {
			lacking[i] = true
		}
	}
	bad := 0
	for k := range used {
		u := &used[k]
		first, n := u.markMissing(lacking)
		fault := u.fault
		switch {
		case fault != nil || n == 0:
		case n == d.TableRows:
			fault = fmt.Errorf("%s: %s, as is every cell of the column; leave it out with columns or drop", u.place(0, u.j), u.cause(u.j, u.cell(0)))
		case s.DropMissing:
			counts = append(counts, fmt.Sprintf("%d in %s", n, u.label(u.j)))
		default:
			fault = fmt.Errorf(`%s: %s; the column lacks %s, and missing = "drop" leaves out such rows`,
				u.place(first, u.j), u.cause(u.j, u.cell(first)), count(n, "cell"))
		}
		if fault != nil {
			if bad++; bad <= mostFaults {
				faults = append(faults, keyed("data", fault))
			}
		}
	}
	if bad > mostFaults {
		faults = append(faults, keyed("data", fmt.Errorf("and %d more columns cannot be used", bad-mostFaults)))
	}
	if faults != nil {
		return nil, errors.Join(faults...)
	}
	rows = make([]int, 0, d.TableRows)
	for i, lacks := range lacking {
		if !lacks {
			rows = append(rows, i)
		}
	}
	if len(s.Lacking) > 0 {
		counts = append(counts, fmt.Sprintf("%d in the weights", len(s.Lacking)))
	}
	if len(counts) > mostFaults {
		counts = append(counts[:mostFaults], "…")
	}
	if len(rows) == 0 {
		return nil, keyed("missing", fmt.Errorf("every row lacks a cell: %s", strings.Join(counts, ", ")))
	} else if s.DropMissing {
		remark := fmt.Sprintf("%d of %s dropped for missing cells", d.TableRows-len(rows), count(d.TableRows, "row"))
		d.remarks = append(d.remarks, strings.TrimSuffix(remark+": "+strings.Join(counts, ", "), ": "))
	}
	return rows, nil
}

func subset(values []float64, rows []int) []float64 {
	if len(rows) == len(values) {
		return values
	}
	kept := make([]float64, len(rows))
	for k, i := range rows {
		kept[k] = values[i]
	}
	return kept
}

func (d *Design) readTarget(u usedColumn) {
	d.Target, d.classes = make([]float64, len(d.Rows)), u.classes
	for k, i := range d.Rows {
		if value := u.cell(i); isNumber(value) {
			d.Target[k] = value
		} else if strings.ToLower(u.text(value)) == strings.ToLower(u.classes[1]) {
			d.Target[k] = 1
		}
	}
	if d.classes != nil {
		d.remarks = append(d.remarks, fmt.Sprintf("the target, %s, is 0 for %s and 1 for %s", u.label(u.j), quote(d.classes[0]), quote(d.classes[1])))
	}
}

func (d *Design) addCategory(u usedColumn, intercept bool) {
	k := u.category(d.Rows)
	d.categories[u.j] = k
	remark := fmt.Sprintf("%s is a category with %s: %s", u.label(u.j), count(len(k.levels), "level"), listOf(k.levels))
	if intercept {
		k.omitted = 1
		remark += "; the first is left out"
	}
	seen := map[string]string{}
	for _, level := range k.levels {
		if other, ok := seen[strings.ToLower(level)]; ok {
			remark += fmt.Sprintf("; %s and %s differ only in case, and count as two", quote(other), quote(level))
			break
		}
		seen[strings.ToLower(level)] = level
	}
	d.remarks = append(d.remarks, remark)
}

func (d *Design) readPredictors() (err error) {
	d.Names = d.view.predictorNames(d.picked)
	if len(d.categories) > 0 {
		var names []string
		for k, j := range d.picked {
			category := d.categories[j]
			if category == nil {
				names = append(names, d.Names[k])
				continue
			}
			for _, level := range category.levels[category.omitted:] {
				names = append(names, d.Names[k]+"="+level)
			}
		}
		if d.Names = distinctNames(names); len(names) == 0 {
			return errors.New("no predictor is left: each is a category of one level")
		}
	}
	d.Predictors, err = d.view.encode(d.picked, d.categories, d.Rows)
	return err
}
