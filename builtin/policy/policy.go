// Package policy registers the builtin step policies, which pick aₙ and γₙ.
//
// The paper's five come first in the catalogue. The others think in the plain step size t of x − t·v: they keep
// aₙ = aₙᶠ, so that t = γₙ.
package policy

import "github.com/phirun/phirun/framework"

func register(name, formula string, params []framework.Param, build func(framework.Args) framework.StepPolicy) {
	framework.Policies.Register(framework.Definition[framework.StepPolicy]{
		Name: name, Formula: formula, Params: params,
		New: func(args framework.Args) (framework.StepPolicy, error) { return build(args), nil },
	})
}

func number(name, doc string, value float64, allowed framework.Range) framework.Param {
	return framework.Param{Name: name, Kind: framework.Number, Doc: doc, Default: value, Range: allowed}
}

// plain gives a policy the start a₀ = a₀ᶠ.
type plain struct{}

func (plain) Start(s *framework.State) (framework.Decision, error) {
	return framework.Decision{A: s.Af, Gamma: s.Gamma}, nil
}

func init() {
	register("auto", "a = aᶠ, and γ by a spectral line search if smooth, else by decay with restarts (the default)", nil,
		func(framework.Args) framework.StepPolicy { return framework.AutoPolicy() })
}
