package main

import (
	"fmt"
	"path/filepath"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/scripting"
)

// sameIterates is the tolerance between programs that take the same steps.
const sameIterates = 1e-9

// psg is projected subgradient steps on ⟨x,Qx⟩ over the unit ball, with aᶠ = a₀ = 1. The step is then γ long.
func psg(parts *builder, q linalg.Matrix, x0 []float64, gamma float64) framework.Problem {
	return framework.Problem{
		Algorithm: framework.PSG, X0: x0, A0: 1, Gamma0: gamma,
		Objective: builtin(parts, &framework.Objectives, "quadratic", framework.Args{"Q": q}),
		Set:       builtin(parts, &framework.Sets, "ball", nil),
		Selector:  builtin(parts, &framework.Selectors, "fixed", framework.Args{"a": 1.0}),
		Policy:    builtin(parts, &framework.Policies, "constant", nil),
	}
}

// shortStep leaves a run of so many steps far from converged, so that its value depends on every one of them.
func shortStep(steps int) float64 { return 1 / float64(steps) }

// posePSG prepares a case of the peer that saves Q and x₀, and returns the same problem for phirun.
func (b *bench) posePSG(name, matrixFile string, n, steps int) (framework.Problem, error) {
	gamma := shortStep(steps)
	if _, err := b.peer.prepare(name, numbers{"n": float64(n), "steps": float64(steps), "gamma": gamma}); err != nil {
		return framework.Problem{}, err
	}
	q, x0, err := b.operands(matrixFile, "x0.npy")
	if err != nil {
		return framework.Problem{}, err
	}
	var parts builder
	problem := psg(&parts, q, x0, gamma)
	if parts.err != nil {
		return problem, parts.err
	}
	// The first step computes λ_min(Q) for the theorem's conditions, and the objective keeps it.
	_, err = b.stepping("phirun", problem, 1).turn()
	return problem, err
}

func perStep(seconds []float64, steps int) {
	for k := range seconds {
		seconds[k] /= float64(steps)
	}
}

// smallStep takes as many steps as a trace keeps in full, with the paper's adaptive rule.
func smallStep(b *bench) error {
	steps := b.size(10_000)
	inGo, err := b.posePSG("small", "Q.npy", 5, steps)
	if err != nil {
		return err
	}
	var parts builder
	inLua, args := inGo, framework.Args{"epsilon": 0.5 / inGo.Gamma0}
	inGo.Policy = builtin(&parts, &framework.Policies, "adaptive", args)
	inLua.Policy = scripted(b.ctx, &parts, scripting.Policy, filepath.Join(b.root, "scripts/policies/adaptive.lua"), args)
	if parts.err != nil {
		return parts.err
	}
	// A turn in Go lasts milliseconds, and the first after a pause runs on a cold core.
	goPolicy := b.stepping("the Go policy", inGo, steps)
	seconds, err := b.race(sameIterates, b.peer.contender("loop"), b.stepping("the Lua policy", inLua, steps), goPolicy, goPolicy)
	if err != nil {
		return err
	}
	perStep(seconds, steps)
	loop := timing{"NumPy loop", seconds[0]}
	b.tables.compare("`psg` step, n = 5, Go policy", min(seconds[2], seconds[3]), loop, 25)
	b.tables.compare("`psg` step, n = 5, Lua policy", seconds[1], loop, 3)
	return nil
}

// denseStep compares a whole step of phirun with the peers' product alone.
func denseStep(fullSize, fullSteps int) func(b *bench) error {
	return func(b *bench) error {
		n, steps := b.size(fullSize), b.size(fullSteps)
		problem, err := b.posePSG("dense", "Q.npy", n, steps)
		if err != nil {
			return err
		}
		contenders := []contender{b.stepping("phirun", problem, steps), b.peer.contender("matmul"), b.peer.contender("dsymv")}
		beyondCaches := fullSize >= 4000
		if beyondCaches {
			contenders = append(contenders, b.peer.contender("read"), reading(n*(n+1)/2, steps))
		}
		seconds, err := b.race(sameIterates, contenders...)
		if err != nil {
			return err
		}
		perStep(seconds, steps)
		work := fmt.Sprintf("step, dense Q, n = %d", n)
		b.tables.compare(work, seconds[0], timing{"`Q @ x`", seconds[1]}, 1.5)
		b.tables.compare(work, seconds[0], timing{"OpenBLAS `dsymv`", seconds[2]}, 1)
		if beyondCaches {
			b.tables.compare(work, seconds[0], timing{"reading one triangle", min(seconds[3], seconds[4])}, 0.8)
		}
		return nil
	}
}

// reading passes over so many numbers on all cores, again and again.
func reading(length, passes int) contender {
	entries := make([]float64, length)
	for k := range entries {
		entries[k] = float64(k)
	}
	return timed("reading", func() (sum float64, _ error) {
		for range passes {
			sum += linalg.Dot(entries, entries)
		}
		return sum, nil
	}).unanswered()
}

func sparseStep(fullSize, fullSteps int) func(b *bench) error {
	return func(b *bench) error {
		n, steps := b.size(fullSize), b.size(fullSteps)
		problem, err := b.posePSG("sparse", "Q.npz", n, steps)
		if err != nil {
			return err
		}
		seconds, err := b.race(sameIterates, b.stepping("phirun", problem, steps), b.peer.contender("loop"))
		if err != nil {
			return err
		}
		perStep(seconds, steps)
		b.tables.compare("step, sparse Q, n = "+count(n), seconds[0], timing{"SciPy CSR loop", seconds[1]}, 1.5)
		return nil
	}
}
