package framework

import (
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
	"github.com/phirun/phirun/internal/spectrum"
)

// The functions here find curvature under an objective from its matrices.

// spectral is a Quadratic that shares what is known of its matrix.
type spectral interface{ Spectrum() *spectrum.Spectrum }

// spectrumOf describes q, the sum of the terms' matrices. A lone objective shares its own with all of its runs.
func spectrumOf(terms []Term, q linalg.Matrix) *spectrum.Spectrum {
	if own, ok := terms[0].Objective.(spectral); ok && !merged(terms) {
		return own.Spectrum()
	}
	return spectrum.Of(q)
}

func merged(terms []Term) bool { return len(terms) > 1 || terms[0].Weight != 1 }

// form returns the objective as one quadratic, or nil, and how far merging its terms may have moved an eigenvalue.
func (s *search) form() (form *quadraticForm, doubt float64) {
	terms := termsOf(s.m.f)
	if form = s.m.shape.quadratic(); form == nil || !merged(terms) {
		return form, 0
	}
	sums := make([]float64, s.m.n)
	for _, term := range terms {
		q, _, _ := term.Objective.(Quadratic).Form()
		q.Each(func(i, _ int, v float64) { sums[i] += math.Abs(term.Weight * v) })
	}
	return form, float64(len(terms)) * numeric.Epsilon * linalg.MaxNorm(sums)
}

// termModulus is the modulus of one weighted term in the variables that it sees, rounded up.
func (s *search) termModulus(term Term) Constant { return s.termModulusOn(term, s.m.shape.region()) }

func (s *search) termModulusOn(term Term, region Region) Constant {
	modulus := modulusOf(s.m.ctx, sumOf([]Term{term}).objective(), region.leading(s.seenBy(term)))
	modulus.Value += float64(len(termsOf(s.m.f))+1) * numeric.Epsilon * math.Abs(modulus.Value)
	return modulus
}

// claimedModulus is the sum of the terms' moduli or, if that may be lower, the modulus of their merged matrix.
func (s *search) claimedModulus() Constant {
	terms := termsOf(s.m.f)
	var whole Constant
	if form, doubt := s.form(); form != nil && merged(terms) {
		least, basis := form.spectrum.Least(s.m.ctx)
		// Only the terms themselves can show that a singular matrix is semidefinite.
		if whole = (Constant{doubt - least, Basis(basis)}); whole.Known() && math.Abs(least) > 1e6*doubt {
			return whole
		}
	}
	sum := proved(0)
	for _, term := range terms {
		own := s.termModulus(term)
		if s.seenBy(term) < s.m.n {
			own.Value = max(own.Value, 0)
		}
		sum = sum.plus(1, own)
	}
	if whole.Known() && (!sum.Known() || whole.Value < sum.Value) {
		return whole
	}
	return sum
}

// fromDiscs takes a quadratic's curvature from Gershgorin's discs, which needs no eigenvalue and is exact for a
// diagonal matrix.
func (s *search) fromDiscs(t minorant) {
	form, doubt := s.form()
	if form == nil {
		return
	}
	t.each, t.basis = form.spectrum.Diagonal(), Proved
	for i, end := range t.each {
		t.each[i] = doubt - end
	}
	s.consider(t)
}

// factorFrom is the size from which one factorisation saves time over finding the least eigenvalue.
const factorFrom = 100

// globalLevel returns a number a little above −μ, for the multiplier μ of a quadratic at x on a ball or sphere. If
// no eigenvalue lies under it, a stationary x is the global minimiser. Its last digits are rounded away, so that the
// solver and the bound ask for the same factorisation.
func globalLevel(ball Ball, x, slope []float64, value float64) float64 {
	centre, radius, hollow := ballOf(ball, len(x))
	mu := multiplier(centre, radius, hollow, x, slope)
	fraction, exponent := math.Frexp(0x1p-20*(math.Abs(mu)+math.Abs(value)/radius/radius) - mu)
	return math.Ldexp(math.Ceil(fraction*0x1p24), exponent-24)
}

// multiplier returns the μ that best satisfies slope + 2μ·(x − centre) = 0. Inside a ball it is 0.
func multiplier(centre []float64, radius float64, hollow bool, x, slope []float64) float64 {
	mu := 0.0
	for i, v := range slope {
		mu -= v * ((x[i] - centre[i]) / radius) / (2 * radius)
	}
	if !hollow && (mu < 0 || linalg.Distance(x, centre) < radius*(1-1e-9)-4*numeric.Epsilon*linalg.Norm(centre)) {
		return 0
	}
	return mu
}

// fromMultiplier proves Q + μI semidefinite by one factorisation, if that would close the gap.
func (s *search) fromMultiplier(t minorant) {
	ball, ok := s.m.h.set.(Ball)
	if !ok || s.m.h.penalty != nil || s.m.n < factorFrom || s.m.shape.quadratic() == nil {
		return
	}
	form, doubt := s.form()
	level := globalLevel(ball, t.x, t.slope, t.value)
	t.a, t.basis = doubt-level, Proved
	if bound, _ := s.lowestOf(&t); bound.Known() && s.closes(bound.Value) && form.spectrum.Exceeds(s.m.ctx, level) {
		s.offer(bound)
	}
}

// fromBalance gives each coordinate a curvature of its own.
func (s *search) fromBalance(t minorant) {
	if t.each, t.basis = s.balanced(); t.each != nil {
		s.consider(t)
	}
}

// balancedCurvature proves that the objective outweighs the penalty's concavity, whatever the units of the variables
// and also beside an intercept, which one modulus for all coordinates cannot. It returns each coordinate's a, or nil.
func (s *search) balancedCurvature() ([]float64, Basis) {
	n, held := s.m.n, s.m.h.held
	concavity := max(s.penaltyModulus().Value, 0)
	if !s.m.h.coordinatewise || !s.worthBalancing(concavity) {
		return nil, ""
	}
	entries, noise, basis := make([]float64, n*n), make([]float64, n), Proved
	for _, term := range termsOf(s.m.f) {
		basis = weaker(basis, s.addCurvature(entries, noise, term))
	}
	for i := range held {
		entries[i*n+i] -= concavity
		noise[i] += 2 * numeric.Epsilon * concavity
	}
	if basis == "" || basis == Declared && !s.modulus().Known() {
		return nil, ""
	}
	each := spectrum.Balanced(s.m.ctx, entries, noise)
	for i := range each {
		if each[i] = -each[i]; i < held {
			each[i] -= concavity
		}
	}
	return each, basis
}

// worthBalancing reports whether the objective has a matrix that may be positive definite and is cheap to factor.
func (s *search) worthBalancing(concavity float64) bool {
	n := s.m.n
	if form := s.m.shape.quadratic(); form != nil {
		return n <= spectrum.CheapSize && s.modulus().Value <= 1e-9*linalg.MaxNorm(form.spectrum.Diagonal())
	}
	return n <= spectrum.CheapSize && slices.ContainsFunc(termsOf(s.m.f), func(term Term) bool {
		switch f := term.Objective.(type) {
		case Quadratic:
			return true
		case LinearModel:
			count, _ := f.Design().Dims()
			least, most := f.LossCurvature(0) // Both are 0 for a row without weight, which tells nothing.
			// Against a nonconvex penalty this mostly fails, and each run of a sweep would pay for it.
			cheap := concavity == 0 || float64(count)*float64(n)*float64(n) < 1e9
			return count >= n && (least > 0 || most == 0) && cheap && spectrum.Formable(f.Design(), n)
		}
		return false
	})
}

// addCurvature adds to entries a matrix that lies under half the term's Hessian, and to noise what Balanced must know
// of the rounding. It returns the basis.
func (s *search) addCurvature(entries, noise []float64, term Term) Basis {
	n, seen := s.m.n, s.seenBy(term)
	share := float64(len(termsOf(s.m.f))) * numeric.Epsilon
	if f, ok := term.Objective.(Quadratic); ok {
		q, _, _ := f.Form()
		diagonal, widest := make([]float64, seen), 1.0
		q.Each(func(i, j int, v float64) {
			if entries[i*n+j] += term.Weight * v; i == j {
				diagonal[i] = math.Abs(v)
			}
		})
		q.Each(func(i, j int, v float64) {
			if v != 0 {
				widest = max(widest, math.Abs(v)/math.Sqrt(diagonal[i])/math.Sqrt(diagonal[j]))
			}
		})
		linalg.AddScaled(noise[:seen], noise[:seen], share*widest*math.Abs(term.Weight), diagonal)
		return Proved
	}
	if model, ok := linearModelOf(sumOf([]Term{term}).objective()); ok && leastCurvature(model) >= 0 {
		a := model.Design()
		count, _ := a.Dims()
		weights := make([]float64, count)
		for i := range weights {
			least, _ := model.LossCurvature(i)
			weights[i] = least / 2
		}
		gram, heaviest := spectrum.Gram(a, weights), linalg.MaxNorm(weights)
		for i, norm := range s.columnNorms(a) {
			linalg.AddScaled(entries[i*n:][:seen], entries[i*n:][:seen], 1, gram[i*seen:][:seen])
			noise[i] += (spectrum.GramError(a) + share) * heaviest * norm * norm
		}
		return Proved
	}
	modulus := s.termModulus(term)
	for i := range seen {
		entries[i*n+i] -= modulus.Value
		noise[i] += share * math.Abs(modulus.Value)
	}
	return modulus.Basis
}
