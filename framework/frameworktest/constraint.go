package frameworktest

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
	"github.com/phirun/phirun/framework/linalg"
)

// testLists tests a problem's further sets and penalties, and its constraints.
func testLists(ctx context.Context, p framework.Problem, where testDomain) (probes []*probe) {
	for _, set := range p.Sets {
		own := newSetProbe(ctx, set)
		own.test(newTestDomain(framework.Problem{}, len(where.start)))
		probes = append(probes, &own.probe)
	}
	for _, term := range p.Penalties {
		n := len(where.start)
		if term.Operator != nil {
			n, _ = term.Operator.Dims()
		}
		own, domain := newFunction(ctx, "penalty", term.Penalty), newTestDomain(framework.Problem{}, n)
		domain.penalty = own
		own.test(domain)
		probes = append(probes, &own.probe)
	}
	for _, c := range p.Constraints {
		probes = append(probes, testConstraint(ctx, c, where)...)
	}
	return probes
}

// testConstraint tests each of the first rows as an objective, and then a mixture of all. It stops at the first fault.
func testConstraint(ctx context.Context, c framework.Constraint, where testDomain) (probes []*probe) {
	const singleRows = 6
	var lower []float64
	_ = guard(func() error { // Validate has reported a constraint that gives no limits anywhere.
		own, err := framework.Instance(c, framework.Env{Context: ctx, Print: func(string) {}})
		for _, x := range append([][]float64{where.start}, where.feasible(newProbe(ctx, "").rng)...) {
			if err == nil && lower == nil {
				lower, _, _ = own.Limits(x)
			}
		}
		return err
	})
	for k := 0; k < min(len(lower), singleRows+1); k++ {
		weights := make([]float64, len(lower))
		for i := range weights {
			if k == min(len(lower)-1, singleRows) && k > 0 {
				weights[i] = math.Sin(float64(1 + i))
			} else if i == k {
				weights[i] = 1
			}
		}
		own := newFunction[framework.Objective](ctx, "constraints", newMixture(c, weights))
		own.test(where)
		if probes = append(probes, &own.probe); len(own.faults) > 0 {
			for _, fault := range own.faults {
				if keyed, ok := errors.AsType[*framework.KeyError](fault); ok && len(lower) > 1 {
					keyed.Err = fmt.Errorf("with the rows weighted by %v: %w", vector(weights), keyed.Err)
				}
			}
			break
		}
	}
	return probes
}

// A mixture is a weighted sum of a constraint's rows.
type mixture struct {
	c               framework.Constraint
	weights, values []float64
}

func newMixture(c framework.Constraint, weights []float64) mixture {
	return mixture{c, weights, make([]float64, len(weights))}
}

func (m mixture) Instance(env framework.Env) (framework.Objective, error) {
	own, err := framework.Instance(m.c, env)
	return newMixture(own, m.weights), err
}

func (m mixture) Eval(x, slope []float64) (sum float64, err error) {
	if err := m.c.Eval(x, m.values, m.weights, slope); err != nil {
		return 0, err
	}
	if linear, ok := m.c.(framework.LinearConstraint); ok {
		product := make([]float64, len(m.values))
		if linear.Matrix().MulVec(product, x); linalg.Distance(product, m.values) > 1e-6*linalg.Norm(product) {
			return 0, fmt.Errorf("its matrix gives %v, but its values are %v", vector(product), vector(m.values))
		}
	}
	for i, weight := range m.weights {
		if weight != 0 {
			sum += weight * m.values[i]
		}
	}
	return sum, nil
}

func (m mixture) Expression(x []expr.Expr) (sum expr.Expr, err error) {
	symbolic, ok := m.c.(framework.SymbolicConstraint)
	if !ok {
		return sum, errors.ErrUnsupported
	}
	rows, err := symbolic.Expressions(x)
	for i := 0; i < min(len(rows), len(m.weights)); i++ {
		if m.weights[i] != 0 {
			sum = sum.Add(rows[i].Times(m.weights[i]))
		}
	}
	return sum, err
}
