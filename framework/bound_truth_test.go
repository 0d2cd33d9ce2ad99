package framework_test

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/phirun/phirun/framework"
)

// The functions here find a specimen's minimum by means that share nothing with the solver or the bounds.

// feasibleValue moves x into the set, and returns the value there.
func (s *specimen) feasibleValue(x []float64) float64 {
	if s.problem.Set != nil {
		floats.Div(x[:len(s.deviations)], s.deviations)
		_ = s.problem.Set.Project(x[:s.held], slices.Clone(x[:s.held]))
		floats.Mul(x[:len(s.deviations)], s.deviations)
	}
	if value := s.value(x); !math.IsNaN(value) {
		return value
	}
	return math.Inf(1)
}

// minimum is exact for a quadratic over a ball, a sphere or a polytope, and otherwise the result of a fine search.
func (s *specimen) minimum() float64 {
	switch {
	case s.q == nil || s.problem.Penalty != nil:
	case s.centre != nil:
		return s.byEigenvectors()
	case s.corners != nil || s.lower != nil && !math.IsInf(s.upper[0], 1):
		return s.byFaces()
	}
	return s.byGrid()
}

// byEigenvectors solves the secular equation in the basis of Q's eigenvectors.
func (s *specimen) byEigenvectors() float64 {
	var eigen mat.EigenSym
	var vectors mat.Dense
	var slope, parts mat.VecDense
	eigen.Factorize(s.q, true)
	eigen.VectorsTo(&vectors)
	values, y := eigen.Values(nil), make([]float64, s.n)
	slope.MulVec(s.q, mat.NewVecDense(s.n, s.centre))
	slope.AddScaledVec(&slope, 0.5, mat.NewVecDense(s.n, s.c))
	parts.MulVec(vectors.T(), &slope)
	solve := func(above float64) float64 {
		for i, value := range values {
			y[i] = -parts.AtVec(i) / (value - values[0] + above)
		}
		return floats.Norm(y, 2)
	}
	valueOfY := func() float64 {
		x := make([]float64, s.n)
		mat.NewVecDense(s.n, x).MulVec(&vectors, mat.NewVecDense(s.n, y))
		floats.Add(x, s.centre)
		return s.feasibleValue(x)
	}
	low, high := -200.0, 200.0
	for range 100 {
		if middle := (low + high) / 2; solve(math.Exp(middle)) > s.radius {
			low = middle
		} else {
			high = middle
		}
	}
	solve(math.Exp(high))
	y[0] = math.Copysign(math.Sqrt(max(0, s.radius*s.radius-floats.Dot(y[1:], y[1:]))), y[0])
	least := valueOfY()
	if values[0] > 0 {
		solve(values[0])
		least = min(least, valueOfY())
	}
	return least
}

// byFaces tries the stationary point of each face's affine hull.
func (s *specimen) byFaces() float64 {
	least := math.Inf(1)
	try := func(origin []float64, edges [][]float64) {
		x := mat.NewVecDense(s.n, slices.Clone(origin))
		if len(edges) > 0 {
			basis := mat.NewDense(len(edges), s.n, slices.Concat(edges...))
			var hessian mat.Dense
			var slope, pull, step, move mat.VecDense
			hessian.Product(basis, s.q, basis.T())
			slope.MulVec(s.q, x)
			slope.AddScaledVec(&slope, 0.5, mat.NewVecDense(s.n, s.c))
			pull.MulVec(basis, &slope)
			_ = step.SolveVec(&hessian, &pull) // A singular face has its minimum on a smaller one too.
			move.MulVec(basis.T(), &step)
			x.SubVec(x, &move)
		}
		least = min(least, s.feasibleValue(x.RawVector().Data))
	}
	for subset := 1; subset < 1<<len(s.corners); subset++ {
		var origin []float64
		var edges [][]float64
		for k, corner := range s.corners {
			if subset>>k&1 == 1 && origin == nil {
				origin = corner
			} else if subset>>k&1 == 1 {
				edges = append(edges, floats.SubTo(make([]float64, s.n), corner, origin))
			}
		}
		if len(edges) <= s.n {
			try(origin, edges)
		}
	}
	for face := 0; s.lower != nil && face < int(math.Pow(3, float64(s.n))); face++ {
		origin, digits := slices.Clone(s.lower), face
		var edges [][]float64
		for i := range origin {
			switch digits % 3 {
			case 1:
				origin[i] = s.upper[i]
			case 2:
				edges = append(edges, make([]float64, s.n))
				edges[len(edges)-1][i] = 1
			}
			digits /= 3
		}
		try(origin, edges)
	}
	return least
}

// byGrid searches a grid that is finest around 0, and then ever finer patterns around its best points.
func (s *specimen) byGrid() float64 {
	type trial struct {
		x     []float64
		value float64
	}
	half := []int{0, 100, 12, 4}[s.n]
	var trials []trial
	for cell := range int(math.Pow(float64(2*half+1), float64(s.n))) {
		x := make([]float64, s.n)
		for i := range x {
			x[i], cell = s.length*math.Sinh(3.5*float64(cell%(2*half+1)-half)/float64(half)), cell/(2*half+1)
			if _, binary := s.problem.Penalty.(framework.Box); binary && i < s.held {
				x[i] = min(max(0.5+x[i]/s.length/8, 0), 1)
			}
		}
		trials = append(trials, trial{x, s.feasibleValue(x)})
	}
	slices.SortFunc(trials, func(a, b trial) int { return cmp.Compare(a.value, b.value) })
	least, x := math.Inf(1), make([]float64, s.n)
	for _, best := range []trial{trials[0], trials[3], trials[len(trials)/10]} {
		step := s.length
		for range 250 {
			for i, z := range best.x {
				x[i] = z + step*s.NormFloat64()*float64(min(s.IntN(4), 1))
			}
			if value := s.feasibleValue(x); value < best.value {
				best.x, x, best.value, step = x, best.x, value, step*3
			}
			step *= 0.8
		}
		least = min(least, best.value)
	}
	return least
}
