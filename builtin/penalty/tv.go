package penalty

import (
	"context"
	"math"

	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
	"github.com/phirun/phirun/framework/linalg"
)

func init() {
	framework.Penalties.Register(define("tv", "Σ λ|xᵢ₊₁ − xᵢ|", "difference", nil,
		func(lambda strength, _ framework.Args) (framework.Penalty, error) { return &tv{strength: lambda}, nil }))
}

// tv is the total variation, Σ λᵢ|xᵢ₊₁ − xᵢ|.
type tv struct {
	strength

	// Each instance makes its own scratch on first use.
	knots           []knot
	ceilings, zeros []float64
}

// A knot is where a piecewise linear function bends. From left to right, rate·z + offset is added there.
type knot struct{ at, rate, offset float64 }

func (p *tv) Instance(framework.Env) (framework.Penalty, error) {
	return &tv{strength: p.strength}, nil
}

func (p *tv) Dim() int {
	if p.lambda.Each == nil {
		return 0
	}
	return len(p.lambda.Each) + 1
}

func (p *tv) reserve(n int) {
	if len(p.ceilings) < n {
		p.knots, p.ceilings, p.zeros = make([]knot, 2*n), make([]float64, n), make([]float64, n)
	}
}

func (p *tv) Eval(x, slope []float64) (float64, error) {
	sum := 0.0
	for i := 1; i < len(x); i++ {
		sum += p.lambda.At(i-1) * math.Abs(x[i]-x[i-1])
	}
	if slope != nil {
		p.leastSlope(slope, x)
	}
	return sum, nil
}

// leastSlope finds the subgradient of least length. The jumps at both ends of a level stretch pull on it, and that
// pull is best spread along the stretch, which is again a prox.
func (p *tv) leastSlope(slope, x []float64) {
	p.reserve(len(x))
	before := 0.0
	for first := 0; first < len(x); {
		end := first + 1
		for end < len(x) && x[end] == x[first] {
			end++
		}
		after := 0.0
		if end < len(x) {
			after = p.lambda.At(end-1) * scalar.Sign(x[end]-x[first])
		}
		pull := p.zeros[:end-first]
		pull[0] += before
		pull[len(pull)-1] -= after
		p.denoise(slope[first:end], pull, 1, first)
		clear(pull)
		first, before = end, after
	}
}

func (p *tv) Prox(dst, v []float64, t float64) error {
	p.reserve(len(v))
	p.denoise(dst, v, t, 0)
	return nil
}

// denoise is the prox for the stretch of coordinates that begins at first, by dynamic programming in linear time.
//
// Let F(z) be the least cost of the coordinates up to i when the i-th is z. F′ is piecewise linear and rising.
// Passing a difference of strength μ clips F′ to [−μ, μ], which removes knots from both ends and adds one to each.
// On the way back, each coordinate is the next one, clamped to where F′ was not clipped.
func (p *tv) denoise(dst, v []float64, t float64, first int) {
	n := len(v)
	if n <= 1 || t*p.lambda.All == 0 && p.lambda.Each == nil {
		copy(dst, v)
		return
	}
	lowest, highest := v[0], v[0]
	for _, z := range v {
		lowest, highest = min(lowest, z), max(highest, z)
	}
	if !(highest-lowest <= math.MaxFloat64) {
		linalg.Scale(dst, math.NaN(), v)
		return
	}
	origin := scalar.Clamp(0, lowest, highest) // a common offset would only cost digits
	knots, floors, ceilings := p.knots, dst, p.ceilings
	head, tail := n, n // the knots are knots[head:tail]
	mu := 0.0
	for i, z := range v {
		left := knot{rate: 1, offset: -(z - origin) - mu}
		right := knot{rate: 1, offset: -(z - origin) + mu}
		if mu = 0; i < n-1 {
			// No partial sum of residuals exceeds the second term, so a larger μ changes nothing but the rounding.
			mu = min(t*p.lambda.At(first+i), float64(min(i+1, n-1-i))*(highest-lowest))
		}
		for ; head < tail && left.rate*knots[head].at+left.offset < -mu; head++ {
			left.rate, left.offset = left.rate+knots[head].rate, left.offset+knots[head].offset
		}
		for ; head < tail && right.rate*knots[tail-1].at+right.offset > mu; tail-- {
			right.rate, right.offset = right.rate-knots[tail-1].rate, right.offset-knots[tail-1].offset
		}
		floors[i], ceilings[i] = (-mu-left.offset)/left.rate, (mu-right.offset)/right.rate
		head, tail = head-1, tail+1
		knots[head] = knot{floors[i], left.rate, left.offset + mu}
		knots[tail-1] = knot{ceilings[i], -right.rate, mu - right.offset}
	}
	z := floors[n-1]
	for i := n - 1; i >= 0; i-- {
		z = scalar.Clamp(z, floors[i], ceilings[i])
		dst[i] = z + origin
	}
}

func (p *tv) Modulus(context.Context, framework.Region) framework.Constant { return scalar.Proved(0) }
func (p *tv) Homogeneous() bool                                            { return true }

func (p *tv) Scaled(factor float64) framework.Penalty { return &tv{strength: p.times(factor)} }

func (p *tv) Expression(x []expr.Expr) (sum expr.Expr, err error) {
	for i := 1; i < len(x); i++ {
		sum = sum.Add(x[i].Sub(x[i-1]).Abs().Times(p.lambda.At(i - 1)))
	}
	return sum, nil
}

// Composition is l1 of the differences.
func (p *tv) Composition(n int) (norm any, differences linalg.Matrix) {
	var is, js []int32
	var values []float64
	for i := range int32(n - 1) {
		is, js, values = append(is, i, i), append(js, i, i+1), append(values, -1, 1)
	}
	return &elasticNet{p.strength, 1}, linalg.NewSparse(max(n-1, 1), n, is, js, values)
}
