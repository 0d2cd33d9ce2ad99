package scripting_test

import (
	"context"
	"fmt"
	"log"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting"
)

func ExampleObjective() {
	ctx := context.Background()
	definition, err := scripting.Objective(ctx, "../scripts/objectives/rosenbrock.lua", scripting.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	objective, err := definition.Build(framework.Args{"b": 10})
	if err != nil {
		log.Fatal(err)
	}
	result, err := framework.Solve(ctx, framework.Problem{Objective: objective, X0: []float64{-1.2, 1}}, framework.DefaultOptions())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.3f\n", result.Status, result.X)
	// Output: converged at [1.000 1.000]
}
