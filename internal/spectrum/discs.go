package spectrum

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
)

// discs are Gershgorin's: every eigenvalue lies within a radius of its centre. The radii are rounded up.
type discs struct{ centres, radii []float64 }

func discsOf(q linalg.Matrix) discs {
	n, _ := q.Dims()
	d := discs{make([]float64, n), make([]float64, n)}
	// A sum without any rounding stays as it is, so that a graph's Laplacian is proved semidefinite.
	lost := make([]float64, n)
	q.Each(func(i, j int, value float64) {
		if i == j {
			d.centres[i] = value
			return
		}
		sum, rest := twoSum(d.radii[i], math.Abs(value))
		d.radii[i], lost[i] = sum, lost[i]+math.Abs(rest)
	})
	for i := range d.radii {
		d.radii[i] = sumUp(d.radii[i], 2*lost[i])
	}
	return d
}

// twoSum returns a + b as rounded, and what the rounding lost.
func twoSum(a, b float64) (sum, rest float64) {
	sum = a + b
	part := sum - a
	return sum, (a - (sum - part)) + (b - part)
}

// sumUp returns a + b, rounded up.
func sumUp(a, b float64) float64 {
	sum, rest := twoSum(a, b)
	if rest > 0 {
		return math.Nextafter(sum, math.Inf(1))
	}
	return sum
}

// under returns a − b, rounded down.
func under(a, b float64) float64 { return 0 - sumUp(-a, b) }

func (d discs) left(i int) float64 { return under(d.centres[i], d.radii[i]) }

func (d discs) least() float64 {
	least := math.Inf(1)
	for i := range d.centres {
		least = min(least, d.left(i))
	}
	return least
}

// norm is at least the magnitude of every eigenvalue.
func (d discs) norm() float64 {
	norm := 0.0
	for i, centre := range d.centres {
		norm = max(norm, math.Abs(centre)+d.radii[i])
	}
	return norm
}

func (d discs) negated() discs {
	centres := slices.Clone(d.centres)
	linalg.Scale(centres, -1, centres)
	return discs{centres, d.radii}
}

// allowance is how far under shift an eigenvalue can lie although B = Q − shift·I was factored as L·Lᵀ.
//
// Each entry of L·Lᵀ − B is at most γₙ₊₁/(1 − γₙ₊₁)·√(bᵢᵢ·bⱼⱼ), with γₖ ≈ k·2⁻⁵³, so its norm is at most that
// factor times the trace of B. The extra terms cover the rounding of the shifted diagonal, and underflow.
func (d discs) allowance(shift float64) float64 {
	trace, n := 0.0, float64(len(d.centres))
	for _, centre := range d.centres {
		trace += max(centre-shift, 0)
	}
	return 1.01*(n+4)*(epsilon/2)*trace + n*n*0x1p-1020
}
