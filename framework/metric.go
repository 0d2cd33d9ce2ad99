package framework

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// The functions here estimate each variable's curvature, so that a method can undo a poor choice of units.

// knownMetric is the size of the Hessian's diagonal, for a sum of quadratics and smooth linear models, and nil for
// any other objective.
func knownMetric(f Objective, n int) []float64 {
	metric := make([]float64, n)
	for _, term := range termsOf(f) {
		weight := math.Abs(term.Weight)
		switch f := term.Objective.(type) {
		case Quadratic:
			q, _, _ := f.Form()
			part := rowScales(q)
			linalg.AddScaled(metric[:len(part)], metric[:len(part)], 2*weight, part)
		case LinearModel:
			rows, cols := f.Design().Dims()
			most, part := make([]float64, rows), make([]float64, cols)
			for i := range most {
				if _, most[i] = f.LossCurvature(i); !numeric.Finite(most[i]) {
					return nil
				}
			}
			f.Design().ColumnSquares(part, most)
			linalg.AddScaled(metric[:cols], metric[:cols], weight, part)
		default:
			return nil
		}
	}
	return fillGaps(metric)
}

// rowScales is |Qᵢᵢ|, or the row's largest entry where that is 0.
func rowScales(q linalg.Matrix) []float64 {
	n, _ := q.Dims()
	diagonal, largest := make([]float64, n), make([]float64, n)
	q.Each(func(i, j int, v float64) {
		if largest[i] = numeric.Larger(largest[i], math.Abs(v)); i == j {
			diagonal[i] = math.Abs(v)
		}
	})
	for i, v := range diagonal {
		if v == 0 {
			diagonal[i] = largest[i]
		}
	}
	return diagonal
}

// fillGaps gives the variables without a usable curvature the geometric mean of the others'.
func fillGaps(metric []float64) []float64 {
	usable := func(v float64) bool { return v > 1e-300 && v < 1e300 }
	if !slices.ContainsFunc(metric, func(v float64) bool { return !usable(v) }) {
		return metric
	}
	sum, count := 0.0, 0
	for _, v := range metric {
		if usable(v) {
			sum, count = sum+math.Log(v), count+1
		}
	}
	mean := math.Exp(sum / float64(max(1, count)))
	for i, v := range metric {
		if !usable(v) {
			metric[i] = mean
		}
	}
	return metric
}

// probedMetric equilibrates the Hessian at x by Ruiz's iteration, with row lengths from random products.
func (m *model) probedMetric(x []float64) []float64 {
	const rounds, probes = 6, 3
	random := rand.New(rand.NewPCG(1, 4))
	hessian := m.hessian(x)
	metric, squares := numeric.Filled(m.n, 1), make([]float64, m.n)
	d, product := make([]float64, m.n), make([]float64, m.n)
	for range rounds {
		clear(squares)
		for range probes {
			for i, v := range metric {
				d[i] = math.Copysign(0.5+random.Float64(), random.Float64()-0.5) / math.Sqrt(v)
			}
			hessian.apply(product, d)
			for i, v := range product {
				squares[i] += v * v / probes
			}
		}
		for i, v := range metric {
			metric[i] = math.Sqrt(v) * math.Sqrt(squares[i])
		}
		fillGaps(metric)
	}
	return metric
}

// uneven reports whether a metric differs enough between the variables to be worth using.
func uneven(metric []float64, ratio float64) bool {
	return metric != nil && slices.Max(metric) > ratio*slices.Min(metric)
}

// A rescaling decides when a first-order method should measure its metric again. It waits, since an easy problem
// is solved for less than the probes cost, and then does so ever more rarely.
type rescaling struct {
	// metric is nil where all variables count alike.
	metric []float64
	known  bool
	// due is the method's age at the next probe.
	age, due int
}

func newRescaling(r *run) rescaling {
	s := rescaling{metric: r.shape.metric(), due: 40}
	if s.known = s.metric != nil; !s.known {
		return s
	}
	if r.h.penalty != nil && !r.h.kinked { // A smooth penalty adds its own curvature.
		bends := make([]float64, r.n)
		r.h.eval(numeric.Filled(r.n, 1), bends)
		for i, bend := range bends {
			bends[i] = s.metric[i] + numeric.Larger(bend, 0)
		}
		s.metric = bends
	}
	if !uneven(s.metric, 10) || !r.h.kinked && r.h.lower == nil && wide(r.f) {
		s.metric = nil
	}
	return s
}

// wide reports a linear model with far fewer rows than columns. Unscaled steps stay in the small space of its rows.
func wide(f Objective) bool {
	linear, ok := linearModelOf(f)
	if !ok {
		return false
	}
	rows, cols := linear.Design().Dims()
	return 2*rows < cols
}

// renew is called at every step, and reports whether the metric changed.
func (s *rescaling) renew(r *run) bool {
	if s.age++; s.known || s.age < s.due {
		return false
	}
	s.due *= 4
	metric := r.probedMetric(r.at.x)
	ratios := slices.Clone(metric)
	for i, v := range s.metric {
		ratios[i] /= v
	}
	if !uneven(ratios, 1e3) {
		return false
	}
	s.metric = metric
	return true
}

func (s *rescaling) at(i int) float64 {
	if s.metric == nil {
		return 1
	}
	return s.metric[i]
}
