// Package units carries a set from one scaling of the variables to another.
//
// Under standardize, the variables are the coefficients times their columns' deviations. Limits and linear conditions
// are meant for the coefficients themselves, so they have to be restated for the variables.
package units

import (
	"fmt"
	"slices"
)

// A Set is framework.Set.
type Set interface {
	Project(dst, v []float64) error
}

// A Box is framework.Box.
type Box interface {
	Interval(i int) (lower, upper float64)
}

// Scaled is an objective whose coefficient i is Scales()[i] times its variable i. The scales are nil if all are 1. A
// constant column has the scale 0.
type Scaled interface{ Scales() []float64 }

// Scalable is a set that is meant in the units of the data.
type Scalable interface {
	// Scaled returns the Set of the x for which scales∘x lies in this one. The scales are positive.
	Scaled(scales []float64) (any, error)
}

// ScalesOf returns an objective's scales, or nil.
func ScalesOf(objective any) []float64 {
	if scaled, ok := objective.(Scaled); ok {
		return scaled.Scales()
	}
	return nil
}

// Restate returns the set for the variables of an objective, and whether it was meant in the units of the data. Any
// other set is returned as it is, and so is one that has been restated.
func Restate(objective any, set Set) (restated Set, changed bool, err error) {
	scales := ScalesOf(objective)
	if _, done := set.(interface{ Restated() }); scales == nil || done {
		return set, false, nil
	}
	constant := func(i int) error {
		return fmt.Errorf("cannot hold under standardize, which fixes coefficient %d at 0 because its column is constant; drop that column", i+1)
	}
	switch s := set.(type) {
	case Box:
		for i, scale := range scales {
			if lower, upper := s.Interval(i); scale == 0 && (lower > 0 || upper < 0) {
				return nil, false, constant(i)
			}
		}
		return ScaledBox(s, scales), true, nil
	case Scalable:
		if i := slices.Index(scales, 0); i >= 0 {
			return nil, false, constant(i)
		}
		scaled, err := s.Scaled(scales)
		if err != nil {
			return nil, false, err
		}
		return scaled.(Set), true, nil
	}
	return set, false, nil
}
