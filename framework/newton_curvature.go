package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/internal/pages"
	"github.com/phirun/phirun/framework/linalg"
)

// A curvatureSource gives Newton's method the objective's Hessian.
type curvatureSource interface {
	// whole reports that every block holds all variables.
	whole() bool
	// rank is at least that of the last block.
	rank() int
	// holds reports that a variable costs nothing more to have in the next block.
	holds(i int) bool
	// block returns the Hessian at p on the wanted variables, and maybe on more.
	block(p *point, wanted []int) *block
}

// structuredCurvature returns the source for a quadratic or a smooth linear model, or nil.
func (r *run) structuredCurvature() curvatureSource {
	if r.source != nil || !r.h.coordinatewise {
		return r.source
	}
	if linear, ok := linearModelOf(r.f); ok {
		if metric := r.shape.metric(); metric != nil {
			r.source = newGramCurvature(linear, metric)
		}
	} else if r.n <= largestBlock && r.shape.quadratic() != nil {
		r.source = constantCurvature{&block{entries: r.shape.hessian(), stride: r.n, metric: r.shape.metric(), exact: true}}
	}
	return r.source
}

// constantCurvature is the Hessian of a quadratic.
type constantCurvature struct{ all *block }

func (constantCurvature) whole() bool    { return true }
func (constantCurvature) rank() int      { return math.MaxInt }
func (constantCurvature) holds(int) bool { return true }

func (c constantCurvature) block(_ *point, wanted []int) *block {
	c.all.set = wanted
	return c.all
}

// gramCurvature is AᵀWA for a linear model. Least squares has constant weights, so its columns are kept.
type gramCurvature struct {
	linear  LinearModel
	weights []float64
	kept    block
	// curved counts the rows with a weight.
	curved int
	// known marks the variables in kept.
	known []bool
}

func newGramCurvature(linear LinearModel, metric []float64) *gramCurvature {
	rows, cols := linear.Design().Dims()
	g := &gramCurvature{linear: linear, weights: make([]float64, rows), known: make([]bool, cols), curved: rows}
	g.kept.metric, g.kept.exact = metric, true
	for i := range g.weights {
		least, most := linear.LossCurvature(i)
		g.weights[i], g.kept.exact = most, g.kept.exact && least == most
	}
	return g
}

func (*gramCurvature) whole() bool        { return false }
func (g *gramCurvature) rank() int        { return g.curved }
func (g *gramCurvature) holds(i int) bool { return g.known[i] }

func (g *gramCurvature) block(p *point, wanted []int) *block {
	if g.kept.exact {
		g.extend(wanted)
		return &g.kept
	}
	design, b := g.linear.Design(), &g.kept
	design.MulVec(g.weights, p.x)
	g.curved = 0
	for i, z := range g.weights {
		_, _, curvature := g.linear.Loss(i, z)
		if g.weights[i] = max(curvature, 0); curvature > 0 {
			g.curved++
		}
	}
	b.set, b.stride, b.entries = wanted, len(wanted), resized(b.entries, len(wanted)*len(wanted))
	design.Gram(b.entries, wanted, wanted, g.weights)
	return b
}

// extend adds the wanted columns that are not yet kept.
func (g *gramCurvature) extend(wanted []int) {
	b := &g.kept
	added := slices.DeleteFunc(slices.Clone(wanted), func(i int) bool { return g.known[i] })
	if size := len(b.set) + len(added); size > largestBlock || size > 2*smallBlock+len(wanted)*9/8 {
		g.keepOnly(wanted)
	}
	if len(added) == 0 {
		return
	}
	old := len(b.set)
	g.makeRoom(old + len(added))
	for _, i := range added {
		b.set, g.known[i] = append(b.set, i), true
	}
	// The new rows arrive packed where they belong, and are spread out from the last to the first.
	size, fresh := len(b.set), b.entries[old*b.stride:]
	g.linear.Design().Gram(fresh[:len(added)*size], added, b.set, g.weights)
	for k := len(added) - 1; k > 0; k-- {
		copy(b.row(old+k), fresh[k*size:])
	}
	for top := 0; top < len(added); top += 32 { // A band of rows at a time stays in the cache.
		for j := range old {
			row := b.row(j)[old:]
			for k := top; k < min(top+32, len(added)); k++ {
				row[k] = fresh[k*b.stride+j]
			}
		}
	}
}

// keepOnly forgets the columns that are not wanted, which would slow every sweep.
func (g *gramCurvature) keepOnly(wanted []int) {
	b := &g.kept
	var places []int
	for k, i := range b.set {
		if _, g.known[i] = slices.BinarySearch(wanted, i); g.known[i] {
			places = append(places, k)
		}
	}
	for to, from := range places {
		source, row := b.row(from), b.row(to)
		for j, k := range places {
			row[j] = source[k]
		}
		b.set[to] = b.set[from]
	}
	b.set = b.set[:len(places)]
}

func (g *gramCurvature) makeRoom(size int) {
	b := &g.kept
	if size <= b.stride {
		return
	}
	stride := 4 * smallBlock
	if size > stride { // An answer seldom has more nonzeros than there are rows.
		stride = max(size*3/2, len(g.weights)*3/2) | 15 + 9
	}
	stride = min(stride, largestBlock, len(g.known))
	entries := pages.Make[float64](stride * stride)
	for k := range b.set {
		copy(entries[k*stride:], b.row(k))
	}
	b.entries, b.stride = entries, stride
}

// resized returns n numbers of any value, in the buffer if they fit.
func resized(buffer []float64, n int) []float64 {
	if n > cap(buffer) {
		return pages.Make[float64](n + n/4)[:n]
	}
	return buffer[:n]
}

// differenceCurvature builds the Hessian of any smooth objective from differences of its slope.
type differenceCurvature struct {
	r     *run
	all   block
	probe *point
}

func newDifferenceCurvature(r *run) *differenceCurvature {
	all := block{entries: make([]float64, r.n*r.n), stride: r.n, metric: make([]float64, r.n)}
	return &differenceCurvature{r, all, newPoint(r.n)}
}

func (*differenceCurvature) whole() bool    { return true }
func (*differenceCurvature) rank() int      { return math.MaxInt }
func (*differenceCurvature) holds(int) bool { return true }

func (d *differenceCurvature) block(p *point, wanted []int) *block {
	b := &d.all
	b.set = wanted
	sizes := d.r.gauge.sizes(p.x)
	for i := range wanted {
		d.difference(b.row(i), p, i, differenceStep*sizes[i])
	}
	for i := range wanted {
		row := b.row(i)
		for j := range i {
			row[j] = row[j]/2 + b.row(j)[i]/2
			b.row(j)[i] = row[j]
		}
		b.metric[i] = max(b.metric[i]/2, math.Abs(row[i]), 1e-3*math.Abs(p.slope[i])/sizes[i])
	}
	fillGaps(b.metric)
	return b
}

// difference sets dst to the change of the slope along coordinate i, from the sides that lie in the domain.
func (d *differenceCurvature) difference(dst []float64, p *point, i int, step float64) {
	lower, upper := d.r.h.interval(i)
	copy(d.probe.x, p.x)
	clear(dst)
	width := 0.0
	for _, side := range [...]float64{-1, 1} {
		d.probe.x[i] = min(max(p.x[i]+side*step, lower), upper)
		if d.r.evaluate(d.probe); d.probe.sound() {
			linalg.AddScaled(d.probe.slope, d.probe.slope, -1, p.slope)
			linalg.AddScaled(dst, dst, side, d.probe.slope)
			width += math.Abs(d.probe.x[i] - p.x[i])
		}
	}
	if width > 0 {
		linalg.Scale(dst, 1/width, dst)
	}
}
