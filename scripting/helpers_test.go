package scripting_test

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/phirun/phirun/builtin"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/scripting"
)

type loader[T any] func(context.Context, string, scripting.Limits) (framework.Definition[T], error)

func save(t testing.TB, source string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "s.lua")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func tryBuild[T any](t testing.TB, load loader[T], path string, limits scripting.Limits, args framework.Args) (none T, err error) {
	definition, err := load(t.Context(), path, limits)
	if err != nil {
		return none, err
	}
	return definition.Build(args)
}

func fromFile[T any](t testing.TB, load loader[T], path string, args framework.Args) T {
	t.Helper()
	component, err := tryBuild(t, load, path, scripting.Limits{}, args)
	if err != nil {
		t.Fatal(err)
	}
	return component
}

func fromSource[T any](t testing.TB, load loader[T], source string, args framework.Args) T {
	t.Helper()
	return fromFile(t, load, save(t, source), args)
}

func shipped[T any](t testing.TB, load loader[T], name string, args framework.Args) T {
	t.Helper()
	return fromFile(t, load, filepath.Join("..", "scripts", name+".lua"), args)
}

func builtin[T any](t testing.TB, registry *framework.Registry[T], name string, args framework.Args) T {
	t.Helper()
	definition, ok := registry.Lookup(name)
	if !ok {
		t.Fatalf("no builtin %s", name)
	}
	component, err := definition.Build(args)
	if err != nil {
		t.Fatal(err)
	}
	return component
}

func instance[T any](t testing.TB, component T, seed uint64) T {
	t.Helper()
	own, err := framework.Instance(component, framework.Env{Context: t.Context(), Seed: seed, Print: func(string) {}})
	if err != nil {
		t.Fatal(err)
	}
	return own
}

// valueOf makes an objective from the body of its value function.
func valueOf(t testing.TB, body string) framework.Objective {
	t.Helper()
	return fromSource(t, scripting.Objective, "return { value = function(x, p) "+body+" end }", nil)
}

func eval(t testing.TB, f framework.Objective, x ...float64) (float64, []float64) {
	t.Helper()
	slope := make([]float64, len(x))
	value, err := f.Eval(x, slope)
	if err != nil {
		t.Fatal(err)
	}
	return value, slope
}

func solve(t testing.TB, problem framework.Problem, steps int, tol float64) framework.Result {
	t.Helper()
	options := framework.DefaultOptions()
	options.MaxIter, options.Tol = steps, tol
	result, err := framework.Solve(t.Context(), problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func near(got, want []float64, tol float64) bool {
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] && !(math.Abs(got[i]-want[i]) <= tol*max(1, math.Abs(want[i]))) {
			return false
		}
	}
	return len(got) == len(want)
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error is %v, want %q in it", err, part)
		}
	}
}

func normal(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

func normalMatrix(random *rand.Rand, rows, cols int) *linalg.Dense {
	return linalg.NewDense(rows, cols, normal(random, rows*cols))
}

func sparseOf(a linalg.Matrix) *linalg.Sparse {
	var is, js []int32
	var values []float64
	a.Each(func(i, j int, value float64) {
		if value != 0 {
			is, js, values = append(is, int32(i)), append(js, int32(j)), append(values, value)
		}
	})
	rows, cols := a.Dims()
	return linalg.NewSparse(rows, cols, is, js, values)
}
