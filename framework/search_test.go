package framework_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/phirun/phirun/builtin/set"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
	"github.com/phirun/phirun/framework/frameworktest"
)

// ripples is a plug-in: Σ sin(5·xᵢ·xᵢ₊₁) + Σ sin(7·xᵢ + i) around a ring. Its expression is off by slip.
type ripples struct{ slip float64 }

func (ripples) Eval(x, slope []float64) (sum float64, _ error) {
	clear(slope)
	for i, z := range x {
		j := (i + 1) % len(x)
		if sum += math.Sin(5*z*x[j]) + math.Sin(7*z+float64(i)); slope != nil {
			slope[i] += 5*x[j]*math.Cos(5*z*x[j]) + 7*math.Cos(7*z+float64(i))
			slope[j] += 5 * z * math.Cos(5*z*x[j])
		}
	}
	return sum, nil
}

func (r ripples) Expression(x []expr.Expr) (sum expr.Expr, _ error) {
	for i, z := range x {
		sum = sum.Add(z.Mul(x[(i+1)%len(x)]).Times(5).Sin()).Add(z.Times(7).Plus(float64(i)).Sin())
	}
	return sum.Plus(r.slip), nil
}

func ripplesOnCube(n int, slip float64) framework.Problem {
	upper, lower := make([]float64, n), make([]float64, n)
	for i := range upper {
		lower[i], upper[i] = -2, 2
	}
	box, _ := set.Box(lower, upper)
	return framework.Problem{Objective: ripples{slip}, Set: box}
}

func TestASymbolicPlugInIsProved(t *testing.T) {
	p, lowest := ripplesOnCube(2, 0), math.Inf(1)
	for a := -2.0; a <= 2; a += 0.004 {
		for b := -2.0; b <= 2; b += 0.004 {
			value, _ := p.Objective.Eval([]float64{a, b}, nil)
			lowest = min(lowest, value)
		}
	}
	r, _ := framework.Solve(t.Context(), p, framework.DefaultOptions())
	if r.Verdict != framework.Global || r.LowerBound.Basis != framework.Proved || r.Value > lowest || r.Search.Nodes == 0 {
		t.Errorf("%s at %v, and the grid has %v", r.Verdict, r.Value, lowest)
	}
	p.Algorithm = framework.PANOC
	if own, _ := framework.Solve(t.Context(), p, framework.DefaultOptions()); own.Value < lowest+0.1 || math.Abs(own.LowerBound.Value-r.Value) > 1e-4 {
		t.Errorf("panoc reports %v over the bound %v", own.Value, own.LowerBound)
	}
	if err := frameworktest.TestProblem(t.Context(), p); err != nil {
		t.Error(err)
	}
}

func TestAWrongExpressionProvesNothing(t *testing.T) {
	p := ripplesOnCube(2, 0.001)
	if r, _ := framework.Solve(t.Context(), p, framework.DefaultOptions()); r.LowerBound.Known() || !strings.Contains(r.NoBound, "expression gives") {
		t.Errorf("the bound is %v: %s", r.LowerBound, r.NoBound)
	}
	if err := frameworktest.TestProblem(t.Context(), p); err == nil || !strings.Contains(err.Error(), "expression gives") {
		t.Errorf("frameworktest says %v", err)
	}
}

func TestAnInterruptedProofKeepsItsBound(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last framework.SearchStage
	options := framework.DefaultOptions()
	options.Prove, options.Searching = true, func(stage framework.SearchStage) {
		if last = stage; stage.Nodes > 2000 {
			cancel()
		}
	}
	r, _ := framework.Solve(ctx, ripplesOnCube(14, 0), options)
	if r.Status != framework.Interrupted || r.Verdict == framework.Global || r.LowerBound.Value < last.LowerBound || !r.LowerBound.Known() || r.Value > last.Value+1e-9 {
		t.Errorf("%s at %v over %v, after %+v", r.Status, r.Value, r.LowerBound, last)
	}
}

// plainCube has only a projection, which no proof can rest on.
type plainCube struct{}

func (plainCube) Project(dst, v []float64) error {
	for i, z := range v {
		dst[i] = min(max(z, -2), 2)
	}
	return nil
}

// limitingPenalty has a bounded domain, which gives the search its limits.
func limitingPenalty(t *testing.T) framework.Penalty {
	t.Helper()
	d, _ := framework.Penalties.Lookup("binary")
	penalty, err := d.Build(framework.Args{"lambda": 0.01})
	if err != nil {
		t.Fatal(err)
	}
	return penalty
}

func TestAnInterruptedProofOnAnUntrustedSetIsOnlyDeclared(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options := framework.DefaultOptions()
	options.MaxIter, options.Prove, options.Searching = 5, true, func(stage framework.SearchStage) {
		if stage.Nodes > 20 {
			cancel()
		}
	}
	p := framework.Problem{Algorithm: framework.PSG, Objective: ripples{}, Penalty: limitingPenalty(t), Set: plainCube{}, Dim: 14}
	if r, _ := framework.Solve(ctx, p, options); r.Status != framework.Interrupted || r.LowerBound.Basis != framework.Declared {
		t.Errorf("%s with the bound %v: %s", r.Status, r.LowerBound, r.NoBound)
	}
}
