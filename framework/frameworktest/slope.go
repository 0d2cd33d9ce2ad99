package frameworktest

import (
	"fmt"
	"math"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// A curve is a function of one variable, with a claim about its derivative at 0.
type curve struct {
	at           func(h float64) float64
	value, claim float64
	// size is that of the terms behind the value. blind is the change that cancellation may hide altogether.
	size, blind float64
}

// A rung holds the differences of a curve for one step.
type rung struct{ step, forward, backward, noise float64 }

func (r rung) central() float64 { return (r.forward + r.backward) / 2 }

func (c curve) rung(k int) rung {
	h := math.Ldexp(1, -2*k)
	return rung{h, (c.at(h) - c.value) / h, (c.value - c.at(-h)) / h, 8 * epsilon * c.size / h}
}

// refute returns a derivative that contradicts the claim, if the evidence is clear.
//
// No one step suits every function, so it walks a ladder of them. The claim is wrong if three rungs in a row agree on
// another number, from both sides, and no rung comes much nearer to the claim. A kink, a hole in the domain or
// rounding keeps rungs from agreeing, and so leaves the claim alone.
func (c curve) refute() (derivative float64, wrong bool) {
	const rungs, likeliest, resolution = 22, 9, 1e-5
	first := c.rung(likeliest)
	if !(math.Abs(first.central()-c.claim) > resolution*math.Abs(c.claim)) && finite(first.central()) {
		return 0, false
	}
	ladder := make([]rung, rungs)
	for k := range ladder {
		ladder[k] = c.rung(k + 1)
	}
	doubt := math.Inf(1)
	for k := range rungs - 2 {
		estimate, spread := ladder[k+1].central(), 0.0
		for _, r := range ladder[k : k+3] {
			spread = max(spread, math.Abs(r.forward-estimate), math.Abs(r.backward-estimate))
		}
		settled := spread <= 0.01*math.Abs(estimate)
		if estimate == 0 {
			settled = settled && math.Abs(c.claim)*ladder[k+2].step > c.blind
		}
		if spread += ladder[k+2].noise; settled && spread < doubt {
			derivative, doubt = estimate, spread
		}
	}
	miss := math.Abs(derivative - c.claim)
	if !(miss > 10*doubt+resolution*math.Abs(c.claim)) {
		return 0, false
	}
	for _, r := range ladder {
		for _, difference := range [...]float64{r.forward, r.backward, r.central()} {
			if math.Abs(difference-c.claim) < miss/10 && r.noise < miss {
				return 0, false
			}
		}
	}
	return derivative, true
}

func (f *function) checkSlope() {
	for k := range f.trials("slope", len(f.samples)) {
		s := f.samples[k]
		refute := func(d []float64, unit float64, what string) {
			c := curve{
				at:    func(h float64) float64 { return f.tentative(along(s.x, h*unit, d), nil) },
				value: s.value, claim: unit * linalg.Dot(s.slope, d),
				size: math.Abs(s.value) + absDot(s.x, s.slope), blind: leeway * magnitude(f.typical),
			}
			if derivative, wrong := c.refute(); wrong {
				f.fault("slope", "is wrong at x = %v: %s is %v, but finite differences of the value give %.7g",
					vector(s.x), what, number(c.claim/unit), derivative/unit)
			}
		}
		for _, i := range someCoordinates(f.rng, len(s.x), 12) {
			if !f.done("slope") {
				refute(with(make([]float64, len(s.x)), i, 1), magnitude(s.x[i]), fmt.Sprintf("entry %d", i+1))
			}
		}
		if len(s.x) > 12 && !f.done("slope") {
			d := f.smoothDirection(s.x)
			refute(d, 1, fmt.Sprintf("its product with %v", vector(d)))
		}
	}
}

// smoothDirection returns a random direction that leaves zeros alone, since several kinks at once can look like none.
func (f *function) smoothDirection(x []float64) []float64 {
	d := make([]float64, len(x))
	for i, v := range x {
		d[i] = v * f.rng.NormFloat64()
	}
	return d
}

func (f *function) checkHessian() {
	const property = "Hessian product"
	twice, ok := f.instance.(framework.TwiceDifferentiable)
	if !ok {
		return
	}
	for k := range f.trials(property, len(f.samples)) {
		s := f.samples[k]
		d, product, slope := jitter(f.rng, s.x), make([]float64, len(s.x)), make([]float64, len(s.x))
		if !f.call(property, product, append(s.x[:len(s.x):len(s.x)], d...), func(both []float64) error {
			return twice.HessianProduct(product, both[:len(d):len(d)], both[len(d):])
		}) {
			return
		}
		for _, i := range someCoordinates(f.rng, len(s.x), 4) {
			c := curve{value: s.slope[i], claim: product[i], size: linalg.MaxNorm(s.slope) + linalg.MaxNorm(product)}
			c.blind = leeway * magnitude(c.size)
			c.at = func(h float64) float64 {
				if !finite(f.tentative(along(s.x, h, d), slope)) {
					return math.NaN()
				}
				return slope[i]
			}
			if derivative, wrong := c.refute(); wrong {
				f.fault(property, "is wrong at x = %v along %v: entry %d is %v, but finite differences of the slope give %.7g",
					vector(s.x), vector(d), i+1, number(product[i]), derivative)
			}
		}
	}
}

// checkSmoothness hunts for a jump in the slope: it halves a segment again and again, and keeps the half over which
// the slope changes more. That change dies away for a smooth function, grows at a pole, and settles at a kink.
func (f *function) checkSmoothness() {
	const property, halvings, settling = "smoothness", 44, 12
	if d, ok := f.instance.(framework.Differentiable); !ok || d.Smoothness() != framework.Smooth {
		return
	}
	for range f.trials(property, 24) {
		a, b := f.samples[f.rng.IntN(len(f.samples))], f.samples[f.rng.IntN(len(f.samples))]
		least := 1e-6 * (linalg.Norm(a.slope) + linalg.Norm(b.slope))
		earlier := math.NaN()
		for k := 0; k <= halvings; k++ {
			jump := linalg.Distance(a.slope, b.slope)
			if k == halvings-settling {
				earlier = jump
			}
			if k == halvings && math.Abs(jump-earlier) < jump/100 && linalg.Distance(a.x, b.x) > 8*epsilon*linalg.Norm(a.x) {
				f.fault(property, "is declared, but the slope jumps from %v to %v at x = %v", vector(a.slope), vector(b.slope), vector(a.x))
			}
			// Off the centre, so that a symmetric segment does not land on its kink.
			x := along(a.x, 0.49, minus(b.x, a.x))
			middle, ok := f.admitted(x)
			if !ok || jump <= least || firstDifference(middle.x, x) >= 0 {
				break
			}
			if linalg.Distance(a.slope, middle.slope) > linalg.Distance(middle.slope, b.slope) {
				b = middle
			} else {
				a = middle
			}
		}
	}
}
