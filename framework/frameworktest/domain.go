package frameworktest

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// A testDomain is where a component is used.
type testDomain struct {
	start []float64
	// given says that the problem names its start, so a run must be able to begin there.
	given bool
	// free is 1 if the last coordinate is an intercept, which set and penalty do not see.
	free    int
	set     *setProbe
	penalty *function
}

func newTestDomain(p framework.Problem, dim int) testDomain {
	g := testDomain{start: make([]float64, dim), given: p.X0 != nil && !p.RandomX0}
	copy(g.start, p.X0)
	if regression, ok := p.Objective.(framework.Regression); ok && regression.Intercept() {
		g.free = 1
	}
	return g
}

// constrained returns the test domain without the intercept.
func (g testDomain) constrained() testDomain {
	g.start, g.free = g.head(g.start), 0
	return g
}

func (g testDomain) head(x []float64) []float64 { return x[:len(x)-g.free] }

// scatter returns points that ignore set and penalty: the start, the origin, and clouds around both.
func (g testDomain) scatter(rng *rand.Rand) [][]float64 {
	origin := make([]float64, len(g.start))
	points := [][]float64{g.start, origin}
	rounds := 4
	if len(origin) > 10_000 {
		rounds = 1
	}
	for round := range rounds {
		for _, spread := range [...]float64{0.01, 0.3, 2} {
			points = append(points, along(g.start, spread, jitter(rng, g.start)))
		}
		for _, spread := range [...]float64{0.01, 0.3, 1, 3, 10, 100} {
			x := along(origin, spread, jitter(rng, origin))
			for i := range x {
				if round == 2 {
					x[i] = math.Abs(x[i]) // many domains are positive
				} else if round == 3 && rng.IntN(2) == 0 {
					x[i] = 0 // and many kinks lie on the axes
				}
			}
			points = append(points, x)
		}
	}
	return points
}

// admit returns a point near x that the set and the penalty allow, or nil.
func (g testDomain) admit(x []float64) []float64 {
	x = slices.Clone(x)
	head := g.head(x)
	if box, ok := g.penaltyBox(); ok {
		for i := range head {
			lower, upper := box.Interval(i)
			head[i] = min(max(head[i], lower), upper)
		}
	}
	if g.set != nil {
		nearest := g.set.project(head)
		if nearest == nil {
			return nil
		}
		copy(head, nearest)
	}
	if g.penalty != nil && !g.penalty.broken && math.IsInf(g.penalty.value(head), 1) || !allFinite(x) {
		return nil
	}
	return x
}

func (g testDomain) penaltyBox() (framework.Box, bool) {
	if g.penalty == nil {
		return nil, false
	}
	box, ok := g.penalty.instance.(framework.Box)
	return box, ok && !g.penalty.broken
}

// feasible returns points that the set and the penalty allow, both on the boundary and inside.
func (g testDomain) feasible(rng *rand.Rand) [][]float64 {
	var points [][]float64
	keep := func(x []float64) bool {
		x = g.admit(x)
		if x != nil && !slices.ContainsFunc(points, func(y []float64) bool { return slices.Equal(x, y) }) {
			points = append(points, x)
		}
		return x != nil
	}
	for _, x := range g.scatter(rng) {
		if keep(x) || g.penalty == nil {
			continue
		}
		if inside := g.penalty.prox(g.head(x), 1e-3); inside != nil {
			keep(append(inside, x[len(inside):]...))
		}
	}
	if n := len(points); g.set != nil || g.penalty != nil {
		for range n / 3 {
			x := points[rng.IntN(n)]
			keep(along(x, rng.Float64(), minus(points[rng.IntN(n)], x)))
		}
	}
	return points
}

// region returns a convex region around all that admit returns.
func (g testDomain) region() framework.Region {
	n := len(g.start)
	region := framework.Region{
		Lower: slices.Repeat([]float64{math.Inf(-1)}, n), Upper: slices.Repeat([]float64{math.Inf(1)}, n), Radius: math.Inf(1),
	}
	narrow := func(interval func(i int) (lower, upper float64)) {
		for i := range n - g.free {
			lower, upper := interval(i)
			region.Lower[i], region.Upper[i] = max(region.Lower[i], lower), min(region.Upper[i], upper)
		}
	}
	if box, ok := g.penaltyBox(); ok {
		narrow(box.Interval)
	}
	if g.set == nil || len(g.set.faults) > 0 {
		return region
	}
	if box, ok := g.set.instance.(framework.Box); ok {
		narrow(box.Interval)
	}
	if ball, ok := g.set.instance.(framework.Ball); ok {
		center, radius, _ := ball.Ball()
		if center == nil {
			center = make([]float64, n)
		}
		narrow(func(i int) (lower, upper float64) { return center[i] - radius, center[i] + radius })
		if g.free == 0 {
			region.Radius = linalg.Norm(center) + radius
		}
	}
	return region
}

// magnitude is the scale on which a coordinate of this value varies.
func magnitude(v float64) float64 {
	if v == 0 {
		return 1
	}
	return math.Abs(v)
}

// jitter returns a random direction in which each coordinate has the scale of that of x.
func jitter(rng *rand.Rand, x []float64) []float64 {
	d := make([]float64, len(x))
	for i, v := range x {
		d[i] = magnitude(v) * rng.NormFloat64()
	}
	return d
}

// along returns x + h·d.
func along(x []float64, h float64, d []float64) []float64 {
	y := make([]float64, len(x))
	linalg.AddScaled(y, x, h, d)
	return y
}

func minus(x, y []float64) []float64 { return along(x, -1, y) }

// with returns x with another value in coordinate i.
func with(x []float64, i int, value float64) []float64 {
	y := slices.Clone(x)
	y[i] = value
	return y
}

// absDot returns Σ|xᵢyᵢ|, the size of the terms of an inner product.
func absDot(x, y []float64) float64 {
	sum := 0.0
	for i, v := range x {
		sum += math.Abs(v * y[i])
	}
	return sum
}

// someCoordinates returns all n coordinates or, if there are more than limit, the first, the last and some others.
func someCoordinates(rng *rand.Rand, n, limit int) []int {
	chosen := make([]int, min(n, limit))
	for k := range chosen {
		chosen[k] = k
		if n > limit && k > 0 {
			chosen[k] = rng.IntN(n)
		}
	}
	if len(chosen) > 0 {
		chosen[len(chosen)-1] = n - 1
	}
	return chosen
}
