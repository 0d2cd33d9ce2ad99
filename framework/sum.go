package framework

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// A Term is Weight times an objective.
type Term struct {
	Weight    float64
	Objective Objective
}

// Sum adds weighted objectives, and keeps as many of their capabilities as the sum has. If one is a Regression
// with an intercept, the terms without one do not see that variable.
func Sum(terms ...Term) (Objective, error) {
	var flat []Term
	size := 0
	for k, term := range terms {
		if term.Objective == nil || !numeric.Finite(term.Weight) {
			return nil, fmt.Errorf("term %d needs an objective and a finite weight", k+1)
		}
		if n := dimOf(term.Objective) - intercepts(term.Objective); n > 0 {
			if size > 0 && n != size {
				return nil, fmt.Errorf("term %d has size %d, but an earlier term has size %d", k+1, n, size)
			}
			size = n
		}
		for _, inner := range termsOf(term.Objective) {
			flat = append(flat, Term{term.Weight * inner.Weight, inner.Objective})
		}
	}
	if len(flat) == 0 {
		return nil, errors.New("a sum needs at least one term")
	}
	return sumOf(flat).objective(), nil
}

type sum struct {
	terms []Term
	// unseen counts the trailing variables that each term does not see.
	unseen  []int
	free    int
	scratch []float64
}

// regressionSum is a sum that takes its coefficients from its first regression.
type regressionSum struct {
	*sum
	Regression
}

func sumOf(terms []Term) *sum {
	s := &sum{terms: terms, unseen: make([]int, len(terms))}
	for _, term := range terms {
		s.free = max(s.free, intercepts(term.Objective))
	}
	for k, term := range terms {
		s.unseen[k] = s.free - intercepts(term.Objective)
	}
	return s
}

func (s *sum) objective() Objective {
	if len(s.terms) == 1 && s.terms[0].Weight == 1 {
		return s.terms[0].Objective
	}
	for k, term := range s.terms {
		if regression, ok := term.Objective.(Regression); ok && s.unseen[k] == 0 {
			return regressionSum{s, regression}
		}
	}
	return s
}

// termsOf takes a sum apart. Any other objective is its own only term.
func termsOf(f Objective) []Term {
	switch f := f.(type) {
	case nil:
		return nil
	case *sum:
		return f.terms
	case regressionSum:
		return f.terms
	}
	return []Term{{1, f}}
}

func (s *sum) Instance(env Env) (Objective, error) {
	terms := slices.Clone(s.terms)
	for k := range terms {
		own := env
		own.Seed += uint64(k) << 32
		var err error
		if terms[k].Objective, err = Instance(terms[k].Objective, own); err != nil {
			return nil, err
		}
	}
	return sumOf(terms).objective(), nil
}

// accumulate sets dst = Σ weight·part, where fill computes each term's part in n variables.
func (s *sum) accumulate(dst []float64, fill func(term Term, part []float64) error) error {
	if len(s.scratch) != len(dst) {
		s.scratch = make([]float64, len(dst))
	}
	clear(dst)
	for k, term := range s.terms {
		n := len(dst) - s.unseen[k]
		if term.Weight == 0 {
			continue
		}
		if err := fill(term, s.scratch[:n]); err != nil {
			return err
		}
		linalg.AddScaled(dst[:n], dst[:n], term.Weight, s.scratch[:n])
	}
	return nil
}

func (s *sum) Eval(x, slope []float64) (float64, error) {
	total := 0.0
	if slope != nil {
		err := s.accumulate(slope, func(term Term, part []float64) error {
			value, err := term.Objective.Eval(x[:len(part)], part)
			total += term.Weight * value
			return err
		})
		return total, err
	}
	for k, term := range s.terms {
		if term.Weight == 0 {
			continue
		}
		value, err := term.Objective.Eval(x[:len(x)-s.unseen[k]], nil)
		if err != nil {
			return math.NaN(), err
		}
		total += term.Weight * value
	}
	return total, nil
}

func (s *sum) HessianProduct(dst, x, d []float64) error {
	return s.accumulate(dst, func(term Term, part []float64) error {
		return hessianProduct(term.Objective, part, x[:len(part)], d[:len(part)])
	})
}

func (s *sum) Dim() int {
	n := 0
	for k, term := range s.terms {
		if size := dimOf(term.Objective); size > 0 {
			n = size + s.unseen[k]
		}
	}
	return n
}

func (s *sum) Smoothness() Smoothness {
	whole := Smooth
	for _, term := range s.terms {
		if own := smoothnessOf(term.Objective); own != Smooth && whole != Kinked && term.Weight != 0 {
			whole = own
		}
	}
	return whole
}

// total returns Σ |weight|·constant over the terms that count.
func (s *sum) total(constant func(k int, term Term) Constant) Constant {
	total := proved(0)
	for k, term := range s.terms {
		if term.Weight != 0 && total.Known() {
			total = total.plus(math.Abs(term.Weight), constant(k, term))
		}
	}
	return total
}

func (s *sum) Modulus(ctx context.Context, region Region) Constant {
	return s.total(func(k int, term Term) Constant {
		seen := region.leading(len(region.Lower) - s.unseen[k])
		var modulus Constant
		if term.Weight > 0 {
			modulus = modulusOf(ctx, term.Objective, seen)
		} else {
			modulus = negatedModulus(ctx, term.Objective, seen)
		}
		if s.unseen[k] > 0 { // The term is flat along the intercept.
			modulus.Value = max(modulus.Value, 0)
		}
		return modulus
	})
}

// negatedModulus is the modulus of −f: λ_max(Q) for a quadratic, and otherwise half the slope's Lipschitz constant.
func negatedModulus(ctx context.Context, f Objective, region Region) Constant {
	if own, ok := f.(spectral); ok {
		greatest, basis := own.Spectrum().Greatest(ctx)
		return usable(Constant{greatest, Basis(basis)})
	}
	return proved(0).plus(0.5, lipschitzOf(ctx, f, region))
}

func (s *sum) Lipschitz(ctx context.Context, region Region) Constant {
	return s.total(func(k int, term Term) Constant {
		return lipschitzOf(ctx, term.Objective, region.leading(len(region.Lower)-s.unseen[k]))
	})
}

func (s *sum) Floor() Constant {
	return s.total(func(_ int, term Term) Constant {
		if term.Weight < 0 {
			return Constant{}
		}
		return floorOf(term.Objective)
	})
}
