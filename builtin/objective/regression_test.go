package objective_test

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/phirun/phirun/builtin/internal/fixture"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/frameworktest"
	"github.com/phirun/phirun/framework/linalg"
)

type (
	args = framework.Args
	vec  = []float64
)

func build(t testing.TB, name string, a args) framework.Objective {
	t.Helper()
	return fixture.Build(t, &framework.Objectives, name, a)
}

// losses are the textbook's, with δ = 1 and scale 1.
var losses = map[string]func(z, b float64) float64{
	"least_squares": func(z, b float64) float64 { return (z - b) * (z - b) / 2 },
	"logistic":      func(z, b float64) float64 { return math.Log(1 + math.Exp(-b*z)) },
	"absolute":      func(z, b float64) float64 { return math.Abs(z - b) },
	"cauchy":        func(z, b float64) float64 { return math.Log(1+(z-b)*(z-b)) / 2 },
	"huber": func(z, b float64) float64 {
		if math.Abs(z-b) <= 1 {
			return (z - b) * (z - b) / 2
		}
		return math.Abs(z-b) - 0.5
	},
}

// awkward returns labels, and columns that are normal, mostly zero, constant, zero, and far from zero.
func awkward(r fixture.Random, rows int) (*linalg.Dense, vec) {
	var entries, b vec
	for i := range rows {
		rare := 0.0
		if i%4 == 0 {
			rare = 3 * r.Float64()
		}
		entries, b = append(entries, r.NormFloat64(), rare, 0.7, 0, 5+r.NormFloat64()/10), append(b, float64(2*r.IntN(2)-1))
	}
	return linalg.NewDense(rows, 5, entries), b
}

// variants calls test for each way to store the data, weigh the rows and treat the columns.
func variants(t *testing.T, a *linalg.Dense, b, weights vec, test func(t *testing.T, given args)) {
	for k := range 16 {
		given := args{"A": a, "b": b, "intercept": k&1 > 0, "standardize": k&2 > 0}
		if k&4 > 0 {
			given["A"] = fixture.Sparse(a)
		}
		if k&8 > 0 {
			given["sample_weights"] = weights
		}
		t.Run(fmt.Sprintf("intercept=%t,standardize=%t,sparse=%t,weights=%t", k&1 > 0, k&2 > 0, k&4 > 0, k&8 > 0),
			func(t *testing.T) { test(t, given) })
	}
}

func wholeWeights(r fixture.Random, n int) vec {
	weights := make(vec, n)
	for i := range weights {
		weights[i] = float64(r.IntN(4))
	}
	return weights
}

// The coefficients, applied to the data as given with each row repeated by its weight, must give the value.
func TestCoefficientsAreInTheUnitsOfTheData(t *testing.T) {
	r := fixture.Seed(1)
	a, b := awkward(r, 1100)
	variants(t, a, b, wholeWeights(r, len(b)), func(t *testing.T, given args) {
		for name, loss := range losses {
			f := build(t, name, given)
			x := r.Vector(f.(framework.Sized).Dim(), 0.3)
			names, coefficients := f.(framework.Regression).Coefficients(x)
			if want := []string{"x1", "x2", "x3", "x4", "x5", "intercept"}[:len(x)]; !slices.Equal(names, want) {
				t.Fatalf("the names are %v", names)
			}
			sum, count := 0.0, 0.0
			for i := range b {
				weight := 1.0
				if given.Has("sample_weights") {
					weight = given.Vector("sample_weights")[i]
				}
				z := linalg.Dot(append(slices.Clone(a.Row(i)), 1)[:len(x)], coefficients)
				sum, count = sum+weight*loss(z, b[i]), count+weight
			}
			if got, _ := fixture.Eval(t, f, x); !(math.Abs(got-sum/count) <= 1e-12*got) {
				t.Errorf("%s: got %.16g, want %.16g", name, got, sum/count)
			}
		}
	})
}

func TestEveryVariantKeepsItsPromises(t *testing.T) {
	r := fixture.Seed(2)
	a, b := awkward(r, 12)
	variants(t, a, b, wholeWeights(r, len(b)), func(t *testing.T, given args) {
		for name := range losses {
			if err := frameworktest.TestObjective(build(t, name, given), 0); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}

func TestStandardColumns(t *testing.T) {
	// With the weights, each varying column is ±1 deviation from its mean in the rows that count.
	a := fixture.Rows(vec{1e15 + 1, 0, 0.1, 0, 4e-200, 3e200}, vec{1e15 - 1, 6, 0.1, 0, 0, -3e200}, vec{7, 7, 7, 7, 0, 0})
	want := map[bool][]vec{
		true:  {{1, -1}, {-1, 1}, {0, 0}, {0, 0}, {1, -1}, {1, -1}, {1, 1}},
		false: {{1e15 + 1, 1e15 - 1}, {0, 2}, {0.1, 0.1}, {0, 0}, {2, 0}, {1, -1}},
	}
	for _, stored := range []linalg.Matrix{a, fixture.Sparse(a)} {
		for intercept, columns := range want {
			design := build(t, "least_squares", args{
				"A": stored, "b": vec{1, 2, 3}, "sample_weights": vec{5, 5, 0}, "standardize": true, "intercept": intercept,
			}).(framework.LinearModel).Design()
			for j, column := range columns {
				unit, got := make(vec, len(columns)), make(vec, 3)
				unit[j] = 1
				if design.MulVec(got, unit); !fixture.Near(got[:2], column, 1e-14*linalg.Norm(column)) {
					t.Errorf("%T, intercept %t: column %d is %v, want %v", stored, intercept, j+1, got[:2], column)
				}
			}
		}
	}
}

func TestAWeightIsARepeatedRow(t *testing.T) {
	r := fixture.Seed(3)
	a, b := awkward(r, 20)
	weights := wholeWeights(r, len(b))
	var rows []vec
	var targets vec
	for i, weight := range weights {
		for range int(weight) {
			rows, targets = append(rows, a.Row(i)), append(targets, b[i])
		}
	}
	for name := range losses {
		x := r.Vector(6, 1)
		weighted := args{"A": fixture.Sparse(a), "b": b, "sample_weights": weights, "intercept": true, "standardize": true}
		repeated := args{"A": fixture.Rows(rows...), "b": targets, "intercept": true, "standardize": true}
		got, gotSlope := fixture.Eval(t, build(t, name, weighted), x)
		want, wantSlope := fixture.Eval(t, build(t, name, repeated), x)
		if !fixture.Near(append(gotSlope, got), append(wantSlope, want), 1e-12) {
			t.Errorf("%s: got %g and %v, want %g and %v", name, got, gotSlope, want, wantSlope)
		}
	}
}

func TestLossesAtTheirExtremes(t *testing.T) {
	for _, c := range []struct {
		name            string
		args            args
		x, value, slope float64
	}{
		{"logistic", args{"b": vec{1}}, 100, math.Exp(-100), -math.Exp(-100)},
		{"logistic", args{"b": vec{1}}, -1e300, 1e300, -1},
		{"logistic", args{"b": vec{-1}}, 0, math.Ln2, 0.5},
		{"logistic", args{"b": vec{0}, "sample_weights": vec{2}}, 1e300, 1e300, 1},
		{"huber", args{"b": vec{1}, "delta": 2}, 6, 8, 2},
		{"cauchy", args{"b": vec{1}, "scale": 2}, 3, 2 * math.Ln2, 1},
		{"cauchy", args{"b": vec{0}}, 1e200, 200 * math.Ln10, 1e-200},
		{"cauchy", args{"b": vec{0}, "scale": 1e200}, 2, 2, 2},
		{"absolute", args{"b": vec{1}}, 1, 0, 0},
	} {
		c.args["A"] = fixture.Rows(vec{1})
		value, slope := fixture.Eval(t, build(t, c.name, c.args), vec{c.x})
		if !(math.Abs(value-c.value) <= 1e-14*c.value && math.Abs(slope[0]-c.slope) <= 1e-14*math.Abs(c.slope)) {
			t.Errorf("%+v: got %g with the slope %g", c, value, slope[0])
		}
	}
	for name := range losses {
		if value, _ := fixture.Eval(t, build(t, name, args{"A": fixture.Rows(vec{1}), "b": vec{1}}), vec{math.NaN()}); !math.IsNaN(value) {
			t.Errorf("%s is %g at NaN", name, value)
		}
	}
}

func TestTheLargerLabelIsPositive(t *testing.T) {
	for _, b := range []vec{{1, 0}, {1, -1}, {4, 2}, {-1, -7}} {
		given := slices.Clone(b)
		value, _ := fixture.Eval(t, build(t, "logistic", args{"A": fixture.Rows(vec{1}, vec{-1}), "b": given}), vec{2})
		if math.Abs(value-math.Log(1+math.Exp(-2))) > 1e-15 || !slices.Equal(given, b) {
			t.Errorf("labels %v: the value is %g, and they became %v", b, value, given)
		}
	}
}

type table struct {
	samples framework.Samples
	asked   string
}

func (d *table) Samples(target framework.Column, columns, drop []framework.Column) (framework.Samples, error) {
	d.asked = fmt.Sprint(target, columns, drop)
	return d.samples, nil
}

func TestColumnsOfATable(t *testing.T) {
	data := &table{samples: framework.Samples{
		Predictors: fixture.Rows(vec{1, 2}, vec{3, 5}), Names: []string{"age", "intercept"}, Target: vec{1, 2},
	}}
	f := build(t, "least_squares", args{
		"data": data, "target": []framework.Column{{Name: "y"}}, "drop": []framework.Column{{Number: 1}}, "intercept": true,
	})
	names, _ := f.(framework.Regression).Coefficients(vec{1, 2, 3})
	if !slices.Equal(names, []string{"age", "intercept_2", "intercept"}) || data.asked != "{y 0} [] [{ 1}]" {
		t.Errorf("the names are %v, and the table was asked for %s", names, data.asked)
	}
}

// A regression copies its data at most once, and only to centre it. A sparse copy needs row numbers while it is built.
func TestMemory(t *testing.T) {
	const rows, cols, perRow = 4000, 100, 100
	r := fixture.Seed(4)
	sparse := func(first float64) *linalg.Sparse {
		var is, js []int32
		values := r.Vector(rows*perRow, 1)
		for k := range values {
			column := k%perRow*20 + r.IntN(20)
			if k%perRow == 0 {
				column, values[k] = 0, values[k]+first
			}
			is, js = append(is, int32(k/perRow)), append(js, int32(column))
		}
		return linalg.NewSparse(rows, 20*perRow, is, js, values)
	}
	for name, c := range map[string]struct {
		a           linalg.Matrix
		standardize bool
		bytes       float64 // for each stored number, of which the data itself takes 8 if dense and 12 if sparse
	}{
		"dense":                       {r.Matrix(rows, cols), false, 1},
		"dense, standardised":         {r.Matrix(rows, cols), true, 9},
		"sparse, standardised":        {sparse(0), true, 3},
		"sparse with a column of age": {sparse(50), true, 16 + 3},
	} {
		b := r.Vector(rows, 1)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		f := build(t, "least_squares", args{"A": c.a, "b": b, "intercept": true, "standardize": c.standardize})
		fixture.Eval(t, f, make(vec, f.(framework.Sized).Dim()))
		runtime.ReadMemStats(&after)
		if used := float64(after.TotalAlloc-before.TotalAlloc) / (rows * cols); used > c.bytes {
			t.Errorf("%s: %.1f bytes for each number, want at most %g", name, used, c.bytes)
		}
	}
}

func TestRegressionRefusals(t *testing.T) {
	a, b := fixture.Rows(vec{1}, vec{2}, vec{3}), vec{1, 2, 3}
	for _, c := range []struct {
		name      string
		args      args
		key, text string
	}{
		{"least_squares", args{}, "A", "or data and target"},
		{"least_squares", args{"A": a}, "b", "required"},
		{"least_squares", args{"A": a, "b": vec{1}}, "b", "3 rows"},
		{"least_squares", args{"A": fixture.Rows(vec{1, math.NaN()}), "b": vec{1}}, "A", "row 1, column 2"},
		{"least_squares", args{"A": a, "b": b, "drop": []framework.Column{{Number: 1}}}, "drop", "data"},
		{"least_squares", args{"A": a, "data": &table{}}, "A", "beside data"},
		{"least_squares", args{"data": &table{}, "target": make([]framework.Column, 2)}, "target", "one column"},
		{"least_squares", args{"A": a, "b": b, "sample_weights": vec{1}}, "sample_weights", "3 rows"},
		{"least_squares", args{"A": a, "b": b, "sample_weights": vec{0, 0, 0}}, "sample_weights", "all 0"},
		{"least_squares", args{"A": a, "b": b, "sample_weights": vec{1, -1, 1}}, "sample_weights", "entry 2"},
		{"logistic", args{"A": a, "b": b}, "b", "in row 2"},
		{"logistic", args{"A": a, "b": vec{2, 2, 2}}, "b", "two labels"},
	} {
		fixture.Refuse(t, &framework.Objectives, c.name, c.args, c.key, c.text)
	}
}
