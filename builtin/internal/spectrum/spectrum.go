// Package spectrum reports every eigenvalue as unknown.
package spectrum

import (
	"context"

	"github.com/phirun/phirun/framework/linalg"
)

// Spectrum knows no eigenvalue.
type Spectrum struct{}

// Of describes a symmetric matrix.
func Of(linalg.Matrix) *Spectrum { return nil }

// OfGram describes AᵀWA.
func OfGram(linalg.Design, []float64) *Spectrum { return nil }

// Least is unknown.
func (*Spectrum) Least(context.Context) (float64, string) { return 0, "" }

// Greatest is unknown.
func (*Spectrum) Greatest(context.Context) (float64, string) { return 0, "" }
