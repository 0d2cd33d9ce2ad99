package policy

import (
	"math"

	"github.com/phirun/phirun/framework"
)

// diminishing is γₙ = γ₀/(n + 1)^power.
type diminishing struct {
	plain
	power float64
}

func (p diminishing) Next(s *framework.State) (framework.Decision, error) {
	n := float64(s.N)
	return framework.Decision{A: s.Next.Af, Gamma: s.Gamma * math.Pow((n+1)/(n+2), p.power)}, nil
}

func init() {
	register("diminishing", "a = aᶠ, γₙ = γ₀/(n + 1)^power",
		[]framework.Param{number("power", "Σγₙ is infinite up to 1", 0.5, framework.Above(0))},
		func(args framework.Args) framework.StepPolicy { return diminishing{power: args.Number("power")} })
}
