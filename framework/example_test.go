package framework_test

import (
	"context"
	"fmt"
	"log"

	"github.com/phirun/phirun/builtin/objective"
	"github.com/phirun/phirun/builtin/set"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

func check[T any](component T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return component
}

// Auto leaves the saddle at 0, and proves that its answer is the global minimum: the least eigenvalue of Q.
func Example() {
	q := linalg.NewDense(3, 3, []float64{-2, 2, 2, 2, 2, -2, 2, -2, 2})
	problem := framework.Problem{Objective: check(objective.Quadratic(q, nil, 0)), Set: check(set.Ball(nil, 1))}
	result := check(framework.Solve(context.Background(), problem, framework.DefaultOptions()))
	fmt.Printf("%s at %.6f, %s and %s\n", result.Status, result.Value, result.Verdict, result.LowerBound.Basis)
	// Output: converged at -4.000000, global and proved
}

// doubleWell is (x² − 1)².
type doubleWell struct{}

func (doubleWell) Eval(x, slope []float64) (float64, error) {
	height := x[0]*x[0] - 1
	if slope != nil {
		slope[0] = 4 * x[0] * height
	}
	return height * height, nil
}

func (doubleWell) Floor() framework.Constant {
	return framework.Constant{Value: 0, Basis: framework.Proved}
}

// An objective needs one method. Its floor is what lets Solve say "global".
func ExampleObjective() {
	problem := framework.Problem{Objective: doubleWell{}, X0: []float64{3}}
	result := check(framework.Solve(context.Background(), problem, framework.DefaultOptions()))
	fmt.Printf("x² = %.6f, %s\n", result.X[0]*result.X[0], result.Verdict)
	// Output: x² = 1.000000, global
}

// halving keeps a and halves γ.
type halving struct{}

func (halving) Next(s *framework.State) (framework.Decision, error) {
	return framework.Decision{A: s.A, Gamma: s.Gamma / 2}, nil
}

// A step rule has its theorem's conditions checked. This one's steps add up to too little.
func ExampleStepPolicy() {
	problem := framework.Problem{Objective: doubleWell{}, X0: []float64{3}, Policy: halving{}, Gamma0: 0.001}
	result := check(framework.Solve(context.Background(), problem, framework.DefaultOptions()))
	fmt.Printf("%s, Σγₙ = %.3f, stopped growing: %v\n", result.Status, result.Theory.GammaSum, result.Theory.GammaSumStopped)
	// Output: stalled, Σγₙ = 0.002, stopped growing: true
}

func ExampleDualityMap() {
	phi := check(framework.DualityMap([]float64{1, -2}, 0.5, 1))
	fmt.Println(phi.A, phi.U(), check(framework.InverseDualityMap(phi.U(), 0.5, phi.A)))
	// Output: 1 [4 -8] [1 -2]
}
