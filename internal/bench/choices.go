package main

import (
	"fmt"

	"github.com/phirun/phirun/framework"
)

func boxQuadratics(b *bench) error {
	for _, n := range []int{b.size(60), b.size(100), b.size(125)} {
		if _, err := b.peer.prepare("box_quadratic", numbers{"n": float64(n)}); err != nil {
			return err
		}
		err := b.withinGigabyte(fmt.Sprintf("nonconvex quadratic over a box, n = %d, `prove`", n), `
			objective = { type = "quadratic", Q = "Q.npy", c = "c.npy" }
			set = { type = "box", lower = 0, upper = 1 }
			prove = true
		`)
		if err != nil {
			return err
		}
	}
	return nil
}

func cuts(b *bench) error {
	const provedUpTo = 100
	for _, size := range [][2]int{{60, 885}, {100, 2475}, {2000, 20_000}, {20_000, 40_000}} {
		n, edges := b.size(size[0]), b.size(size[1])
		if _, err := b.peer.prepare("graph", numbers{"n": float64(n), "edges": float64(edges)}); err != nil {
			return err
		}
		work := fmt.Sprintf("maximum cut, %s vertices, %s edges", count(n), count(edges))
		if n <= provedUpTo {
			work += ", `prove`"
		}
		err := b.withinGigabyte(work, fmt.Sprintf(`
			objective = { type = "quadratic", Q = "Q.npz", constant = %g }
			set = { type = "binary", lower = -1 }
			prove = %t
		`, -float64(edges)/2, n <= provedUpTo))
		if err != nil {
			return err
		}
	}
	return nil
}

func bestSubset(b *bench) error {
	const k = 8
	columns := b.size(64)
	if _, err := b.peer.prepare("best_subset", numbers{"columns": float64(columns), "k": k}); err != nil {
		return err
	}
	a, y, err := b.operands("A.npy", "b.npy")
	if err != nil {
		return err
	}
	seconds, err := b.race(sameMinimum, b.proving(func(parts *builder) framework.Problem {
		return framework.Problem{
			Objective: builtin(parts, &framework.Objectives, "least_squares", framework.Args{"A": a, "b": y, "intercept": true}),
			Set:       builtin(parts, &framework.Sets, "sparse", framework.Args{"k": k}),
		}
	}), b.peer.contender("leaps"))
	if err == nil {
		b.tables.compare(fmt.Sprintf("the best %d of %d columns, solved and proved", k, columns), seconds[0], timing{"R's leaps", seconds[1]}, 1)
	}
	return err
}
