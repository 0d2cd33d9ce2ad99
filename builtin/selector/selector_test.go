package selector_test

import (
	"context"
	"math"
	"testing"

	_ "github.com/phirun/phirun/builtin"
	"github.com/phirun/phirun/builtin/set"
	"github.com/phirun/phirun/framework"
)

func build[T any](t *testing.T, registry *framework.Registry[T], name string, args framework.Args) T {
	definition, _ := registry.Lookup(name)
	component, err := definition.Build(args)
	if err != nil {
		t.Fatal(err)
	}
	return component
}

func TestSelectorsOnTheQuartic(t *testing.T) {
	// The Hessian is diag(x² + 1, −y² − 1), so the modulus on the unit ball is 1.
	ball, _ := set.Ball(nil, 1)
	for _, c := range []struct {
		name string
		args framework.Args
		want float64
	}{{"minimal", nil, 1}, {"fixed", framework.Args{"a": 7.0}, 7}, {"curvature", framework.Args{"epsilon": 0.1}, 1.35}} {
		result, err := framework.Solve(context.Background(), framework.Problem{
			Objective: build(t, &framework.Objectives, "quartic_saddle", nil), Set: ball, X0: []float64{0.3, 0.5},
			Selector: build(t, &framework.Selectors, c.name, c.args),
		}, framework.Options{MaxIter: 1, Trace: true})
		if err != nil {
			t.Fatal(err)
		}
		if af := result.Trace[0].Af; !(math.Abs(af-c.want) < 1e-12) {
			t.Errorf("%s picked %g, want %g", c.name, af, c.want)
		}
	}
}
