package policy

import (
	"fmt"

	"github.com/phirun/phirun/framework"
)

// shrinking keeps a and sets γₙ₊₁ = γₙ(aₙ − aₙᶠ)/aₙ₊₁: the paper's first adaptive rule. With aᶠ > 0, Σγₙ is finite.
type shrinking struct{}

func (shrinking) Next(s *framework.State) (framework.Decision, error) {
	if s.A == 0 || !((s.A-s.Af)/s.A > 0) {
		return framework.Decision{}, fmt.Errorf("shrinking needs (a − aᶠ)/a > 0, but a = %g and aᶠ = %g; raise a0", s.A, s.Af)
	}
	return framework.Decision{A: s.A, Gamma: s.Gamma * (s.A - s.Af) / s.A}, nil
}

func init() {
	register("shrinking", "a fixed, γₙ₊₁ = γₙ(aₙ − aₙᶠ)/aₙ₊₁", nil, func(framework.Args) framework.StepPolicy { return shrinking{} })
}
