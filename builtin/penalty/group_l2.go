package penalty

import (
	"context"
	"math"
	"slices"

	"github.com/phirun/phirun/builtin/internal/scalar"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/expr"
)

func init() {
	framework.Penalties.Register(define("group_l2", "Σ λ‖x_group‖ over the groups", "group",
		[]framework.Param{{
			Name: "groups", Kind: framework.Groups,
			Doc: "disjoint lists of coordinates, counted from 1; a coordinate in none is free",
		}},
		newGroupL2))
}

// groupL2 is Σ λ_g‖x_g‖ over disjoint groups g.
type groupL2 struct {
	strength
	groups [][]int // counted from 0
	last   int     // the largest coordinate, counted from 1
	// owners has the group of each coordinate, counted from 1.
	owners map[int]int
}

func newGroupL2(lambda strength, args framework.Args) (framework.Penalty, error) {
	owners := map[int]int{}
	p := &groupL2{strength: lambda, owners: owners}
	for g, members := range args.Groups("groups") {
		if len(members) == 0 {
			return nil, framework.KeyErrorf("groups", "group %d is empty", g+1)
		}
		group := slices.Clone(members)
		for k, i := range members {
			switch owner, taken := owners[i]; {
			case i < 1:
				return nil, framework.KeyErrorf("groups", "group %d has coordinate %d, but they count from 1", g+1, i)
			case taken && owner == g:
				return nil, framework.KeyErrorf("groups", "group %d lists coordinate %d twice", g+1, i)
			case taken:
				return nil, framework.KeyErrorf("groups",
					"groups %d and %d overlap in coordinate %d, and overlapping groups have no exact prox", owner+1, g+1, i)
			}
			owners[i], group[k], p.last = g, i-1, max(p.last, i)
		}
		p.groups = append(p.groups, group)
	}
	if len(p.groups) == 0 {
		return nil, framework.KeyErrorf("groups", "has no group")
	}
	if n := len(lambda.lambda.Each); n > 0 && n != len(p.groups) {
		return nil, framework.KeyErrorf("lambda", "has %d entries, but needs one for each of the %d groups", n, len(p.groups))
	}
	return p, nil
}

// Dim is 0, because further coordinates may follow the last group.
func (p *groupL2) Dim() int { return 0 }

// CheckDim refuses too few variables. Problem.Validate calls it.
func (p *groupL2) CheckDim(n int) error {
	if n < p.last {
		return framework.KeyErrorf("groups", "names coordinate %d, but the penalty sees only %d variables", p.last, n)
	}
	return nil
}

// groupNorm returns ‖x_group‖ without overflow or underflow.
func groupNorm(x []float64, group []int) float64 {
	sum := 0.0
	for _, i := range group {
		sum += x[i] * x[i]
	}
	if !(sum < 1e-280 || sum > 1e280) {
		return math.Sqrt(sum)
	}
	norm := 0.0
	for _, i := range group {
		if x[i] != 0 {
			norm = math.Hypot(norm, x[i])
		}
	}
	return norm
}

func (p *groupL2) Eval(x, slope []float64) (float64, error) {
	if err := p.CheckDim(len(x)); err != nil {
		return math.NaN(), err
	}
	clear(slope)
	sum := 0.0
	for g, group := range p.groups {
		lambda, norm := p.lambda.At(g), groupNorm(x, group)
		sum += lambda * norm
		if slope == nil || norm == 0 {
			continue
		}
		for _, i := range group {
			slope[i] = lambda * (x[i] / norm)
		}
	}
	return sum, nil
}

// Prox shortens each group by tλ.
func (p *groupL2) Prox(dst, v []float64, t float64) error {
	if err := p.CheckDim(len(v)); err != nil {
		return err
	}
	copy(dst, v)
	for g, group := range p.groups {
		norm, threshold := groupNorm(v, group), t*p.lambda.At(g)
		factor := (norm - threshold) / norm
		for _, i := range group {
			if dst[i] *= factor; norm <= threshold {
				dst[i] = 0
			}
		}
	}
	return nil
}

func (p *groupL2) Modulus(context.Context, framework.Region) framework.Constant {
	return scalar.Proved(0)
}

func (p *groupL2) Homogeneous() bool { return true }

func (p *groupL2) LeastSlope(i int) float64 {
	if g, ok := p.owners[i+1]; ok {
		return p.lambda.At(g)
	}
	return 0
}

func (p *groupL2) Scaled(factor float64) framework.Penalty {
	return &groupL2{p.times(factor), p.groups, p.last, p.owners}
}

func (p *groupL2) Expression(x []expr.Expr) (sum expr.Expr, err error) {
	if err := p.CheckDim(len(x)); err != nil {
		return sum, err
	}
	for g, group := range p.groups {
		var square expr.Expr
		for _, i := range group {
			square = square.Add(x[i].Pow(2))
		}
		sum = sum.Add(square.Pow(0.5).Times(p.lambda.At(g)))
	}
	return sum, nil
}
