package framework_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	_ "github.com/phirun/phirun/builtin"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/scripting"
)

// A specimen is a random problem, with its formulas written out again so that its minimum can be found without phirun.
type specimen struct {
	*rand.Rand
	name    string
	problem framework.Problem
	// The penalty and the set see held of the n variables. Values are about height, and x is about length.
	n, held        int
	height, length float64

	objective, penalty func(x []float64) float64
	// q and c are set if the objective is ⟨x,Qx⟩ + ⟨c,x⟩ + constant.
	q *mat.SymDense
	c []float64
	// A set has corners if it is their convex hull, and a centre if it is a ball or a sphere.
	corners [][]float64
	centre  []float64
	radius  float64
	// lower and upper are the set, if it is a box.
	lower, upper []float64
	// deviations, unless nil, are those by which a regression standardises its columns.
	deviations []float64
	// dependent means that two columns of a regression are nearly or wholly the same.
	dependent bool
}

func builtinOf[T any](registry *framework.Registry[T], name string, args framework.Args) T {
	definition, _ := registry.Lookup(name)
	component, err := definition.Build(args)
	if err != nil {
		panic(fmt.Sprintf("%s: %v", name, err))
	}
	return component
}

func newSpecimen(seed uint64, n int) *specimen {
	s := &specimen{Rand: rand.New(rand.NewPCG(seed, 77)), n: n, held: n, name: fmt.Sprintf("seed %d, n = %d", seed, n)}
	s.height, s.length = s.decades(-8, 8), s.decades(-3, 3)
	s.penalty = func([]float64) float64 { return 0 }
	s.problem.Dim = n
	return s
}

func (s *specimen) value(x []float64) float64 { return s.objective(x) + s.penalty(x[:s.held]) }

func (s *specimen) decades(from, to float64) float64 { return math.Pow(10, from+(to-from)*s.Float64()) }
func (s *specimen) oneOf(names ...string) string     { return names[s.IntN(len(names))] }

func (s *specimen) normal(n int, size float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = size * s.NormFloat64()
	}
	return v
}

// drawQuadratic gives Q chosen eigenvalues, and c chosen parts along their vectors: ties, zeros and the hard case.
func (s *specimen) drawQuadratic() {
	n, values, parts := s.held, s.normal(s.held, 1), s.normal(s.held, 1)
	slices.Sort(values)
	kind := s.oneOf("indefinite", "indefinite", "convex", "singular", "ill-conditioned", "tied", "diagonal")
	for i, least := range slices.Repeat(values[:1], n) {
		switch kind {
		case "convex":
			values[i] += 0.2 - least
		case "singular":
			values[i] -= least
		case "ill-conditioned":
			values[i] = math.Pow(10, -9*float64(n-1-i)/float64(n))
		}
	}
	if kind == "tied" && n > 1 {
		values[1] = values[0] + s.decades(-17, -3)
	}
	switch s.IntN(5) {
	case 0:
		clear(parts)
	case 1:
		floats.Scale(0.1, parts)
		parts[0] = float64(s.IntN(2)) * s.decades(-14, -3)
	}
	var qr mat.QR
	var vectors, scaled, product mat.Dense
	qr.Factorize(mat.NewDense(n, n, s.normal(n*n, 1)))
	if qr.QTo(&vectors); kind == "diagonal" {
		vectors.Copy(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
	}
	floats.Scale(s.height/s.length/s.length, values)
	floats.Scale(s.height/s.length, parts)
	scaled.Mul(&vectors, mat.NewDiagDense(n, values))
	product.Mul(&scaled, vectors.T())
	q, c := mat.NewSymDense(n, product.RawMatrix().Data), make([]float64, n)
	mat.NewVecDense(n, c).MulVec(&vectors, mat.NewVecDense(n, parts))
	entries := mat.DenseCopyOf(q).RawMatrix().Data
	constant := float64(s.IntN(2)) * s.height
	s.q, s.c, s.name = q, c, s.name+", "+kind+" quadratic"
	s.problem.Objective = builtinOf(&framework.Objectives, "quadratic",
		framework.Args{"Q": s.matrix(n, n, entries), "c": c, "constant": constant})
	s.objective = func(x []float64) float64 {
		total := wideSum{constant, 0}
		for i := range n {
			row := wideSum{c[i], 0}
			for j, entry := range entries[i*n:][:n] {
				row.add(entry, x[j])
			}
			total.add(x[i], row.high)
			total.add(x[i], row.low)
		}
		return total.high + total.low
	}
}

// A wideSum adds products in twice the precision, so that a witness's value is right even where it cancels.
type wideSum struct{ high, low float64 }

func (w *wideSum) add(a, b float64) {
	product := float64(a * b)
	sum := w.high + product
	part := sum - w.high
	w.high, w.low = sum, w.low+math.FMA(a, b, -product)+(w.high-(sum-part))+(product-part)
}

// matrix stores the entries densely or, now and then, sparsely.
func (s *specimen) matrix(rows, cols int, entries []float64) linalg.Matrix {
	if s.IntN(4) > 0 {
		return linalg.NewDense(rows, cols, entries)
	}
	var is, js []int32
	for k := range entries {
		is, js = append(is, int32(k/cols)), append(js, int32(k%cols))
	}
	return linalg.NewSparse(rows, cols, is, js, slices.Clone(entries))
}

var specimenLosses = map[string]func(z, b float64) float64{
	"least_squares":   func(z, b float64) float64 { return (z - b) * (z - b) / 2 },
	"absolute":        func(z, b float64) float64 { return math.Abs(z - b) },
	"cauchy":          func(z, b float64) float64 { return math.Log1p((z-b)*(z-b)) / 2 },
	"phase_retrieval": func(z, b float64) float64 { return math.Abs(z*z - b) },
	"logistic":        func(z, b float64) float64 { return max(-b*z, 0) + math.Log1p(math.Exp(-math.Abs(z))) },
	"huber": func(z, b float64) float64 {
		inner := min(math.Abs(z-b), 1)
		return inner * (math.Abs(z-b) - inner/2)
	},
}

// drawRegression has columns that may be nearly or wholly dependent, and an intercept if asked.
func (s *specimen) drawRegression(loss string, rows int, intercept bool) {
	if intercept {
		s.held = s.n - 1
	}
	cols := s.held
	a, b, truth := s.normal(rows*cols, 1/s.length), s.normal(rows, s.decades(-2, 0.5)), s.normal(cols, s.length)
	twin, mean, apart := cols > 1 && s.IntN(6) == 0, float64(s.IntN(2))/s.length, float64(s.IntN(3))*s.decades(-12, -1)
	offset := 0.0 // As with timestamps, the first column and the targets may lie far from 0.
	if intercept && !twin && s.IntN(3) == 0 {
		offset, s.name = s.decades(2, 9), s.name+", offset"
	}
	for i := range rows {
		row := a[i*cols:][:cols]
		if floats.AddConst(mean, row); twin {
			row[1] = row[0] + apart*row[1]
		}
		switch z := floats.Dot(row, truth) / math.Sqrt(float64(cols)); loss {
		case "logistic":
			b[i] = math.Copysign(1, z+2*s.NormFloat64())
		case "phase_retrieval":
			b[i] += z * z
		default:
			b[i] += z + offset
		}
		row[0] += offset / s.length
	}
	args, shares := framework.Args{"A": s.matrix(rows, cols, a), "b": b}, slices.Repeat([]float64{1}, rows)
	switch option := s.IntN(6); {
	case loss == "phase_retrieval":
	case option == 0:
		for i := range shares[1:] {
			shares[i] = float64(min(1, s.IntN(8))) * s.decades(-1, 1)
		}
		args["sample_weights"] = slices.Clone(shares)
	case option == 1 && rows > 2 && offset == 0:
		args["standardize"], s.length = true, 1
		a, s.deviations = standardized(a, rows, cols, intercept)
	}
	if floats.Scale(1/floats.Sum(shares), shares); intercept {
		args["intercept"] = true
	}
	s.problem.Objective, _ = framework.Sum(framework.Term{Weight: s.height, Objective: builtinOf(&framework.Objectives, loss, args)})
	s.name += fmt.Sprintf(", %s of %d rows, intercept %v, twin %v", loss, rows, intercept, twin)
	s.dependent = twin
	at := specimenLosses[loss]
	s.objective = func(x []float64) float64 {
		sum := 0.0
		for i, target := range b {
			var z wideSum
			for j, entry := range append(a[i*cols:][:cols:cols], 1)[:len(x)] {
				z.add(entry, x[j])
			}
			if loss != "logistic" && loss != "phase_retrieval" {
				z.add(-1, target)
				target = 0
			}
			sum += shares[i] * at(z.high+z.low, target)
		}
		return s.height * sum
	}
}

func standardized(a []float64, rows, cols int, centred bool) (entries, deviations []float64) {
	scaled := mat.NewDense(rows, cols, slices.Clone(a))
	for j := range cols {
		column := mat.Col(nil, j, scaled)
		mean, deviation := stat.PopMeanStdDev(column, nil)
		if centred {
			floats.AddConst(-mean, column)
		}
		floats.Scale(1/deviation, column)
		scaled.SetCol(j, column)
		deviations = append(deviations, deviation)
	}
	return scaled.RawMatrix().Data, deviations
}

// drawObjective draws any builtin objective, or a sum of two.
func (s *specimen) drawObjective() {
	switch kind := s.IntN(12); {
	case kind < 4:
		s.drawQuadratic()
	case kind < 10:
		loss := s.oneOf("least_squares", "least_squares", "logistic", "huber", "absolute", "cauchy", "phase_retrieval")
		s.drawRegression(loss, 1+s.IntN(10), s.n > 1 && loss != "phase_retrieval" && s.IntN(3) == 0)
	case kind == 10 && s.n == 2 && s.IntN(2) == 0:
		s.drawQuartic()
	case kind == 10 && s.IntN(2) == 0:
		s.drawScript()
	case kind == 10:
		s.drawLocalization()
	default:
		s.drawAbsSquare()
	}
	if s.IntN(5) > 0 {
		return
	}
	first, formula, weight := s.problem.Objective, s.objective, 2*s.NormFloat64()
	switch kind := s.IntN(5); {
	case kind < 2:
		s.drawQuadratic()
	case kind == 2 && s.deviations == nil:
		s.drawRegression(s.oneOf("least_squares", "huber"), 1+s.IntN(2), s.held < s.n)
		weight = math.Abs(weight)
	default:
		s.drawAbsSquare()
		weight = math.Abs(weight)
	}
	second := s.objective
	terms := []framework.Term{{Weight: 1, Objective: first}, {Weight: weight, Objective: s.problem.Objective}}
	s.Shuffle(2, func(i, j int) { terms[i], terms[j] = terms[j], terms[i] })
	s.problem.Objective, _ = framework.Sum(terms...)
	s.q, s.objective = nil, func(x []float64) float64 { return formula(x) + weight*second(x) }
}

func (s *specimen) drawAbsSquare() {
	weight := s.height / (s.length + s.length*s.length)
	s.name += ", abs_square"
	s.problem.Objective, _ = framework.Sum(framework.Term{Weight: weight, Objective: builtinOf(&framework.Objectives, "abs_square", nil)})
	s.objective = func(x []float64) float64 {
		return weight * (floats.Norm(x[:s.held], 1) + floats.Dot(x[:s.held], x[:s.held]))
	}
}

// waves is a Lua objective that declares its true modulus and floor.
var waves = sync.OnceValues(func() (framework.Definition[framework.Objective], error) {
	return scripting.Objective(context.Background(), "testdata/waves.lua", scripting.Limits{})
})

func (s *specimen) drawScript() {
	phase := s.NormFloat64()
	definition, err := waves()
	if err == nil {
		s.problem.Objective, err = definition.Build(framework.Args{"height": s.height, "length": s.length, "phase": phase})
	}
	if err != nil {
		panic(err)
	}
	s.name += ", script"
	s.objective = func(x []float64) (sum float64) {
		for _, z := range x {
			sum += s.height * (2 + math.Sin(3*z/s.length+phase) + z*z/s.length/s.length)
		}
		return sum
	}
}

func (s *specimen) drawQuartic() {
	s.name, s.height, s.length = s.name+", quartic_saddle", 1, 1
	s.problem.Objective = builtinOf(&framework.Objectives, "quartic_saddle", nil)
	s.objective = func(x []float64) float64 {
		return (x[0] - x[1]) * (x[0] + x[1]) * (x[0]*x[0] + x[1]*x[1] + 6) / 12
	}
}

func (s *specimen) drawLocalization() {
	const count = 4
	anchors, ranges := s.normal(count*s.n, s.length), s.normal(count, s.length)
	for i, r := range ranges {
		ranges[i] = math.Abs(r)
	}
	s.name, s.height = s.name+", localization", math.Pow(s.length, 4)
	s.problem.Objective = builtinOf(&framework.Objectives, "localization",
		framework.Args{"anchors": linalg.NewDense(count, s.n, anchors), "ranges": ranges})
	s.objective = func(x []float64) (mean float64) {
		for i, r := range ranges {
			distance := floats.Distance(x, anchors[i*s.n:][:s.n], 2)
			misfit := (distance - r) * (distance + r)
			mean += misfit * misfit / count
		}
		return mean
	}
}
