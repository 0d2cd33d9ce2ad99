package penalty_test

import (
	"math"
	"slices"
	"testing"

	"github.com/phirun/phirun/builtin/internal/fixture"
	_ "github.com/phirun/phirun/builtin/objective"
	_ "github.com/phirun/phirun/builtin/penalty"
	"github.com/phirun/phirun/framework"
)

var inf = math.Inf(1)

// A formula is a penalty of one coordinate as a textbook prints it: its value and slope for z > 0.
type formula func(lambda, theta, z float64) (value, slope float64)

var formulas = map[string]formula{
	"abs_square":  func(_, _, z float64) (float64, float64) { return z + z*z, 1 + 2*z },
	"l1":          func(l, _, z float64) (float64, float64) { return l * z, l },
	"l2":          func(l, _, z float64) (float64, float64) { return l * z * z / 2, l * z },
	"elastic_net": func(l, _, z float64) (float64, float64) { return l * (0.3*z + 0.7*z*z/2), l * (0.3 + 0.7*z) },
	"l0":          func(l, _, _ float64) (float64, float64) { return l, 0 },
	"l_half":      func(l, _, z float64) (float64, float64) { return l * math.Sqrt(z), l / 2 / math.Sqrt(z) },
	"log_sum":     func(l, th, z float64) (float64, float64) { return l * math.Log1p(z/th), l / (th + z) },
	"binary":      func(l, _, z float64) (float64, float64) { return l * z * (1 - z), l * (1 - 2*z) },
	"capped_l1": func(l, th, z float64) (float64, float64) {
		if z < th {
			return l * z, l
		}
		return l * th, 0
	},
	"mcp": func(l, th, z float64) (float64, float64) {
		if z <= th*l {
			return l*z - z*z/(2*th), l - z/th
		}
		return th * l * l / 2, 0
	},
	"scad": func(l, th, z float64) (float64, float64) {
		switch {
		case z <= l:
			return l * z, l
		case z <= th*l:
			return (2*th*l*z - z*z - l*l) / (2 * (th - 1)), (th*l - z) / (th - 1)
		}
		return (th + 1) * l * l / 2, 0
	},
}

// A line is the problem of minimising p(z) + v·(z − x) + w·(z − x)² over lower ≤ z ≤ upper.
type line struct {
	name                  string
	lambda, theta         float64
	x, v, w, lower, upper float64
}

func (c line) build(t *testing.T) framework.Penalty {
	args := framework.Args{"lambda": c.lambda}
	switch c.name {
	case "abs_square":
		return fixture.Build(t, &framework.Objectives, c.name, nil).(framework.Penalty)
	case "elastic_net":
		args["ratio"] = 0.3
	case "mcp", "scad", "log_sum", "capped_l1":
		args["theta"] = c.theta
	}
	return fixture.Build(t, &framework.Penalties, c.name, args)
}

func (c line) penalty(z float64) (value, slope float64) {
	if c.name == "binary" && (z < 0 || z > 1) {
		return inf, 0
	}
	if z == 0 {
		return 0, 0
	}
	value, slope = formulas[c.name](c.lambda, c.theta, math.Abs(z))
	return value, slope * math.Copysign(1, z)
}

// cost returns the sum to be minimised, and its rounding, which includes that of z itself.
func (c line) cost(z float64) (cost, rounding float64) {
	value, _ := c.penalty(z)
	d, grain := z-c.x, 1e-15*(math.Abs(z)+math.Abs(c.x))
	return value + c.v*d + c.w*d*d, 1e-13*(value+math.Abs(c.v*d)+math.Abs(c.w*d*d)) + math.Abs(c.w)*grain*grain
}

func (c line) falls(z float64) bool {
	_, slope := c.penalty(z)
	return slope+c.v+2*c.w*(z-c.x) < 0
}

// bruteForce returns the local minimisers that a grid shows, each refined by bisection, with 0 and the limits.
func (c line) bruteForce() []float64 {
	lower, upper := max(c.lower, -1e60), min(c.upper, 1e60)
	if c.name == "binary" {
		lower, upper = max(lower, 0), min(upper, 1)
	}
	found := []float64{lower, upper, min(max(0, lower), upper)}
	grid := slices.Clone(found)
	for size := 1e-40; size < 1e40; size *= 10 {
		grid = append(grid, size, -size)
	}
	for _, mark := range []float64{c.x, c.x - c.v/(2*c.w), c.lambda, c.theta, c.theta * c.lambda} {
		for k := -40; k <= 40 && math.Abs(mark) < inf; k++ {
			grid = append(grid, mark*float64(k)/32)
		}
		grid = append(grid, mark*(1-1e-15), -mark*(1-1e-15))
	}
	grid = slices.DeleteFunc(grid, func(z float64) bool { return !(z >= lower && z <= upper) })
	slices.Sort(grid)
	for k := 1; k < len(grid); k++ {
		if a, b := grid[k-1], grid[k]; c.falls(a) && !c.falls(b) {
			for range 70 {
				if middle := (a + b) / 2; c.falls(middle) {
					a = middle
				} else {
					b = middle
				}
			}
			found = append(found, b)
		}
	}
	return found
}

// check asserts that nothing costs less than z and, unless the cost may be flat, that z has all its digits.
func (c line) check(t *testing.T, z float64, flat bool) {
	t.Helper()
	if !(z >= c.lower && z <= c.upper) {
		t.Fatalf("%+v: %g is outside the limits", c, z)
	}
	z = min(max(z, -1e60), 1e60)
	own, rounding := c.cost(z)
	miss := inf
	for _, y := range c.bruteForce() {
		if cost, other := c.cost(y); !(own <= cost+rounding+other) || math.IsInf(own, 1) {
			t.Fatalf("%+v: %.17g costs %.17g, but %.17g costs %.17g", c, z, own, y, cost)
		}
		miss = min(miss, math.Abs(y-z))
	}
	if !flat && miss > 1e-11*(math.Abs(z)+math.Abs(c.x))+1e-39 {
		t.Fatalf("%+v: %.17g lies %g from the nearest local minimiser", c, z, miss)
	}
}

func randomLine(r fixture.Random, name string, decades float64) line {
	c := line{name: name, lambda: r.Size(decades), theta: r.Size(2), lower: -inf, upper: inf}
	if name == "scad" {
		c.theta++
	}
	return c
}

// confine gives the line one limit or two, of about the given size.
func (c line) confine(r fixture.Random, size float64) line {
	a, b := size*r.NormFloat64(), size*r.NormFloat64()
	c.lower, c.upper = min(a, b), max(a, b)
	switch r.IntN(6) {
	case 0:
		c.lower = -inf
	case 1:
		c.upper = inf
	case 2:
		c.lower, c.upper = 0, inf
	}
	if c.name == "binary" && (c.lower > 1 || c.upper < 0) {
		a, b = r.Float64(), r.Float64()
		c.lower, c.upper = min(a, b), max(a, b)
	}
	return c
}

func prox(t *testing.T, p framework.Penalty, v []float64, step float64) []float64 {
	t.Helper()
	z := make([]float64, len(v))
	if err := p.Prox(z, v, step); err != nil {
		t.Fatal(err)
	}
	return z
}

func TestProxAgainstBruteForce(t *testing.T) {
	for name := range formulas {
		t.Run(name, func(t *testing.T) {
			r := fixture.Seed(1)
			for k := range 2500 {
				c, step := randomLine(r, name, float64(1+k%2*5)), r.Size(float64(1+k%3/2*11))
				// Near these steps a subproblem turns from convex to concave.
				turning := []float64{c.theta, max(c.theta-1, 1e-3), 0.5 / c.lambda, c.theta * c.theta / c.lambda}
				switch k % 10 {
				case 0:
					step = turning[r.IntN(4)] * (1 + float64(r.IntN(3)-1)*1e-9)
				case 1:
					step = math.Pow(10, float64(k/10%25-12))
				}
				pull := step * c.lambda
				thresholds := []float64{1, pull, math.Sqrt(pull), math.Cbrt(pull * pull), c.lambda, c.theta, c.theta * c.lambda, r.Size(8)}
				c.x, c.w = 2*r.NormFloat64()*thresholds[r.IntN(len(thresholds))], 0.5/step
				p := c.build(t)
				c.check(t, prox(t, p, []float64{c.x}, step)[0], k%10 == 0)
				c = c.confine(r, math.Abs(c.x))
				c.check(t, p.(framework.Separable).MinimizeAt(0, c.x, 0, c.w, c.lower, c.upper), k%10 == 0)
			}
		})
	}
}

func TestMinimizeAtForAnyCurvature(t *testing.T) {
	for name := range formulas {
		t.Run(name, func(t *testing.T) {
			r := fixture.Seed(2)
			for k := range 3000 {
				decades := float64(1 + k%2*5)
				c := randomLine(r, name, decades)
				if k%50 == 0 {
					c.lambda = 0
				}
				c.x, c.v = r.NormFloat64()*r.Size(decades), r.NormFloat64()*r.Size(decades)
				c.w = float64(k%3-1) * r.Size(decades)
				if k%7 > 0 {
					c = c.confine(r, r.Size(decades))
				}
				c.check(t, c.build(t).(framework.Separable).MinimizeAt(0, c.x, c.v, c.w, c.lower, c.upper), true)
			}
		})
	}
}

func TestValuesFollowTheFormulas(t *testing.T) {
	for name := range formulas {
		r := fixture.Seed(3)
		for range 300 {
			c, z := randomLine(r, name, 1), r.NormFloat64()*r.Size(1)
			want, wantSlope := c.penalty(z)
			got, slope := fixture.Eval(t, c.build(t), []float64{z})
			if got != want && !fixture.Near([]float64{got, slope[0]}, []float64{want, wantSlope}, 1e-12*(want+math.Abs(wantSlope))) {
				t.Fatalf("%+v at %g: got %g with slope %g, want %g with slope %g", c, z, got, slope[0], want, wantSlope)
			}
		}
	}
}

// The modulus of an interval must hold between any two of its points, and be nearly the least that does.
func TestModulusOfAnInterval(t *testing.T) {
	for name := range formulas {
		r := fixture.Seed(4)
		known := 0
		for range 100 {
			c := randomLine(r, name, 0.5).confine(r, 2)
			c.lower, c.upper = max(c.lower, -20), min(c.upper, 20)
			p := c.build(t)
			modulus := p.(framework.WeaklyConvex).Modulus(t.Context(), fixture.Cube(1, c.lower, c.upper))
			if !modulus.Known() {
				continue
			}
			known++
			for range 200 {
				pick := func() float64 {
					return min(max([]float64{0, c.theta, c.lower + r.Float64()*(c.upper-c.lower)}[min(r.IntN(8), 2)], c.lower), c.upper)
				}
				x, y := pick(), pick()
				fx, slope := fixture.Eval(t, p, []float64{x})
				if fy, _ := c.penalty(y); fx < inf && fy < fx+slope[0]*(y-x)-modulus.Value*(y-x)*(y-x)-1e-12*(1+fx+fy) {
					t.Fatalf("%+v: the modulus %g fails from %g to %g", c, modulus.Value, x, y)
				}
			}
		}
		if known == 0 {
			t.Errorf("%s knows no modulus on any interval", name)
		}
	}
}

func TestKnownModuli(t *testing.T) {
	for _, c := range []struct {
		name               string
		lower, upper, want float64
	}{
		{"l1", -inf, inf, 0}, {"l2", -inf, inf, -1}, {"abs_square", -inf, inf, -1}, {"binary", 0, 1, 2},
		{"mcp", -inf, inf, 0.125}, {"mcp", 9, inf, 0}, {"scad", -inf, inf, 1.0 / 6}, {"scad", -2, 2, 0},
		{"log_sum", -inf, inf, 1.0 / 16}, {"log_sum", 4, 5, 1.0 / 64}, {"l_half", 4, inf, 1.0 / 32},
		{"capped_l1", -3, 3, 0}, {"l0", -2, -1, 0},
		{"l_half", 0, 1, inf}, {"l0", 0, 1, inf}, {"capped_l1", 0, 4, inf},
	} {
		p := line{name: c.name, lambda: 2, theta: 4}.build(t).(framework.WeaklyConvex)
		got := p.Modulus(t.Context(), fixture.Cube(3, c.lower, c.upper))
		if got.Known() != (c.want < inf) || got.Known() && (got.Value < c.want || got.Value > c.want+1e-14) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestTiesGoTowardsZero(t *testing.T) {
	for _, c := range []struct {
		line
		step, want float64
	}{
		{line{name: "l0", lambda: 2, x: 2}, 1, 0},
		{line{name: "l0", lambda: 2, x: -2}, 1, 0},
		{line{name: "mcp", lambda: 1, theta: 1, x: 2}, 4, 0},
		{line{name: "mcp", lambda: 1, theta: 3, x: 3}, 3, 0},
		{line{name: "capped_l1", lambda: 1, theta: 1, x: 1.5}, 1, 0.5},
		{line{name: "binary", lambda: 1, x: 0.5}, 4, 0},
		{line{name: "binary", lambda: 1, x: 0.5}, 0.5, 0},
	} {
		p := c.build(t)
		boxed := p.(framework.Separable).MinimizeAt(0, c.x, 0, 0.5/c.step, -9, 9)
		if alone := prox(t, p, []float64{c.x}, c.step)[0]; alone != c.want || boxed != c.want {
			t.Errorf("%+v: got %g alone and %g in a box", c, alone, boxed)
		}
	}
}

// A NaN that turned into a number would pass for convergence.
func TestNaNStaysNaN(t *testing.T) {
	nan := math.NaN()
	for name := range formulas {
		p := line{name: name, lambda: 1, theta: 2}.build(t)
		value, _ := fixture.Eval(t, p, []float64{nan})
		got := []float64{value, prox(t, p, []float64{nan}, 0.1)[0], prox(t, p, []float64{nan}, 10)[0]}
		for _, w := range []float64{-5, 0, 5} {
			got = append(got, p.(framework.Separable).MinimizeAt(0, 0.5, nan, w, -1, 1))
		}
		if slices.ContainsFunc(got, func(z float64) bool { return !math.IsNaN(z) }) {
			t.Errorf("%s gives %v", name, got)
		}
	}
}

func TestLambdaForEachCoordinate(t *testing.T) {
	lambdas, v := []float64{0, 0.1, 3}, []float64{0.7, 0.6, 0.4}
	for name := range formulas {
		if name == "abs_square" {
			continue
		}
		p := fixture.Build(t, &framework.Penalties, name, framework.Args{"lambda": lambdas})
		whole := prox(t, p.(framework.Scalable).Scaled(2), v, 0.4)
		for i, lambda := range lambdas {
			single := fixture.Build(t, &framework.Penalties, name, framework.Args{"lambda": 2 * lambda})
			if want := prox(t, single, v[i:i+1], 0.4)[0]; whole[i] != want {
				t.Errorf("%s, coordinate %d: got %g, want %g", name, i+1, whole[i], want)
			}
		}
	}
}
