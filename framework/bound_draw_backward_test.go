package framework_test

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// drawPenalty makes the named penalty about as strong as the objective. Some coordinates may go free.
func (s *specimen) drawPenalty(name string) {
	size, theta := s.decades(-2, 0.5)*s.height/s.length, s.decades(-1, 1)*s.length
	var each func(lambda, z float64) float64
	args := framework.Args{}
	switch name {
	case "none":
		return
	case "l1", "tv", "group_l2":
		each = func(lambda, z float64) float64 { return lambda * z }
	case "l2":
		size, each = size/s.length, func(lambda, z float64) float64 { return lambda * z * z / 2 }
	case "elastic_net":
		size, each = size/(1+s.length), func(lambda, z float64) float64 { return lambda * (z/2 + z*z/4) }
	case "l0":
		size, each = size*s.length, func(lambda, z float64) float64 { return lambda * math.Ceil(min(z, 1)) }
	case "l_half":
		size, each = size*math.Sqrt(s.length), func(lambda, z float64) float64 { return lambda * math.Sqrt(z) }
	case "capped_l1":
		args["theta"], each = theta, func(lambda, z float64) float64 { return lambda * min(z, theta) }
	case "log_sum":
		size, args["theta"], each = size*s.length, theta, func(lambda, z float64) float64 { return lambda * math.Log1p(z/theta) }
	case "mcp":
		theta *= 3 * s.length / s.height
		args["theta"], each = theta, func(lambda, z float64) float64 {
			return min(z, theta*lambda) * (lambda - min(z, theta*lambda)/(2*theta))
		}
	case "scad":
		theta = 1.1 + 3*theta*s.length/s.height
		args["theta"], each = theta, func(lambda, z float64) float64 {
			z = min(z, theta*lambda)
			return lambda*z - math.Pow(max(z-lambda, 0), 2)/(2*(theta-1))
		}
	case "binary":
		each = func(lambda, z float64) float64 { return lambda * z * (1 - z) }
	}
	lambda := slices.Repeat([]float64{size}, s.held)
	if s.IntN(3) == 0 {
		lambda[s.IntN(s.held)] = 0
	}
	// The sizes are those of the coordinates, the differences or the groups.
	sizeAt := func(x []float64, i int) float64 { return math.Abs(x[i]) }
	switch {
	case name == "tv" && s.held > 1:
		lambda, sizeAt = lambda[1:], func(x []float64, i int) float64 { return math.Abs(x[i+1] - x[i]) }
	case name == "group_l2" && s.held > 1:
		var groups [][]int
		for i := 2; i <= s.held; i += 2 {
			groups = append(groups, []int{i - 1, i})
		}
		args["groups"], lambda = groups, lambda[:len(groups)]
		sizeAt = func(x []float64, i int) float64 { return math.Hypot(x[2*i], x[2*i+1]) }
	case name == "tv" || name == "group_l2":
		name = "l1"
	}
	args["lambda"], s.name = lambda, s.name+", "+name
	s.problem.Penalty = builtinOf(&framework.Penalties, name, args)
	s.penalty = func(x []float64) (sum float64) {
		if name == "binary" && (floats.Min(x) < 0 || floats.Max(x) > 1) {
			return math.Inf(1)
		}
		for i, own := range lambda {
			sum += each(own, sizeAt(x, i))
		}
		return sum
	}
}

func (s *specimen) drawSet(name string) {
	n, size, args := s.held, s.length*s.decades(-1, 1), framework.Args{}
	corner := func(i int, z float64) {
		s.corners = append(s.corners, make([]float64, n))
		s.corners[len(s.corners)-1][i] = z
	}
	switch name {
	case "none":
		return
	case "ball", "sphere":
		s.centre, s.radius = s.normal(n, float64(s.IntN(2))*s.length), size
		args["center"], args["radius"] = s.centre, size
	case "box", "open box":
		s.lower, s.upper = s.normal(n, s.length), make([]float64, n)
		for i := range n {
			s.lower[i] -= size
			s.upper[i] = s.lower[i] + 2*size*s.Float64()
		}
		if name != "box" {
			name, s.upper[0] = "box", math.Inf(1)
		}
		args["lower"], args["upper"] = s.lower, s.upper
	case "simplex", "l1_ball":
		for i := range n {
			if corner(i, size); name == "l1_ball" {
				corner(i, -size)
			}
		}
		args[map[string]string{"simplex": "total", "l1_ball": "radius"}[name]] = size
	case "halfspace":
		args["normal"], args["offset"] = s.normal(n, 1), size*s.NormFloat64()
	case "affine":
		a, b := s.normal(n, 1), s.normal(1, size)
		if n > 1 && s.IntN(2) == 0 { // A second row, which may be nearly parallel to the first.
			apart := s.decades(-12, 0)
			a = append(a, floats.AddScaledTo(make([]float64, n), a, apart, s.normal(n, 1))...)
			b = append(b, b[0]+apart*size*s.NormFloat64())
		}
		args["A"], args["b"] = linalg.NewDense(len(b), n, a), b
	case "sparse":
		args["k"] = max(1, n-1)
	}
	if !slices.Contains([]string{"box", "nonnegative", "simplex", "halfspace", "affine"}, name) {
		s.deviations = nil // Any other set acts on the standardised variables.
	}
	s.name += ", " + name
	s.problem.Set = builtinOf(&framework.Sets, name, args)
}

// drawRun picks a start and an algorithm, and often stops it early. Only a closed relative gap ends the search for a
// bound, so that small scales test as much as large ones.
func (s *specimen) drawRun() framework.Options {
	options := framework.DefaultOptions()
	options.GapAbs, options.MaxIter = 0, []int{0, 1, 3, 10, 200, 200}[s.IntN(6)]
	if s.IntN(4) == 0 {
		options.GapRel = 0
	}
	if s.IntN(4) > 0 {
		s.problem.X0 = s.normal(s.n, s.length)
	}
	s.problem.Algorithm = framework.Algorithm(s.oneOf("auto", "auto", "auto", "panoc", "fb", "psg"))
	if _, err := s.problem.Validate(); err != nil {
		s.problem.Algorithm = framework.PSG
	}
	s.name += fmt.Sprintf(", %s for %d steps", s.problem.Algorithm, options.MaxIter)
	return options
}
