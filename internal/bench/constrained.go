package main

import (
	"fmt"
	"slices"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// denoising races each of two step counts of the peer with as few of phirun's steps as reach the same value. The
// defaults prove six digits, which the peer does not reach.
func denoising(b *bench) error {
	const lambda = 0.1
	side := b.size(512)
	if _, err := b.peer.prepare("denoising", numbers{"side": float64(side), "strength": lambda}); err != nil {
		return err
	}
	image, err := b.matrix("image.npy")
	if err != nil {
		return err
	}
	pose := func(parts *builder) framework.Problem {
		return framework.Problem{
			Objective: builtin(parts, &framework.Objectives, "squared_distance", framework.Args{"target": image}),
			Penalty:   builtin(parts, &framework.Penalties, "tv2d", framework.Args{"lambda": lambda, "shape": []float64{float64(side), float64(side)}}),
		}
	}
	proved, err := b.proving(pose).turn()
	if err != nil {
		return err
	}
	for _, steps := range []string{"200", "2000"} {
		peer := b.peer.contender(steps)
		reached, err := peer.turn()
		if err != nil {
			return err
		}
		excess, options := reached.answer/proved.answer-1, framework.DefaultOptions()
		if excess < -1e-6 || excess > 0.1 {
			return fmt.Errorf("the answers differ: phirun has %.15g, and the peer %.15g", proved.answer, reached.answer)
		}
		options.Certify, options.MaxIter = false, 0
		phirun := timed("phirun", func() (float64, error) {
			result, err := framework.Solve(b.ctx, pose(new(builder)), options)
			return result.Value, err
		})
		for own := (sample{answer: 2 * reached.answer}); own.answer > max(reached.answer, proved.answer*(1+1e-6)); {
			options.MaxIter++
			if own, err = phirun.turn(); err != nil {
				return err
			}
		}
		seconds, err := b.race(0, phirun.unanswered(), peer)
		if err != nil {
			return err
		}
		theirs := timing{"scikit-image, " + steps + " steps", min(seconds[1], reached.seconds)}
		if b.tables.compare(fmt.Sprintf("denoising, %d × %d, to %.0e of the minimum", side, side, excess), seconds[0], theirs, 5); steps == "2000" {
			b.tables.compare("the same with the defaults, proved to 1e-06", proved.seconds, theirs, 1)
		}
	}
	return nil
}

func growPixels(b *bench) error {
	const cols = 500
	return b.growth("pixels of a denoising", cols*b.size(400), 10, func(pixels int) (workload, error) {
		_, err := b.peer.prepare("noisy_image", numbers{"rows": float64(pixels / cols), "cols": cols})
		return workload{`
			objective = { type = "squared_distance", target = "image.npy" }
			penalty = { type = "tv2d", lambda = 0.1 }
			max_iter = 2
		`, 1, 2}, err
	})
}

func portfolio(b *bench) error {
	n := b.size(1000)
	facts, err := b.peer.prepare("portfolio", numbers{"n": float64(n)})
	if err != nil {
		return err
	}
	q, returns, err := b.operands("Q.npy", "returns.npy")
	if err != nil {
		return err
	}
	phirun := b.proving(func(parts *builder) framework.Problem {
		return framework.Problem{
			Objective: builtin(parts, &framework.Objectives, "quadratic", framework.Args{"Q": q}),
			Set:       builtin(parts, &framework.Sets, "box", framework.Args{"lower": 0.0, "upper": facts["cap"]}),
			Constraints: []framework.Constraint{
				builtin(parts, &framework.Constraints, "linear", framework.Args{"A": linalg.NewDense(1, n, slices.Repeat([]float64{1}, n)), "equal": 1.0}),
				builtin(parts, &framework.Constraints, "linear", framework.Args{"A": linalg.NewDense(1, n, returns), "lower": facts["least"]}),
			},
		}
	})
	seconds, err := b.race(2e-6, phirun, b.peer.contender("qp"))
	if err == nil {
		b.tables.compare(fmt.Sprintf("portfolio of %s assets, solved and proved", count(n)), seconds[0], timing{"CVXOPT `qp`", seconds[1]}, 1)
	}
	return err
}

func manyConstraints(b *bench) error {
	m, n := b.size(10_000), b.size(100_000)
	if _, err := b.peer.prepare("sparse_constraints", numbers{"m": float64(m), "n": float64(n)}); err != nil {
		return err
	}
	return b.withinGigabyte(fmt.Sprintf("%s variables, %s linear constraints, %s nonzeros", count(n), count(m), count(5*n)), `
		objective = { type = "squared_distance", target = "target.npy" }
		set = "nonnegative"
		constraints = [{ type = "linear", A = "A.npz", upper = "b.npy" }]
	`)
}
