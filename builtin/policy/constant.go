package policy

import "github.com/phirun/phirun/framework"

// Constant returns the policy aₙ₊₁ = aₙ, γₙ₊₁ = γₙ.
func Constant() framework.StepPolicy { return constant{} }

type constant struct{}

func (constant) Next(s *framework.State) (framework.Decision, error) {
	return framework.Decision{A: s.A, Gamma: s.Gamma}, nil
}

func init() {
	register("constant", "aₙ₊₁ = aₙ, γₙ₊₁ = γₙ", nil, func(framework.Args) framework.StepPolicy { return Constant() })
}
