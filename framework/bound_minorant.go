package framework

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
	"github.com/phirun/phirun/internal/spectrum"
)

// A minorant is value + ⟨slope, y − x⟩ − a‖y − x‖², which lies under the objective at every feasible y.
type minorant struct {
	x, slope []float64
	value, a float64
	// each, unless nil, has an a for each coordinate in place of the one.
	each []float64
	// Rounding may have moved the value and each coordinate of the slope by this much.
	valueDoubt float64
	doubt      []float64
	// level lists blocks of coordinates over which the exact slope sums to 0.
	level [][]int
	basis Basis
}

func (t *minorant) sound() bool {
	return numeric.Finite(t.value + t.valueDoubt + t.a + linalg.MaxNorm(t.slope) + linalg.MaxNorm(t.doubt))
}

func (t *minorant) aAt(i int) float64 {
	a := t.a
	if t.each != nil {
		a = t.each[i]
	}
	return a + 8*numeric.Epsilon*math.Abs(a)
}

// roundoff bounds the error of a sum of n products, relative to the sum of their magnitudes.
func roundoff(n int) float64 { return 1.01 * float64(n+32) * numeric.Epsilon / 2 }

// tangent evaluates a sum of terms at x, and bounds the rounding. It leaves a and the basis to the caller.
func (s *search) tangent(terms []Term, x []float64) minorant {
	n := s.m.n
	t := minorant{x: x, slope: make([]float64, n), doubt: make([]float64, n)}
	for _, term := range terms {
		if term.Weight == 0 {
			continue
		}
		s.m.interrupt()
		seen := s.seenBy(term)
		part := minorant{x: x[:seen], slope: make([]float64, seen), doubt: make([]float64, seen)}
		var err error
		part.value, err = term.Objective.Eval(part.x, part.slope)
		must(err)
		switch f := term.Objective.(type) {
		case Quadratic:
			quadraticDoubt(&part, f)
		case LinearModel:
			s.rowsAt(f, part.x).addDoubt(&part)
		default:
			s.probedDoubt(&part, f, x)
		}
		t.add(term.Weight, &part)
	}
	return t
}

// planeOf is the plane of a cut. Its rounding is that of the tangents that it combines, whose slopes may be far longer
// than the one at x. Two tangents as far from x, on opposite sides, stand for them.
func (s *search) planeOf(c *cut, x []float64) minorant {
	n := s.m.n
	t := minorant{x: x, value: c.value, slope: c.slope, doubt: make([]float64, n)}
	distance, target := math.Sqrt(c.spread), make([]float64, n)
	for _, side := range []float64{1, -1} {
		near := make([]float64, n)
		for i, z := range x {
			target[i] = z + side*distance*math.Sin(float64(1+i))
		}
		s.m.h.project(near, target)
		own := s.tangent(termsOf(s.m.f), near)
		t.valueDoubt += own.valueDoubt + roundoff(n)*math.Abs(c.value)
		for i, v := range own.slope {
			t.doubt[i] += own.doubt[i] + roundoff(n)*(math.Abs(v)+math.Abs(c.slope[i]))
		}
	}
	t.valueDoubt += distance * linalg.Norm(t.doubt)
	return t
}

// seenBy is the number of variables that a term of the objective sees.
func (s *search) seenBy(term Term) int { return s.m.h.held + intercepts(term.Objective) }

// add adds weight times a tangent plane at the same point.
func (t *minorant) add(weight float64, part *minorant) {
	size := math.Abs(weight)
	t.value += weight * part.value
	t.valueDoubt += size*part.valueDoubt + numeric.Epsilon*(math.Abs(t.value)+size*math.Abs(part.value))
	for i, v := range part.slope {
		t.slope[i] += weight * v
		t.doubt[i] += size*part.doubt[i] + numeric.Epsilon*(math.Abs(t.slope[i])+size*math.Abs(v))
	}
}

// quadraticDoubt bounds the rounding by 2|Q|·|x| + |c|.
func quadraticDoubt(t *minorant, f Quadratic) {
	q, c, constant := f.Form()
	x, sizes := t.x, t.doubt
	q.Each(func(i, j int, v float64) { sizes[i] += 2 * math.Abs(v*x[j]) })
	t.valueDoubt = roundoff(0) * math.Abs(constant)
	sparse, _ := q.(*linalg.Sparse)
	for i, size := range sizes {
		if c != nil {
			size += math.Abs(c[i])
		}
		entries := len(x)
		if sparse != nil {
			stored, _ := sparse.Row(i)
			entries = len(stored)
		}
		t.doubt[i] = roundoff(entries) * size
		t.valueDoubt += roundoff(len(x)) * size * math.Abs(x[i])
	}
}

// probedDoubt serves an objective whose arithmetic is hidden. What cancels in a slope shows in how that slope
// responds to a small relative change of x.
func (s *search) probedDoubt(t *minorant, f Objective, x []float64) {
	const change = 1e-3
	random := rand.New(rand.NewPCG(3, 4))
	near, probe, response := slices.Clone(x), make([]float64, len(x)), make([]float64, len(t.x))
	for i := range near {
		near[i] *= 1 + change*(2*random.Float64()-1)
	}
	answered := guard(func() {
		s.m.h.project(probe, near)
		_, err := f.Eval(probe[:len(t.x)], response)
		must(err)
	}) == nil
	share := roundoff(len(x) + 512)
	t.valueDoubt = share * math.Abs(t.value)
	for i, v := range t.slope {
		size := math.Abs(v)
		if moved := math.Abs(response[i]-v) / change; answered && numeric.Finite(moved) {
			size += moved
		}
		t.doubt[i] = share * size
		t.valueDoubt += t.doubt[i] * math.Abs(x[i])
	}
}

// rows is a linear model at a point x, row by row.
type rows struct {
	model LinearModel
	a     linalg.Design
	// z is Ax, wrong by at most zDoubt in length. Each loss has the given value and slope there.
	z, values, slopes []float64
	zDoubt            float64
	// norms are the lengths of the columns.
	norms []float64
}

type designNorms struct {
	a     linalg.Design
	norms []float64
}

func (s *search) rowsAt(model LinearModel, x []float64) *rows {
	a := model.Design()
	count, _ := a.Dims()
	r := &rows{model: model, a: a, norms: s.columnNorms(a)}
	r.z, r.values, r.slopes = make([]float64, count), make([]float64, count), make([]float64, count)
	a.MulVec(r.z, x)
	for i, z := range r.z {
		r.values[i], r.slopes[i], _ = model.Loss(i, z)
	}
	used := 0
	for j, norm := range r.norms {
		if x[j] != 0 {
			used, r.zDoubt = used+1, r.zDoubt+norm*math.Abs(x[j])
		}
	}
	r.zDoubt *= r.roundoff(used)
	return r
}

func (s *search) columnNorms(a linalg.Design) []float64 {
	for _, known := range s.norms {
		if reflect.ValueOf(a).Comparable() && known.a == a {
			return known.norms
		}
	}
	_, cols := a.Dims()
	norms := make([]float64, cols)
	a.ColumnSquares(norms, nil)
	for j, square := range norms {
		norms[j] = math.Sqrt(math.Abs(square))
	}
	s.norms = append(s.norms, designNorms{a, norms})
	return norms
}

// roundoff bounds the error of a sum over n entries of the design.
func (r *rows) roundoff(n int) float64 { return spectrum.Cancellation(r.a) * roundoff(n) }

// addDoubt bounds the rounding of Σ values and Aᵀ·slopes. Each row's tangent is valid at the z that was computed, so
// the error of z enters the slope only through the curvature that the modulus counts on.
func (r *rows) addDoubt(t *minorant) {
	curvature := 0.0
	for i := range r.z {
		least, _ := r.model.LossCurvature(i)
		curvature = max(curvature, math.Abs(least))
	}
	pull := linalg.Norm(r.slopes)
	t.valueDoubt += roundoff(len(r.z))*math.Abs(t.value) + (pull+curvature*r.zDoubt)*r.zDoubt
	linalg.AddScaled(t.doubt, t.doubt, r.roundoff(len(r.z))*pull+curvature*r.zDoubt, r.norms)
}

// leastCurvature is the least second derivative of any row's loss.
func leastCurvature(model LinearModel) float64 {
	count, _ := model.Design().Dims()
	least := math.Inf(1)
	for i := range count {
		own, _ := model.LossCurvature(i)
		least = min(least, own)
	}
	return least
}

// consider offers the least of minorant + h as a bound.
func (s *search) consider(t minorant) {
	bound, y := s.lowestOf(&t)
	if !bound.Known() {
		return
	}
	if s.offer(bound); !s.closed() {
		s.meet(y)
	}
}

// considerFlattened is consider for a plane that may be too steep for the penalty to hold up. A mixture
// s·plane + (1 − s)·floor is a minorant too, and the largest s that the penalty allows gives the usual dual point.
func (s *search) considerFlattened(t minorant) {
	bound, _ := s.lowestOf(&t)
	if s.offer(bound); bound.Known() || s.m.h.penalty == nil || !s.floor().Known() {
		return
	}
	floor, mixed := s.floor(), t
	mixed.slope, mixed.doubt = make([]float64, len(t.x)), make([]float64, len(t.x))
	mixed.valueDoubt += 4 * numeric.Epsilon * (math.Abs(t.value) + math.Abs(floor.Value))
	mixed.basis = weaker(t.basis, floor.Basis)
	// The bisection is on k, for s = 1/(1 + 2ᵏ).
	for steep, flat := -50.0, 14.0; flat-steep > 0.25 && !s.closed(); {
		middle := (steep + flat) / 2
		share := 1 / (1 + math.Exp2(middle))
		mixed.value = share*t.value + (1-share)*floor.Value
		for i, v := range t.slope {
			mixed.slope[i], mixed.doubt[i] = share*v, share*(t.doubt[i]+numeric.Epsilon*math.Abs(v))
		}
		if bound, _ := s.lowestOf(&mixed); bound.Known() {
			flat = middle
			s.offer(bound)
		} else {
			steep = middle
		}
	}
}
