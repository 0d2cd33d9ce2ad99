package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting"
)

func luaLeastSquares(b *bench) error {
	n, steps := b.size(1000), b.size(500)
	if _, err := b.peer.prepare("regression", numbers{"m": float64(n), "n": float64(n)}); err != nil {
		return err
	}
	a, y, err := b.operands("A.npy", "b.npy")
	if err != nil {
		return err
	}
	args := framework.Args{"A": a, "b": y}
	posed := func(parts *builder, objective framework.Objective) framework.Problem {
		return framework.Problem{
			Algorithm: framework.FB, Dim: n, Gamma0: shortStep(steps), Objective: objective,
			Selector: builtin(parts, &framework.Selectors, "fixed", framework.Args{"a": 0.0}),
			Policy:   builtin(parts, &framework.Policies, "constant", nil),
		}
	}
	inGo := func(parts *builder) framework.Problem {
		return posed(parts, builtin(parts, &framework.Objectives, "least_squares", args))
	}
	inLua := func(parts *builder) framework.Problem {
		return posed(parts, scripted(b.ctx, parts, scripting.Objective, b.path("lua/least_squares.lua"), args))
	}
	seconds, err := b.race(sameIterates, b.stepping("Lua", inLua, steps), b.stepping("Go", inGo, steps))
	if err != nil {
		return err
	}
	perStep(seconds, steps)
	work := fmt.Sprintf("step, least squares in Lua, %d × %d", n, n)
	b.tables.compare(work, seconds[0], timing{"the Go builtin", seconds[1]}, 1/1.5)
	return nil
}

// A scalarLoop is a script in lua/, with its slope worked out by hand.
type scalarLoop struct {
	what, script string
	slope        func(x []float64, i int) float64
}

var (
	straightLoop  = scalarLoop{"a Lua loop", "rosenbrock.lua", rosenbrockSlope}
	branchingLoop = scalarLoop{"a Lua loop whose branches change", "huber.lua", huberSlope}
)

func rosenbrockSlope(x []float64, i int) (slope float64) {
	if i > 0 {
		slope += 200 * (x[i] - x[i-1]*x[i-1])
	}
	if i+1 < len(x) {
		slope -= 400*x[i]*(x[i+1]-x[i]*x[i]) + 2*(1-x[i])
	}
	return slope
}

func huberSlope(x []float64, i int) float64 { return max(-1, min(1, x[i])) }

// measure evaluates the script at ever new points. A turn includes making the instance, and so whatever its first
// call records.
func (loop scalarLoop) measure(b *bench) error {
	n, path := b.size(1000), b.path("lua/"+loop.script)
	random, points := rand.New(rand.NewPCG(1, 1)), make([][]float64, b.size(1000))
	for k := range points {
		for range n {
			points[k] = append(points[k], random.NormFloat64())
		}
	}
	var parts builder
	objective := scripted(b.ctx, &parts, scripting.Objective, path, nil)
	if parts.err != nil {
		return parts.err
	}
	slope := make([]float64, n)
	phirun := timed("phirun", func() (float64, error) { return sumOfValues(b.ctx, objective, points, slope) })

	state := lua.NewState()
	defer state.Close()
	plain, err := plainLua(state, path, points)
	if err != nil {
		return err
	}
	seconds, err := b.race(sameIterates, phirun, plain)
	if err != nil {
		return err
	}
	for i, got := range slope {
		if want := loop.slope(points[len(points)-1], i); !(math.Abs(got-want) <= sameIterates*max(1, math.Abs(want))) {
			return fmt.Errorf("the slope in x%d is %.15g, not %.15g", i+1, got, want)
		}
	}
	perStep(seconds, len(points))
	work := fmt.Sprintf("value and slope of %s, n = %d", loop.what, n)
	b.tables.compare(work, seconds[0], timing{"gopher-lua, value alone", seconds[1]}, 3)
	return nil
}

func sumOfValues(ctx context.Context, objective framework.Objective, points [][]float64, slope []float64) (float64, error) {
	ctx, release := context.WithCancel(ctx)
	defer release()
	f, err := framework.Instance(objective, framework.Env{Context: ctx, Print: func(string) {}})
	sum := 0.0
	for k := 0; k < len(points) && err == nil; k++ {
		var value float64
		value, err = f.Eval(points[k], slope)
		sum += value
	}
	return sum, err
}

// plainLua is sumOfValues on an unadorned interpreter, with the points already in its tables.
func plainLua(state *lua.LState, path string, points [][]float64) (contender, error) {
	if err := state.DoFile(path); err != nil {
		return contender{}, err
	}
	value := lua.P{Fn: state.GetField(state.Get(-1), "value"), NRet: 1, Protect: true}
	tables := make([]*lua.LTable, len(points))
	for k, x := range points {
		tables[k] = state.CreateTable(len(x), 0)
		for _, v := range x {
			tables[k].Append(lua.LNumber(v))
		}
	}
	return timed("gopher-lua", func() (sum float64, _ error) {
		for _, x := range tables {
			if err := state.CallByParam(value, x); err != nil {
				return 0, err
			}
			sum += float64(state.ToNumber(-1))
			state.Pop(1)
		}
		return sum, nil
	}), nil
}
