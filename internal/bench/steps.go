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

// psg is projected subgradient steps on ⟨x,Qx⟩ over the unit ball, with aᶠ = a₀. The step is then γ long.
func psg(parts *builder, q linalg.Matrix, x0 []float64, gamma, a float64) framework.Problem {
	return framework.Problem{
		Algorithm: framework.PSG, X0: x0, A0: a, Gamma0: gamma,
		Objective: builtin(parts, &framework.Objectives, "quadratic", framework.Args{"Q": q}),
		Set:       builtin(parts, &framework.Sets, "ball", nil),
		Selector:  builtin(parts, &framework.Selectors, "fixed", framework.Args{"a": a}),
		Policy:    builtin(parts, &framework.Policies, "constant", nil),
	}
}

// shortStep leaves a run of so many steps far from converged, so that its value depends on every one of them.
func shortStep(steps int) float64 { return 1 / float64(steps) }

// posePSG prepares a case of the peer that saves Q and x₀. It returns a way to build the same problem afresh, with some aᶠ.
func (b *bench) posePSG(name, matrixFile string, n, steps int) (func(a float64) func(*builder) framework.Problem, error) {
	gamma := shortStep(steps)
	if _, err := b.peer.prepare(name, numbers{"n": float64(n), "steps": float64(steps), "gamma": gamma}); err != nil {
		return nil, err
	}
	q, x0, err := b.operands(matrixFile, "x0.npy")
	return func(a float64) func(*builder) framework.Problem {
		return func(parts *builder) framework.Problem { return psg(parts, q, x0, gamma, a) }
	}, err
}

// The matrices' eigenvalues reach to about ±1, or a little beyond if they are sparse. So the check of aᶠ against the modulus is
// easy for the one, and as hard as it can be for the other.
const clearOfModulus, nearModulus = 2.0, 1.0

func perStep(seconds []float64, steps int) {
	for k := range seconds {
		seconds[k] /= float64(steps)
	}
}

// smallStep takes as many steps as a trace keeps in full, with the paper's adaptive rule.
func smallStep(b *bench) error {
	steps := b.size(10_000)
	pose, err := b.posePSG("small", "Q.npy", 5, steps)
	if err != nil {
		return err
	}
	args := framework.Args{"epsilon": 0.5 / shortStep(steps)}
	inGo := func(parts *builder) framework.Problem {
		p := pose(1)(parts)
		p.Policy = builtin(parts, &framework.Policies, "adaptive", args)
		return p
	}
	inLua := func(parts *builder) framework.Problem {
		p := pose(1)(parts)
		p.Policy = scripted(b.ctx, parts, scripting.Policy, filepath.Join(b.root, "scripts/policies/adaptive.lua"), args)
		return p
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
		pose, err := b.posePSG("dense", "Q.npy", n, steps)
		if err != nil {
			return err
		}
		contenders := []contender{b.stepping("phirun", pose(clearOfModulus), steps), b.peer.contender("matmul"), b.peer.contender("dsymv")}
		beyondCaches := fullSize >= 4000
		if beyondCaches {
			contenders = append(contenders, b.stepping("phirun near the modulus", pose(nearModulus), steps))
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
			b.tables.compare("the same with aᶠ within 0.2% of the modulus", seconds[3], timing{"`Q @ x`", seconds[1]}, 1.5)
		}
		return nil
	}
}

func sparseStep(fullSize, fullSteps int) func(b *bench) error {
	return func(b *bench) error {
		n, steps := b.size(fullSize), b.size(fullSteps)
		pose, err := b.posePSG("sparse", "Q.npz", n, steps)
		if err != nil {
			return err
		}
		seconds, err := b.race(sameIterates, b.stepping("phirun", pose(clearOfModulus), steps), b.peer.contender("loop"))
		if err != nil {
			return err
		}
		perStep(seconds, steps)
		b.tables.compare("step, sparse Q, n = "+count(n), seconds[0], timing{"SciPy CSR loop", seconds[1]}, 1.5)
		return nil
	}
}
