package policy

import "github.com/phirun/phirun/framework"

// geometric is γₙ₊₁ = rate·γₙ. It converges linearly on a sharp problem if the rate is close enough to 1.
type geometric struct {
	plain
	rate float64
}

func (p geometric) Next(s *framework.State) (framework.Decision, error) {
	return framework.Decision{A: s.Next.Af, Gamma: p.rate * s.Gamma}, nil
}

func init() {
	register("geometric", "a = aᶠ, γₙ₊₁ = rate·γₙ",
		[]framework.Param{number("rate", "the factor at each step", 0.99, framework.Inside(0, 1))},
		func(args framework.Args) framework.StepPolicy { return geometric{rate: args.Number("rate")} })
}
