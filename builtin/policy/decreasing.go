package policy

import "github.com/phirun/phirun/framework"

// decreasing is aₙ₊₁ = aₙ − aₙᶠ. It meets the theorem's condition with equality, and uses a₀ up.
type decreasing struct{}

func (decreasing) Next(s *framework.State) (framework.Decision, error) {
	return framework.Decision{A: s.A - s.Af, Gamma: s.Gamma}, nil
}

func init() {
	register("decreasing", "aₙ₊₁ = aₙ − aₙᶠ", nil, func(framework.Args) framework.StepPolicy { return decreasing{} })
}
