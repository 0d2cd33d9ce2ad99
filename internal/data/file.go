// Package data reads matrices, vectors and tables of samples from files.
package data

import (
	"context"
	"errors"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

var errNoReader = errors.New("no reader for data files is built in yet")

// A File is the content of a data file. It is safe for concurrent use, and what it returns is shared and read-only.
type File struct{ hash, description string }

// Open reads a data file. Errors, here and from the File's methods, begin with the path.
func Open(ctx context.Context, path string, o Options) (*File, error) { return nil, errNoReader }

// Hash is the SHA-256 of the file's bytes, in hexadecimal.
func (f *File) Hash() string { return f.hash }

// Description says how the file was read.
func (f *File) Description() string { return f.description }

// Matrix returns the given columns, or all if there are none. Every entry is finite.
func (f *File) Matrix(columns []framework.Column) (linalg.Matrix, error) { return nil, errNoReader }

// Vector returns the given columns, or all, which must form one row or one column. Entries may be infinite.
func (f *File) Vector(columns []framework.Column) ([]float64, error) { return nil, errNoReader }

// Samples implements framework.Table.
func (f *File) Samples(target framework.Column, columns, drop []framework.Column) (framework.Samples, error) {
	return framework.Samples{}, errNoReader
}
