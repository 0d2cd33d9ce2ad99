package framework

import "github.com/phirun/phirun/framework/linalg"

// Args holds the values of a component's parameters by name. Vectors, matrices and tables are shared and read-only.
// Each getter returns the zero value if the parameter is absent or has another type.
type Args map[string]any

func argument[T any](a Args, name string) T {
	value, _ := a[name].(T)
	return value
}

// Has reports whether the parameter has a value.
func (a Args) Has(name string) bool { return a[name] != nil }

// Number returns a Number, or a NumberOrVector given as a number.
func (a Args) Number(name string) float64 { return argument[float64](a, name) }

// Integer returns an Integer.
func (a Args) Integer(name string) int { return argument[int](a, name) }

// Boolean returns a Boolean.
func (a Args) Boolean(name string) bool { return argument[bool](a, name) }

// Text returns a Text.
func (a Args) Text(name string) string { return argument[string](a, name) }

// Vector returns a Vector, or a NumberOrVector given as a vector.
func (a Args) Vector(name string) []float64 { return argument[[]float64](a, name) }

// Matrix returns a Matrix, or an Array that is no number.
func (a Args) Matrix(name string) linalg.Matrix { return argument[linalg.Matrix](a, name) }

// Data returns a Data parameter.
func (a Args) Data(name string) Table { return argument[Table](a, name) }

// Columns returns a Columns parameter.
func (a Args) Columns(name string) []Column { return argument[[]Column](a, name) }

// Groups returns a Groups parameter.
func (a Args) Groups(name string) [][]int { return argument[[][]int](a, name) }

// A Column picks a column of a table by Name or, if that is empty, by its Number from 1.
type Column struct {
	Name   string
	Number int
}

// A Table is a data file with one row for each sample.
type Table interface {
	// Samples splits the table. The predictors are those in columns or, if that is empty, all but the target, less
	// those in drop. target is the zero Column where the format marks it. A *KeyError blames "target", "columns",
	// "drop" or "data".
	Samples(target Column, columns, drop []Column) (Samples, error)
}

// Samples are the predictors and the target of a regression. They are shared and read-only.
type Samples struct {
	// Predictors is a *linalg.Dense or a *linalg.Sparse.
	Predictors linalg.Matrix
	// Names has one distinct name for each predictor: x1, x2, … by place where the table gives none.
	Names  []string
	Target []float64
}
