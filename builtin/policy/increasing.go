package policy

import "github.com/phirun/phirun/framework"

// increasing is aₙ₊₁ = aₙ + increment, the paper's rule for PPA. Its theorem needs increment ≤ −modulus.
type increasing struct{ increment float64 }

func (p increasing) Next(s *framework.State) (framework.Decision, error) {
	return framework.Decision{A: s.A + p.increment, Gamma: s.Gamma}, nil
}

func init() {
	register("increasing", "aₙ₊₁ = aₙ + increment",
		[]framework.Param{number("increment", "added to a at each step", 0.9, framework.Range{})},
		func(args framework.Args) framework.StepPolicy { return increasing{args.Number("increment")} })
}
