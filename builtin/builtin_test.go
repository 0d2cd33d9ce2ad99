package builtin_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	_ "github.com/phirun/phirun/builtin"
	"github.com/phirun/phirun/builtin/internal/fixture"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/frameworktest"
	"github.com/phirun/phirun/framework/linalg"
)

// all builds every component of a registry in n variables, with data of the given scale. A new builtin is tested
// as soon as it is registered, and needs an entry here only for a new kind of required parameter.
func all[T any](t *testing.T, registry *framework.Registry[T], n int, scale float64) map[string]T {
	r := fixture.Seed(uint64(n))
	rows := n + 3
	matrix := func(rows, cols int) *linalg.Dense { return linalg.NewDense(rows, cols, r.Vector(rows*cols, scale)) }
	labels, ranges := make([]float64, rows), make([]float64, rows)
	for i := range rows {
		labels[i], ranges[i] = scale*float64(i%2), 3*scale*r.Float64()
	}
	common := framework.Args{
		"Q": matrix(n, n), "c": r.Vector(n, scale), "A": matrix(rows, n), "b": labels, "anchors": matrix(rows, n), "ranges": ranges,
		"lambda": 0.7 * scale, "groups": [][]int{{1, n}}, "radius": 1.5 * scale, "total": scale, "center": r.Vector(n, scale),
		"lower": -scale, "upper": 2 * scale, "normal": r.Vector(n, scale), "offset": scale, "k": 1, "a": 0.0,
		"target": r.Vector(n, scale), "weights": ranges[:n], "shape": []float64{float64(2 - n%2), float64(n / (2 - n%2))},
	}
	components := map[string]T{}
	for _, definition := range registry.All() {
		args := framework.Args{}
		for _, p := range definition.Params {
			args[p.Name] = common[p.Name]
		}
		if definition.Name != "squared_distance" { // A regression's target is a column.
			delete(args, "target")
		}
		if definition.Name == "affine" {
			args = framework.Args{"A": matrix(n/2, n), "b": r.Vector(n/2, scale)}
		}
		components[definition.Name] = fixture.Build(t, registry, definition.Name, args)
	}
	return components
}

func dimOf(component any, otherwise int) int {
	if sized, ok := component.(framework.Sized); ok && sized.Dim() > 0 {
		return sized.Dim()
	}
	return otherwise
}

// functions returns the objectives and the penalties.
func functions(t *testing.T, n int) map[string]framework.Objective {
	functions := all(t, &framework.Objectives, n, 1)
	for name, p := range all(t, &framework.Penalties, n, 1) {
		functions[name] = p
	}
	return functions
}

func TestTheCatalogueIsComplete(t *testing.T) {
	got := slices.Concat(slices.Collect(maps.Keys(functions(t, 2))), slices.Collect(maps.Keys(all(t, &framework.Sets, 2, 1))))
	for _, name := range []string{
		"quadratic", "abs_square", "quartic_saddle", "least_squares", "logistic", "huber", "absolute", "cauchy",
		"phase_retrieval", "localization",
		"l1", "l2", "elastic_net", "l0", "l_half", "mcp", "scad", "log_sum", "capped_l1", "binary", "group_l2", "tv",
		"ball", "sphere", "box", "nonnegative", "simplex", "l1_ball", "halfspace", "affine", "sparse",
		"squared_distance", "tv2d", "nuclear", "rank",
	} {
		if !slices.Contains(got, name) {
			t.Errorf("%s is missing", name)
		}
	}
}

func TestEveryBuiltinKeepsItsPromises(t *testing.T) {
	for _, c := range []struct {
		n     int
		scale float64
	}{{2, 1}, {5, 1}, {20, 1}, {3, 1e-8}, {3, 1e-3}, {3, 1e3}, {3, 1e8}} {
		report := func(name string, err error) {
			if err != nil {
				t.Errorf("%s, %+v: %v", name, c, err)
			}
		}
		for name, f := range all(t, &framework.Objectives, c.n, c.scale) {
			report(name, frameworktest.TestObjective(f, dimOf(f, c.n)))
		}
		for name, p := range all(t, &framework.Penalties, c.n, c.scale) {
			report(name, frameworktest.TestPenalty(p, c.n))
		}
		for name, s := range all(t, &framework.Sets, c.n, c.scale) {
			report(name, frameworktest.TestSet(s, c.n))
		}
	}
}

// A set narrows the region, and so changes moduli and Lipschitz constants.
func TestPromisesHoldOnEverySet(t *testing.T) {
	for setName, s := range all(t, &framework.Sets, 2, 1) {
		for name, f := range functions(t, 2) {
			p := framework.Problem{Objective: f, Set: s, Dim: 2, Algorithm: framework.PSG}
			if penalty, ok := f.(framework.Penalty); ok {
				p.Objective, p.Penalty = nil, penalty
			}
			if err := frameworktest.TestProblem(t.Context(), p); err != nil {
				t.Errorf("%s on %s: %v", name, setName, err)
			}
		}
	}
}

func TestEveryPolicyAndSelectorKeepsItsPromises(t *testing.T) {
	for name, policy := range all(t, &framework.Policies, 2, 1) {
		if err := frameworktest.TestPolicy(policy); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	for name, selector := range all(t, &framework.Selectors, 2, 1) {
		if err := frameworktest.TestSelector(selector); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// f(y) ≥ f(x) + ⟨v, y − x⟩ − a‖y − x‖², also where x lies on a kink.
func TestSubgradientInequality(t *testing.T) {
	r := fixture.Seed(1)
	for name, f := range functions(t, 4) {
		n, tested := dimOf(f, 4), false
		for _, limits := range [][2]float64{{-5, 5}, {0, 1}, {0.25, 0.75}} {
			modulus := f.(framework.WeaklyConvex).Modulus(t.Context(), fixture.Cube(n, limits[0], limits[1]))
			tested = tested || modulus.Known()
			for k := 0; k < 1000 && modulus.Known(); k++ {
				x, y, d := r.Vector(n, r.Size(1)), r.Vector(n, r.Size(2)), make([]float64, n)
				for i := range x {
					if r.IntN(3) == 0 {
						x[i] = []float64{0, 1, x[0]}[r.IntN(3)]
					}
					x[i] = min(max(x[i], limits[0]), limits[1])
					y[i] = min(max(x[i]+y[i], limits[0]), limits[1])
					d[i] = y[i] - x[i]
				}
				fx, slope := fixture.Eval(t, f, x)
				fy, _ := fixture.Eval(t, f, y)
				parabola := fx + linalg.Dot(slope, d) - modulus.Value*linalg.Dot(d, d)
				if !math.IsInf(fx, 1) && !(fy >= parabola-1e-12*(1+math.Abs(fx)+math.Abs(fy))) {
					t.Fatalf("%s with modulus %g: the parabola at %v reaches %g at %v, above %g", name, modulus.Value, x, parabola, y, fy)
				}
			}
		}
		if !tested {
			t.Errorf("%s knows no modulus", name)
		}
	}
}

func TestStepsAllocateNothing(t *testing.T) {
	for _, n := range []int{2, 50} {
		v := fixture.Seed(2).Vector(n, 1)
		measure := func(name string, call func(dst, v []float64), component any) {
			// An SVD, or the hand-out of an image's rows to the cores, costs far more than its allocations.
			if builtin, _, _ := strings.Cut(name, "."); builtin == "nuclear" || builtin == "rank" || builtin == "tv2d" {
				return
			}
			dst := make([]float64, dimOf(component, n))
			if allocations := testing.AllocsPerRun(50, func() { call(dst, v[:len(dst)]) }); allocations > 0 {
				t.Errorf("%s allocates %g times in %d variables", name, allocations, n)
			}
		}
		components := functions(t, n)
		components["sparse regression"] = fixture.Build(t, &framework.Objectives, "least_squares", framework.Args{
			"A": fixture.Sparse(fixture.Seed(3).Matrix(3, n-1)), "b": []float64{1, 2, 3}, "intercept": true, "standardize": true,
		})
		for name, f := range components {
			measure(name+".Eval", func(dst, v []float64) { _, _ = f.Eval(v, dst); _, _ = f.Eval(v, nil) }, f)
			if p, ok := f.(framework.Penalty); ok {
				measure(name+".Prox", func(dst, v []float64) { _ = p.Prox(dst, v, 0.3) }, f)
			}
			if p, ok := f.(framework.Separable); ok {
				measure(name+".MinimizeAt", func(dst, v []float64) {
					dst[0] = p.MinimizeAt(0, v[0], 1, 1, -1, 1) + p.MinimizeAt(0, v[0], 1, -1, -1, 1)
				}, f)
			}
			if twice, ok := f.(framework.TwiceDifferentiable); ok {
				measure(name+".HessianProduct", func(dst, v []float64) { _ = twice.HessianProduct(dst, v, v) }, f)
			}
		}
		for name, s := range all(t, &framework.Sets, n, 1) {
			measure(name+".Project", func(dst, v []float64) { _ = s.Project(dst, v); s.(framework.Container).Contains(dst) }, s)
		}
	}
}
