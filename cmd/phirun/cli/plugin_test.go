package cli

import "github.com/phirun/phirun/framework"

// mainWithPlugin is a user's build of the command, with an objective that panics where x < 0.
func mainWithPlugin() {
	framework.Objectives.Register(framework.Definition[framework.Objective]{
		Name: "fragile",
		New:  func(framework.Args) (framework.Objective, error) { return fragile{}, nil },
	})
	Main()
}

type fragile struct{}

func (fragile) Eval(x, slope []float64) (float64, error) {
	if x[0] < 0 {
		return x[len(x)], nil
	}
	if slope != nil {
		slope[0] = 2 * (x[0] - 2)
	}
	return (x[0] - 2) * (x[0] - 2), nil
}
