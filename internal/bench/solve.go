package main

import (
	"context"
	"fmt"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting"
)

// A builder makes components as a problem file would, and keeps the first error.
type builder struct{ err error }

func builtin[T any](b *builder, registry *framework.Registry[T], name string, args framework.Args) T {
	definition, found := registry.Lookup(name)
	if !found && b.err == nil {
		b.err = fmt.Errorf("no builtin is called %s", name)
	}
	return build(b, definition, args)
}

func scripted[T any](
	ctx context.Context, b *builder, load func(context.Context, string, scripting.Limits) (framework.Definition[T], error),
	path string, args framework.Args,
) T {
	definition, err := load(ctx, path, scripting.Limits{})
	if b.err == nil {
		b.err = err
	}
	return build(b, definition, args)
}

func build[T any](b *builder, definition framework.Definition[T], args framework.Args) (component T) {
	if b.err == nil {
		component, b.err = definition.Build(args)
	}
	return component
}

// stepping is a contender that builds a problem, takes exactly so many steps with the trace on, and answers with the value reached.
func (b *bench) stepping(name string, pose func(*builder) framework.Problem, steps int) contender {
	options := framework.DefaultOptions()
	options.MaxIter, options.Tol, options.Certify, options.Trace = steps, 0, false, true
	return timed(name, func() (float64, error) {
		var parts builder
		problem := pose(&parts)
		if parts.err != nil {
			return 0, parts.err
		}
		result, err := framework.Solve(b.ctx, problem, options)
		if err == nil && (result.Status != framework.MaxIter || result.Iterations != steps) {
			err = fmt.Errorf("ended as %s after %d of %d steps: %s", result.Status, result.Iterations, steps, result.Message)
		}
		return result.Value, err
	})
}

// solve builds a problem afresh, so that nothing cached by an earlier turn helps, and solves it with the defaults.
func (b *bench) solve(pose func(*builder) framework.Problem) (framework.Result, error) {
	var parts builder
	problem := pose(&parts)
	if parts.err != nil {
		return framework.Result{}, parts.err
	}
	options := framework.DefaultOptions()
	options.Trace = true
	result, err := framework.Solve(b.ctx, problem, options)
	if err == nil && result.Status != framework.Converged {
		err = fmt.Errorf("ended as %s: %s", result.Status, result.Message)
	}
	return result, err
}

// proving is a contender that must solve a problem and prove the answer global.
func (b *bench) proving(pose func(*builder) framework.Problem) contender {
	return timed("phirun", func() (float64, error) {
		result, err := b.solve(pose)
		if err == nil && (result.Verdict != framework.Global || result.LowerBound.Basis != framework.Proved) {
			err = fmt.Errorf("not proved global: the verdict is %s, with gap %.3g and basis %v %s",
				result.Verdict, result.Gap, result.LowerBound.Basis, result.NoBound)
		}
		return result.Value, err
	})
}
