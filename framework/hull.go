package framework

import (
	"context"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// A hull finds the point nearest to 0 in the convex hull of the corners that it is given, by Wolfe's algorithm. It
// keeps only the corners that the point needs.
type hull struct {
	corners []corner
	nearest []float64
	factor  linalg.Cholesky
}

type corner struct {
	point  []float64
	plane  cut
	weight float64
	// products holds 1 + ⟨point, other⟩ for the corners before this one, and for itself.
	products []float64
}

// add takes in a corner, and reports whether that brought the nearest point closer.
func (h *hull) add(ctx context.Context, point []float64, plane cut) bool {
	if len(h.corners) == 0 {
		h.corners, h.nearest = []corner{{point, plane, 1, []float64{1 + linalg.Dot(point, point)}}}, slices.Clone(point)
		return true
	}
	before := linalg.Dot(h.nearest, h.nearest)
	if !(linalg.Dot(point, h.nearest) < 0.999*before) {
		return false
	}
	if len(h.corners) > denseDim+1 { // Their combination stands in for them all.
		merged := *h.cut()
		h.corners = nil
		h.add(ctx, h.nearest, merged)
	}
	h.corners = append(h.corners, corner{point: point, plane: plane})
	last := &h.corners[len(h.corners)-1]
	for _, other := range h.corners {
		last.products = append(last.products, 1+linalg.Dot(point, other.point))
	}
	for h.moveTowards(h.affineWeights(ctx)) {
	}
	h.combine(h.nearest, func(k int) float64 { return h.corners[k].weight })
	return linalg.Dot(h.nearest, h.nearest) < before
}

func (h *hull) combine(dst []float64, weight func(k int) float64) {
	clear(dst)
	for k, c := range h.corners {
		linalg.AddScaled(dst, dst, weight(k), c.point)
	}
}

// affineWeights gives the point nearest to 0 in the corners' affine hull, or nil. Up to a factor, its weights w
// solve (11ᵀ + PᵀP)·w = 1. Refinement against the corners themselves wins back the digits that PᵀP loses.
func (h *hull) affineWeights(ctx context.Context) []float64 {
	n := len(h.corners)
	entries, largest := make([]float64, n*n), 0.0
	for k, c := range h.corners {
		copy(entries[k*n:], c.products)
		largest = max(largest, c.products[k])
	}
	if !h.factor.Factor(ctx, linalg.NewDense(n, n, entries), 16*numeric.Epsilon*largest) {
		return nil
	}
	weights, change, point := make([]float64, n), make([]float64, n), make([]float64, len(h.nearest))
	total := 0.0
	for range 3 {
		h.combine(point, func(k int) float64 { return weights[k] })
		for k, c := range h.corners {
			change[k] = 1 - total - linalg.Dot(c.point, point)
		}
		h.factor.Solve(change, change)
		linalg.AddScaled(weights, weights, 1, change)
		total = linalg.Dot(weights, numeric.Filled(n, 1))
	}
	linalg.Scale(weights, 1/total, weights)
	return weights
}

// moveTowards moves the weights to the target, or until one reaches 0. Then it drops that corner and reports true.
func (h *hull) moveTowards(target []float64) bool {
	share, blocker := 1.0, -1
	for k, goal := range target {
		if weight := h.corners[k].weight; goal < 0 && weight/(weight-goal) < share {
			share, blocker = weight/(weight-goal), k
		}
	}
	for k, goal := range target {
		c := &h.corners[k]
		c.weight = max(0, c.weight+share*(goal-c.weight))
	}
	if blocker < 0 {
		return false
	}
	h.corners = slices.Delete(h.corners, blocker, blocker+1)
	for k := blocker; k < len(h.corners); k++ {
		h.corners[k].products = slices.Delete(h.corners[k].products, blocker, blocker+1)
	}
	return true
}

// cut combines the corners' planes with the weights of the nearest point.
func (h *hull) cut() *cut {
	total := 0.0
	for _, c := range h.corners {
		total += c.weight
	}
	combined := &cut{slope: make([]float64, len(h.nearest))}
	for _, c := range h.corners {
		share := c.weight / total
		combined.value, combined.spread = combined.value+share*c.plane.value, combined.spread+share*c.plane.spread
		linalg.AddScaled(combined.slope, combined.slope, share, c.plane.slope)
	}
	return combined
}
