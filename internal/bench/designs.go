package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/phirun/phirun/builtin/set"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting"
)

// A design is a standard engineering problem, in formulas that Lua and Python both read.
type design struct {
	Name, Objective        string
	Variables, Nonnegative []string
	Lower, Upper           []float64
	Minimum                float64
}

var standardDesigns = []design{
	{
		Name: "pressure vessel", Minimum: 5885.33277, Objective: "0.6224*a*R*L + 1.7781*b*R^2 + 3.1661*a^2*L + 19.84*a^2*R",
		Variables: []string{"a", "b", "R", "L"}, Lower: []float64{0.0625, 0.0625, 10, 10}, Upper: []float64{6.1875, 6.1875, 200, 200},
		Nonnegative: []string{"a - 0.0193*R", "b - 0.00954*R", "(pi*R^2*L + 4/3*pi*R^3)/1296000 - 1"},
	},
	{
		Name: "spring", Minimum: 0.012665233, Objective: "(N + 2)*D*d^2",
		Variables: []string{"d", "D", "N"}, Lower: []float64{0.05, 0.25, 2}, Upper: []float64{0.2, 1.3, 15},
		Nonnegative: []string{"D^3*N/(71785*d^4) - 1", "1 - (4*D^2 - d*D)/(12566*(D*d^3 - d^4)) - 1/(5108*d^2)", "140.45*d/(D^2*N) - 1", "1 - (D + d)/1.5"},
	},
	{
		Name: "speed reducer", Minimum: 2994.471066,
		Objective: "0.7854*a*b^2*(3.3333*c^2 + 14.9334*c - 43.0934) - 1.508*a*(f^2 + g^2) + 7.4777*(f^3 + g^3) + 0.7854*(d*f^2 + e*g^2)",
		Variables: []string{"a", "b", "c", "d", "e", "f", "g"},
		Lower:     []float64{2.6, 0.7, 17, 7.3, 7.3, 2.9, 5}, Upper: []float64{3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5},
		Nonnegative: []string{
			"1 - 27/(a*b^2*c)", "1 - 397.5/(a*b^2*c^2)", "1 - 1.93*d^3/(b*c*f^4)", "1 - 1.93*e^3/(b*c*g^4)",
			"1 - sqrt((745*d/(b*c))^2 + 16.9e6)/(110*f^3)", "1 - sqrt((745*e/(b*c))^2 + 157.5e6)/(85*g^3)",
			"40 - b*c", "a/b - 5", "12 - a/b", "d - 1.5*f - 1.9", "e - 1.1*g - 1.9",
		},
	},
}

// solveLocally goes from the formulas' text to a local minimum, from the centre of the box.
func (b *bench) solveLocally(d design) (float64, error) {
	var parts builder
	objective, err := scripting.Formula{Text: d.Objective, Variables: d.Variables}.Objective(b.ctx, scripting.Limits{})
	parts.err = err
	p := framework.Problem{Objective: build(&parts, objective, nil)}
	for _, row := range d.Nonnegative {
		constraint, err := scripting.Formula{Text: row + " >= 0", Variables: d.Variables}.Constraint(b.ctx, scripting.Limits{})
		parts.err = errors.Join(parts.err, err)
		p.Constraints = append(p.Constraints, build(&parts, constraint, nil))
	}
	for i, lower := range d.Lower {
		p.X0 = append(p.X0, (lower+d.Upper[i])/2)
	}
	if p.Set, err = set.Box(d.Lower, d.Upper); err != nil || parts.err != nil {
		return 0, errors.Join(err, parts.err)
	}
	options := framework.DefaultOptions()
	options.Certify = false
	result, err := framework.Solve(b.ctx, p, options)
	if err == nil && (result.Status != framework.Converged || !agree(result.Value, d.Minimum, 1e-6)) {
		err = fmt.Errorf("ended as %s at %.10g, and the published minimum is %.10g", result.Status, result.Value, d.Minimum)
	}
	return result.Value, err
}

func designs(b *bench) error {
	for _, d := range standardDesigns {
		text, _ := json.Marshal(d) // Its numbers are finite.
		if err := os.WriteFile(b.path("design.json"), text, 0o600); err != nil {
			return err
		}
		if _, err := b.peer.prepare("design", nil); err != nil {
			return err
		}
		seconds, err := b.race(1e-4, timed("phirun", func() (float64, error) { return b.solveLocally(d) }), b.peer.contender("slsqp"))
		if err != nil {
			return fmt.Errorf("%s: %w", d.Name, err)
		}
		b.tables.compare(d.Name+", local solve", seconds[0], timing{"SciPy SLSQP", seconds[1]}, 1)
	}
	return nil
}
