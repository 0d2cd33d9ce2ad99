package policy

import (
	"errors"
	"fmt"
	"math"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// polyak is γₙ = (F(xₙ) − target)/‖vₙ‖², where the target is the optimal value.
type polyak struct {
	// target is NaN where the problem's floor serves.
	target float64
}

func (p polyak) Start(s *framework.State) (framework.Decision, error) { return p.from(s, &s.Point) }

func (p polyak) Next(s *framework.State) (framework.Decision, error) { return p.from(s, &s.Next) }

func (p polyak) from(s *framework.State, at *framework.Point) (framework.Decision, error) {
	target := p.target
	if math.IsNaN(target) {
		target = s.Floor
	}
	if math.IsInf(target, -1) {
		return framework.Decision{}, errors.New("polyak needs the optimal value: give it a target, since the objective has no floor")
	}
	decision := framework.Decision{A: at.Af, Gamma: s.Gamma}
	steepness := linalg.Norm(at.Slope)
	if gamma := (at.Value - target) / steepness / steepness; gamma > 0 && !math.IsInf(gamma, 1) {
		decision.Gamma = gamma
	} else if at.Feasible && at.Value <= target {
		decision.Stop = fmt.Sprintf("the value %g has reached the target %g", at.Value, target)
	}
	return decision, nil
}

func init() {
	register("polyak", "a = aᶠ, γₙ = (F(xₙ) − target)/‖vₙ‖²",
		[]framework.Param{{Name: "target", Kind: framework.Number, Optional: true, Doc: "the optimal value; the floor if left out"}},
		func(args framework.Args) framework.StepPolicy {
			if !args.Has("target") {
				return polyak{math.NaN()}
			}
			return polyak{args.Number("target")}
		})
}
