package penalty_test

import (
	"math"
	"slices"
	"testing"

	"github.com/phirun/phirun/builtin/internal/fixture"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// bruteForceTV tries every pattern of rising, level and falling differences. Each gives its stretches' levels in
// closed form, and the minimiser is the one whose jumps and partial sums of residuals agree with its pattern.
func bruteForceTV(v, mu []float64) (best []float64) {
	n, least := len(v), inf
	for code := range int(math.Pow(3, float64(n-1))) {
		signs, z := make([]float64, n), make([]float64, n)
		for i := range n - 1 {
			signs[i], code = float64(code%3-1), code/3
		}
		before, violation := 0.0, 0.0
		for first, i := 0, 0; i < n; i++ {
			if i < n-1 && signs[i] == 0 {
				continue
			}
			after, sum := signs[i]*mu[i], 0.0
			for _, entry := range v[first : i+1] {
				sum += entry
			}
			level, residual := (sum+(after-before))/float64(i+1-first), before
			for j := first; j <= i; j++ {
				if z[j], residual = level, residual+level-v[j]; j < i {
					violation = max(violation, math.Abs(residual)-mu[j])
				}
			}
			if first > 0 {
				violation = max(violation, -signs[first-1]*(level-z[first-1]))
			}
			first, before = i+1, after
		}
		if violation < least {
			best, least = z, violation
		}
	}
	return best
}

func TestTVAgainstBruteForce(t *testing.T) {
	r := fixture.Seed(5)
	for k := range 2000 {
		n, step := 1+k%6, r.Size(12)
		size := step * r.Size(float64(1+k%5/4*12))
		v, lambdas, mu := r.Vector(n, size), slices.Repeat([]float64{0.5}, n-1), make([]float64, n)
		args := framework.Args{"lambda": 0.5}
		for i := range lambdas {
			if k%7 < 3 {
				lambdas[i], args["lambda"] = r.Size(1)*float64(r.IntN(4)), lambdas
			}
			if mu[i] = step * lambdas[i]; r.IntN(5) == 0 {
				v[i+1] = v[i]
			}
		}
		got := prox(t, fixture.Build(t, &framework.Penalties, "tv", args), v, step)
		if want := bruteForceTV(v, mu); !fixture.Near(got, want, 1e-13*size) {
			t.Fatalf("v = %v, tλ = %v: got %v, want %v", v, mu, got, want)
		}
	}
}

// The minimiser is the z whose partial sums of z − v stay within ±tλ, and reach that limit at each jump.
func TestTVOnALongSignal(t *testing.T) {
	v := fixture.Seed(6).Vector(100_000, 1)
	for i := range v {
		v[i] += 3 * math.Sin(float64(i)/3000)
	}
	p := fixture.Build(t, &framework.Penalties, "tv", framework.Args{"lambda": 1})
	for _, step := range []float64{1e-12, 1e-3, 1, 100, 1e12} {
		z, sum := prox(t, p, v, step), 0.0
		for i := range z {
			sum += z[i] - v[i]
			miss := math.Abs(sum) - step
			if i == len(z)-1 {
				miss = math.Abs(sum)
			} else if z[i+1] != z[i] && step > 1e-9 {
				miss = math.Abs(sum - math.Copysign(step, z[i+1]-z[i]))
			}
			if !(miss < 1e-7) {
				t.Fatalf("t = %g: the residuals up to %d add up to %g", step, i, sum)
			}
		}
	}
}

func TestTVSlopeIsTheShortest(t *testing.T) {
	p := fixture.Build(t, &framework.Penalties, "tv", framework.Args{"lambda": 3})
	value, slope := fixture.Eval(t, p, []float64{0, 2, 2, 2, 1, 1})
	if value != 9 || !fixture.Near(slope, []float64{-3, 2, 2, 2, -1.5, -1.5}, 1e-15) {
		t.Errorf("got %g with the slope %v", value, slope)
	}
}

// The minimiser has z − v + tλz/‖z‖ = 0 in each group, or z = 0 and ‖v‖ ≤ tλ.
func TestGroupProxIsOptimal(t *testing.T) {
	r, lambdas, groups := fixture.Seed(7), []float64{0.5, 2}, [][]int{{4, 1}, {2, 5, 6}}
	p := fixture.Build(t, &framework.Penalties, "group_l2", framework.Args{"lambda": lambdas, "groups": groups})
	for k := range 1000 {
		step := r.Size(float64(12 + k%2*188))
		v := r.Vector(7, step*r.Size(2))
		z := prox(t, p, v, step)
		if z[2] != v[2] || z[6] != v[6] {
			t.Fatalf("coordinates in no group moved from %v to %v", v, z)
		}
		for g, group := range groups {
			var from, to []float64
			for _, i := range group {
				from, to = append(from, v[i-1]), append(to, z[i-1])
			}
			miss := linalg.Norm(from) - step*lambdas[g]
			if length := linalg.Norm(to); length > 0 {
				linalg.Scale(to, 1+step*lambdas[g]/length, to)
				miss = linalg.Distance(to, from)
			}
			if !(miss <= 1e-14*linalg.Norm(from)) {
				t.Fatalf("t = %g takes %v to %v", step, v, z)
			}
		}
	}
}

func TestGroupsMustFitTheVariables(t *testing.T) {
	p := fixture.Build(t, &framework.Penalties, "group_l2", framework.Args{"lambda": 1, "groups": [][]int{{1, 3}}})
	if _, err := p.Eval([]float64{1, 2}, nil); err == nil || p.Prox(make([]float64, 2), []float64{1, 2}, 1) == nil {
		t.Error("a group reaches past the last variable without an error")
	}
}

func TestRefusals(t *testing.T) {
	type args = framework.Args
	for _, c := range []struct {
		name      string
		args      args
		key, text string
	}{
		{"l1", args{}, "lambda", "required"},
		{"l1", args{"lambda": -1}, "lambda", "at least 0"},
		{"l0", args{"lambda": []float64{}}, "lambda", "no entries"},
		{"scad", args{"lambda": 1, "theta": 1}, "theta", "greater than 1"},
		{"mcp", args{"lambda": 1, "theta": 0}, "theta", "greater than 0"},
		{"elastic_net", args{"lambda": 1, "ratio": 2}, "ratio", "from 0 to 1"},
		{"group_l2", args{"lambda": 1, "groups": [][]int{{1, 2}, {2, 3}}}, "groups", "overlap in coordinate 2"},
		{"group_l2", args{"lambda": 1, "groups": [][]int{{1, 1}}}, "groups", "twice"},
		{"group_l2", args{"lambda": 1, "groups": [][]int{{0}}}, "groups", "count from 1"},
		{"group_l2", args{"lambda": 1, "groups": [][]int{{}}}, "groups", "empty"},
		{"group_l2", args{"lambda": 1, "groups": [][]int{}}, "groups", "no group"},
		{"group_l2", args{"lambda": []float64{1, 2}, "groups": [][]int{{1}}}, "lambda", "each of the 1 groups"},
	} {
		fixture.Refuse(t, &framework.Penalties, c.name, c.args, c.key, c.text)
	}
}
