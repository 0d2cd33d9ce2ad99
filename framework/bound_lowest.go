package framework

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// The functions here minimise a minorant plus h in closed form, and subtract what rounding may have cost.

// underflow covers the errors that are absolute, because a number was too small to keep its digits.
const underflow = 1e-280

// lowestOf returns a bound under minorant + h, which is unknown if none is finite, and perhaps its minimiser.
func (s *search) lowestOf(t *minorant) (Constant, []float64) {
	s.m.interrupt()
	if !t.sound() {
		return Constant{}, nil
	}
	h, y := s.m.h, slices.Clone(t.x)
	p := parabola{x: t.x[:h.held], slope: t.slope[:h.held], doubt: t.doubt[:h.held], a: math.Inf(-1), of: t}
	for i := range h.held {
		p.a = max(p.a, t.aAt(i))
	}
	rise := s.rise(h, p, y[:h.held]).plus(1, t.byCoordinate(h, h.held, len(y), y))
	bound := Constant{t.value, t.basis}.plus(1, rise)
	bound.Value -= t.valueDoubt + 4*numeric.Epsilon*(math.Abs(t.value)+math.Abs(rise.Value))
	if ball, ok := h.set.(Ball); ok { // A projected point may lie outside by the rounding of the centre.
		centre, _, _ := ball.Ball()
		bound.Value -= 4 * numeric.Epsilon * linalg.Norm(centre) * linalg.Norm(p.slope)
	}
	if bound = usable(bound); bound.Value != 0 {
		bound.Value -= underflow
	}
	s.promising = s.promising || bound.Known() && linalg.MaxNorm(t.slope) > 0
	return bound, y
}

// A parabola is ⟨slope, y − x⟩ − a‖y − x‖²: a minorant less its value, in the variables that h sees.
type parabola struct {
	x, slope, doubt []float64
	a               float64
	of              *minorant
}

// at returns the parabola's value, less the effect of rounding in it and in y.
func (p parabola) at(y []float64) float64 {
	value, size := 0.0, 0.0
	for i, v := range p.slope {
		d := y[i] - p.x[i]
		value += d * (v - p.a*d)
		size += (math.Abs(v) + 2*math.Abs(p.a*d)) * (math.Abs(d) + math.Abs(y[i]))
	}
	return value - 2*roundoff(len(y))*size
}

// rise bounds parabola + h from below by the best closed form that applies, and puts that one's minimiser in y.
func (s *search) rise(h *backward, p parabola, y []float64) Constant {
	if h.coordinatewise {
		return p.of.byCoordinate(h, 0, h.held, y).plus(1, trustIn(h))
	}
	var best Constant
	found := make([]float64, len(y))
	keep := func(c Constant) {
		if c = usable(c); c.Known() && (!best.Known() || c.Value > best.Value) {
			best = c
			copy(y, found)
		}
	}
	exact := hasProx(h.penalty, h.set)
	if exact && p.a < 0 {
		keep(s.byProx(h, p, found).plus(1, trustIn(h)))
	}
	extremal, isExtremal := h.set.(Extremal)
	ball, isBall := h.set.(Ball)
	switch {
	case isExtremal && h.penalty == nil:
		keep(s.byVertex(extremal, p, found))
	case isBall:
		keep(s.byMultiplier(h, ball, p, found).plus(1, trustIn(h)))
	case h.set == nil && p.a <= 0:
		keep(s.byOrigin(h, p, found).plus(1, trustIn(h)))
	}
	if !exact { // Each half of h alone gives a bound.
		keep(s.rise(newBackward(nil, h.set, h.held), p, found).plus(1, s.penaltyFloor()))
		var around Set
		if h.separable != nil {
			around = enclosure(s.m.shape.region())
		}
		keep(s.rise(newBackward(h.penalty, around, h.held), p, found))
	}
	return best
}

// trustIn is 0, on the basis of a bound that takes the prox of h for exact. A penalty or a set that proves nothing
// about itself, as a script cannot, is taken at its word.
func trustIn(h *backward) Constant {
	switch h.set.(type) {
	case nil, Container, ConvexSet, Box, Ball, Extremal:
		if h.separable != nil || floorOf(h.penalty).Basis == Proved {
			return proved(0)
		}
	}
	return Constant{0, Declared}
}

// byCoordinate minimises over a range of coordinates in which h is a sum.
func (t *minorant) byCoordinate(h *backward, from, to int, y []float64) Constant {
	sum, size := 0.0, 0.0
	for i := from; i < to; i++ {
		doubt := t.doubt[i] + 8*numeric.Epsilon*math.Abs(t.slope[i])
		z, least := h.riseAt(i, t.x[i], t.slope[i]-doubt, -t.aAt(i))
		// The least value is concave in the slope, so the worst slope is at an end of its range.
		if other, value := h.riseAt(i, t.x[i], t.slope[i]+doubt, -t.aAt(i)); value < least {
			z, least = other, value
		}
		if !numeric.Finite(least) {
			return Constant{}
		}
		y[i], sum, size = z, sum+least, size+math.Abs(least)
	}
	return proved(sum - roundoff(to-from)*size)
}

// riseAt minimises hᵢ(z) + v·(z − x) + w·(z − x)². The value is rounded down, and −Inf if there is no minimum.
func (h *backward) riseAt(i int, x, v, w float64) (z, value float64) {
	z = h.minimizeAt(i, x, v, w)
	if !numeric.Finite(z) {
		return z, math.Inf(-1)
	}
	d, penalty := z-x, h.valueAt(i, z)
	grain := 8 * numeric.Epsilon * (math.Abs(x) + math.Abs(z))
	size := math.Abs(penalty) + math.Abs(v*d) + math.Abs(w)*d*d
	if value = penalty + d*(v+w*d) - 8*numeric.Epsilon*size - math.Abs(w)*grain*grain; !numeric.Finite(value) {
		return z, math.Inf(-1)
	}
	return z, value
}

// byProx minimises an upward parabola plus h, which is one prox.
func (s *search) byProx(h *backward, p parabola, y []float64) Constant {
	w, doubt := -p.a, linalg.Norm(p.doubt)
	convex, _ := convexity(h.set)
	convex = convex && (h.penalty == nil || s.convexPenalty().Basis == Proved)
	// Without convexity the minimiser can jump. Then doubt·d ≤ spare·d² + doubt²/(4·spare) serves for every distance d.
	spare := w
	if !convex {
		spare = 0x1p-32 * w
		w -= spare
		p.a = -w
	}
	target := make([]float64, len(y))
	linalg.AddScaled(target, p.x, -0.5/w, p.slope)
	if !numeric.Finite(linalg.MaxNorm(target)) {
		return Constant{}
	}
	h.prox(y, target, 0.5/w)
	doubt += 4 * numeric.Epsilon * w * linalg.Norm(target)
	loss := doubt * (doubt / (4 * spare))
	if convex {
		loss += doubt * linalg.Distance(y, p.x)
	}
	if h.set != nil {
		loss = min(loss, doubt*s.reach(p.x))
	}
	// The prox itself may be off by the rounding of its argument.
	loss += roundoff(len(y)) * linalg.Norm(target) * (linalg.Norm(p.slope) + 2*w*linalg.Distance(y, p.x)) * proxSlip(h)
	penalty := h.eval(y, nil)
	return proved(p.at(y) + penalty - roundoff(len(y))*math.Abs(penalty) - loss)
}

// proxSlip is 0 for a projection on a ball, which only scales, and 1 for any other prox, which may subtract.
func proxSlip(h *backward) float64 {
	if _, ok := h.set.(Ball); ok && h.penalty == nil {
		return 0
	}
	return 1
}

// reach bounds the distance from x to every feasible point, in the variables that h sees.
func (s *search) reach(x []float64) float64 {
	region, corner := s.m.shape.region(), make([]float64, len(x))
	for i, v := range x {
		corner[i] = max(v-region.Lower[i], region.Upper[i]-v)
	}
	reach := min(linalg.Norm(corner), region.Radius+linalg.Norm(x))
	if ball, ok := s.m.h.set.(Ball); ok {
		centre, radius, _ := ballOf(ball, len(x))
		reach = min(reach, radius+linalg.Distance(x, centre))
	}
	return reach * (1 + roundoff(len(x)))
}

// ballOf is Ball with a centre that is never nil.
func ballOf(ball Ball, n int) (centre []float64, radius float64, hollow bool) {
	if centre, radius, hollow = ball.Ball(); centre == nil {
		centre = make([]float64, n)
	}
	return centre, radius, hollow
}

// byVertex minimises a downward parabola over a set that has a closed form for it.
func (s *search) byVertex(set Extremal, p parabola, y []float64) Constant {
	p.a = max(p.a, 0)
	if !set.MinimizeConcave(y, p.x, p.slope, p.a) {
		return Constant{}
	}
	// A near tie may have gone to the wrong one of two points that lie far apart.
	doubt := linalg.Norm(p.doubt) + 8*numeric.Epsilon*(linalg.Norm(p.slope)+2*p.a*linalg.Norm(p.x))
	return proved(p.at(y) - doubt*s.reach(p.x))
}

// byMultiplier replaces a ball or sphere by μ·(‖y − centre‖² − radius²), which is at most 0 there. Any μ > a then
// leaves one prox of the penalty and gives a bound. The best μ puts that prox on the sphere.
func (s *search) byMultiplier(h *backward, ball Ball, p parabola, y []float64) Constant {
	n := len(y)
	centre, radius, hollow := ballOf(ball, n)
	free, offset, found := newBackward(h.penalty, nil, n), make([]float64, n), make([]float64, n)
	linalg.AddScaled(offset, p.x, -1, centre)
	length, reach := linalg.Norm(offset), s.reach(p.x)
	lifted := parabola{x: p.x, slope: make([]float64, n), doubt: make([]float64, n)}
	least := p.a
	if !hollow {
		least = max(least, 0)
	}
	scale := math.Abs(p.a) + (linalg.Norm(p.slope)+math.Abs(h.eval(p.x, nil))/radius)/radius
	if scale == 0 {
		scale = 1
	}
	best := math.Inf(-1)
	// The bisection is on k, for μ = least + scale·2ᵏ.
	for low, high := -44.0, 44.0; high-low > 1e-10; {
		s.m.interrupt()
		middle := (low + high) / 2
		mu := least + scale*math.Exp2(middle)
		lifted.a = p.a - mu
		linalg.AddScaled(lifted.slope, p.slope, 2*mu, offset)
		rise := s.byProx(free, lifted, found)
		if !rise.Known() {
			break
		}
		doubt := linalg.Norm(p.doubt) + 4*numeric.Epsilon*(linalg.Norm(p.slope)+(math.Abs(mu)+math.Abs(p.a))*(length+reach))
		value := rise.Value + mu*(length-radius)*(length+radius) - doubt*reach -
			2*roundoff(n)*math.Abs(mu)*(length*length+radius*radius)
		if value > best {
			best = value
			copy(y, found)
		}
		if linalg.Distance(found, centre) > radius {
			low = middle
		} else {
			high = middle
		}
	}
	return proved(best)
}

// convexPenalty is 0, on the basis of the penalty's convexity, and unknown if the penalty may not be convex.
func (s *search) convexPenalty() Constant {
	if modulus := s.penaltyModulus(); modulus.Known() && modulus.Value <= 0 {
		return Constant{0, modulus.Basis}
	}
	return Constant{}
}

// byOrigin bounds a plane plus a convex penalty, such as a norm. Their sum is least at 0 if the prox of minus the
// slope is 0. That must hold with the slope pushed well beyond its doubt, in a few directions.
func (s *search) byOrigin(h *backward, p parabola, y []float64) Constant {
	convex := s.convexPenalty()
	if !convex.Known() {
		return convex
	}
	n := len(y)
	pushed, push := make([]float64, n), 2*math.Sqrt(float64(n))
	for trial := range 3 {
		random := rand.NewPCG(5, 6)
		for i, v := range p.slope {
			sign := v
			if trial > 0 {
				sign = float64(int64(random.Uint64())) * (1.5 - float64(trial))
			}
			pushed[i] = -v - math.Copysign(push*(p.doubt[i]+numeric.Epsilon*math.Abs(v)), sign)
		}
		h.prox(y, pushed, 1)
		// The penalty ignores a constant on a level block, and the exact slope has no part that way.
		grain := roundoff(0) * linalg.MaxNorm(pushed)
		for _, block := range p.of.level {
			common := y[block[0]]
			for _, i := range block {
				if math.Abs(y[i]-common) <= grain {
					y[i] = 0
				}
			}
		}
		if linalg.MaxNorm(y) != 0 {
			return Constant{}
		}
	}
	p.a = 0
	convex.Value = h.eval(y, nil)
	convex.Value += p.at(y) - roundoff(n)*math.Abs(convex.Value)
	for i, x := range p.x {
		convex.Value -= p.doubt[i] * math.Abs(x)
	}
	return convex
}

// An enclosure is the box around a region.
type enclosure Region

func (e enclosure) Interval(i int) (lower, upper float64) {
	// The limits of a ball's box were rounded.
	return math.Nextafter(e.Lower[i], math.Inf(-1)), math.Nextafter(e.Upper[i], math.Inf(1))
}

func (e enclosure) Project(dst, v []float64) error {
	for i, z := range v {
		dst[i] = min(max(z, e.Lower[i]), e.Upper[i])
	}
	return nil
}
