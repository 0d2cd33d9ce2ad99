package policy

import "github.com/phirun/phirun/framework"

// adaptive is the paper's second adaptive rule, which keeps w = ε from step 1 on:
//
//	γₙ₊₁ = (γₙ(aₙ − aₙᶠ) + 1)/(aₙᶠ + ε),   aₙ₊₁ = −1/(2γₙ₊₁) + aₙ₊₁ᶠ + ε.
type adaptive struct{ epsilon float64 }

func (p adaptive) Next(s *framework.State) (framework.Decision, error) {
	gamma := (s.Gamma*(s.A-s.Af) + 1) / (s.Af + p.epsilon)
	return framework.Decision{A: -1/(2*gamma) + s.Next.Af + p.epsilon, Gamma: gamma}, nil
}

func init() {
	register("adaptive", "γₙ₊₁ = (γₙ(aₙ − aₙᶠ) + 1)/(aₙᶠ + epsilon), aₙ₊₁ = −1/(2γₙ₊₁) + aₙ₊₁ᶠ + epsilon",
		[]framework.Param{number("epsilon", "the value of 1/(2γ) + a − aᶠ from step 1 on", 1, framework.Above(0))},
		func(args framework.Args) framework.StepPolicy { return adaptive{args.Number("epsilon")} })
}
