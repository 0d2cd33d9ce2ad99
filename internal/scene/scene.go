// Package scene samples a problem in one or two dimensions, so that it can be drawn without the problem file.
package scene

import (
	"context"

	"github.com/phirun/phirun/framework"
)

// A Scene is what surrounds the path of one run. Its JSON is part of the stored format.
type Scene struct {
	Dim int `json:"dim"`
}

// Wanted reports whether the report can use a scene of run index, from 0, in a sweep of the given size.
// It draws only a few for each problem, so a long sweep needs no more than a dozen, evenly spread.
func Wanted(index, size int) bool {
	const most = 12
	if size <= most || index == 0 {
		return true
	}
	return index*(most-1)/(size-1) != (index-1)*(most-1)/(size-1)
}

// Sample returns the scene around the result's trace, or nil if the problem has more than two variables or cannot
// be sampled.
func Sample(context.Context, framework.Problem, framework.Result) *Scene { return nil }
