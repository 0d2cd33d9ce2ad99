package main

import (
	"fmt"
	"math"

	"github.com/phirun/phirun/framework"
)

// sameMinimum is the tolerance between the values that different methods reach.
const sameMinimum = 1e-8

func provedBall(b *bench) error {
	n := b.size(2000)
	if _, err := b.peer.prepare("ball", numbers{"n": float64(n)}); err != nil {
		return err
	}
	q, c, err := b.operands("Q.npy", "c.npy")
	if err != nil {
		return err
	}
	phirun := b.proving(func(parts *builder) framework.Problem {
		return framework.Problem{
			Objective: builtin(parts, &framework.Objectives, "quadratic", framework.Args{"Q": q, "c": c}),
			Set:       builtin(parts, &framework.Sets, "ball", nil),
		}
	})
	seconds, err := b.race(sameMinimum, phirun, b.peer.contender("eigh"), b.peer.contender("trust-exact"))
	if err != nil {
		return err
	}
	work := fmt.Sprintf("quadratic over a ball, n = %d, solved and proved", n)
	b.tables.compare(work, seconds[0], timing{"`numpy.linalg.eigh`", seconds[1]}, 4)
	b.tables.compare(work, seconds[0], timing{"SciPy `trust-exact`", seconds[2]}, 4)
	return nil
}

func lassoAndMCP(b *bench) error {
	m, n := b.size(1000), b.size(5000)
	facts, err := b.peer.prepare("lasso", numbers{"m": float64(m), "n": float64(n), "accuracy": sameMinimum / 2})
	if err != nil {
		return err
	}
	a, y, err := b.operands("A.npy", "b.npy")
	if err != nil {
		return err
	}
	lambda := facts["lambda"]
	penalised := func(penalty string) func(*builder) framework.Problem {
		return func(parts *builder) framework.Problem {
			return framework.Problem{
				Objective: builtin(parts, &framework.Objectives, "least_squares", framework.Args{"A": a, "b": y}),
				Penalty:   builtin(parts, &framework.Penalties, penalty, framework.Args{"lambda": lambda}),
			}
		}
	}
	var withMCP framework.Result
	mcp := timed("MCP", func() (_ float64, err error) {
		withMCP, err = b.solve(penalised("mcp"))
		return withMCP.Value, err
	}).unanswered()
	seconds, err := b.race(sameMinimum, b.proving(penalised("l1")), mcp, b.peer.contender("sklearn"))
	if err != nil {
		return err
	}
	if err := checkMCP(withMCP, a.Each, y, lambda); err != nil {
		return err
	}
	sklearn := timing{fmt.Sprintf("scikit-learn, `tol=%.0e`", facts["tol"]), seconds[2]}
	b.tables.compare(fmt.Sprintf("lasso, %d × %d, solved and proved", m, n), seconds[0], sklearn, 4)
	b.tables.compare("MCP on the same data", seconds[1], timing{"phirun's lasso", seconds[0]}, 0.5)
	return nil
}

// checkMCP recomputes a result's value and its first-order conditions from the definitions, as no peer has MCP.
func checkMCP(result framework.Result, entries func(visit func(i, j int, value float64)), y []float64, lambda float64) error {
	const theta = 3
	x, m := result.X, float64(len(y))
	fitted, slope := make([]float64, len(y)), make([]float64, len(x))
	entries(func(i, j int, v float64) { fitted[i] += v * x[j] })
	entries(func(i, j int, v float64) { slope[j] += v * (fitted[i] - y[i]) / m })
	value := 0.0
	for i := range y {
		value += (fitted[i] - y[i]) * (fitted[i] - y[i]) / (2 * m)
	}
	for j, xj := range x {
		size := min(math.Abs(xj), theta*lambda)
		value += lambda*size - size*size/(2*theta)
		violation := math.Abs(slope[j]) - lambda
		if xj != 0 {
			violation = math.Abs(slope[j] + math.Copysign(lambda-size/theta, xj))
		}
		if !(violation <= 1e-4*lambda) {
			return fmt.Errorf("MCP's answer is not stationary: the slope in x%d is off by %.3g, with λ = %.3g", j+1, violation, lambda)
		}
	}
	if !agree(result.Value, value, sameMinimum) {
		return fmt.Errorf("MCP reports the value %.15g, but its x has %.15g", result.Value, value)
	}
	return nil
}
