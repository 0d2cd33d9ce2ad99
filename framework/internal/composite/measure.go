package composite

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phirun/phirun/framework/internal/model"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/numeric"
)

// measure describes the current point and its multipliers in s.last.
func (s *Solver) measure() {
	s.last = Answer{X: s.at.x, Y: s.y, Value: s.at.value}
	for k, b := range s.Blocks {
		if b.Restricts() {
			s.measureViolation(b, s.jacobians[k])
		}
	}
	// Where the multipliers are its subgradients, a penalty equals its envelope.
	penalties, envelopes := s.at.value-s.at.f-s.H.Eval(s.at.x, nil), 0.0
	for _, b := range s.Blocks {
		strength, y, next := 1.0, b.Of(s.y), b.Of(s.next)
		if !b.Convex { // Only a short prox stays near a stationary point.
			strength = 1e4
		}
		if own := s.envelope(b, s.at.c, s.y, strength, s.next, nil); b.Outer.Penalty != nil {
			envelopes += own
		}
		if strength > 1 {
			linalg.AddScaled(next, next, -1, y)
			linalg.AddScaled(next, y, 1/strength, next)
		}
	}
	excess := (penalties - envelopes) / (math.Abs(penalties) + s.height + 1e-6*math.Abs(s.at.value))
	s.last.Residual = max(s.change(s.next, 1), excess, min(s.innerResidual, s.dualResidual()))
}

// measureViolation divides each row's excess by the size of its terms, Σⱼ |∂ⱼcᵢ|·|xⱼ| and the limit. A variable counts
// with no more than the width of its limits, and one that is near 0 with a thousandth of its usual size.
//
// Terms may be far larger than the constant that they are to meet, as two timestamps are beside the seconds between them.
// So in a linear row they count as at most a thousand times that constant, or as what their rounding needs.
func (s *Solver) measureViolation(b *model.Block, jacobian linalg.Matrix) {
	const share = 1e-3
	values, nearest, scale := b.Of(s.at.c), b.Of(s.proxed), b.Of(s.rowScratch)
	if b.Outer.Project(nearest, values); linalg.Distance(nearest, values) == 0 {
		return
	}
	largest, size := cmp.Or(linalg.MaxNorm(s.at.x), math.Inf(1)), s.moved
	for j, z := range s.at.x {
		size[j] = s.sizeOf(j, z, share*s.floorOf(j, largest))
		size[j] = numeric.Larger(size[j], 1e-6*math.Abs(z)) // Rounding allows no better.
	}
	clear(scale)
	jacobian.Each(func(i, j int, v float64) { scale[i] += math.Abs(v) * size[j] })
	common := 0.0
	if !b.Outer.Coordinatewise {
		common = linalg.MaxNorm(scale)
	}
	for i, z := range values {
		excess := math.Abs(z - nearest[i])
		terms, constant := max(scale[i], common), nearest[i]
		if b.Offset != nil {
			constant -= b.Offset[i]
		}
		if b.Matrix != nil && b.Outer.Coordinatewise && math.Abs(constant) > 1e-13*terms {
			terms = min(terms, max(math.Abs(constant)/share, 1e-6*terms))
		}
		if violation := excess / (terms + math.Abs(constant) + excess); violation > s.last.Violation {
			s.last.Violation, s.last.Worst, s.last.Excess = violation, b.First+i, excess
		}
	}
}

// change is how far the rows lie from where their multipliers would stay as they are: the largest difference between
// those and the next ones, as a share of the row's reach and beyond its rounding.
func (s *Solver) change(next []float64, strength float64) (most float64) {
	for _, b := range s.Blocks {
		own := s.strengthOf(b, strength)
		for i := b.First; i < b.First+b.Outer.Dim; i++ {
			rounding := 2 * numeric.Epsilon * (s.terms[i] + math.Abs(s.at.c[i]))
			most = numeric.Larger((math.Abs(next[i]-s.y[i])/(own*s.weight[i])-rounding)/s.reach[i], most)
		}
	}
	return most
}

// dualResidual is the largest share of its size by which a proximal gradient step on the Lagrangian moves a variable.
// The step is shorter where the multipliers pull harder than the objective. It is +Inf unless h is convex and a sum over coordinates.
func (s *Solver) dualResidual() (most float64) {
	if !s.convexH {
		return math.Inf(1)
	}
	copy(s.gradient, s.at.slope)
	s.pull(s.gradient, s.y)
	pulls := s.moved
	clear(pulls)
	for k, b := range s.Blocks {
		if y := b.Of(s.y); b.Outer.Set != nil && linalg.MaxNorm(y) > 0 {
			s.jacobians[k].Each(func(i, j int, v float64) { pulls[j] += math.Abs(v * y[i]) })
		}
	}
	for j, z := range s.at.x {
		size := s.size[j]
		most = numeric.Larger(math.Abs(s.H.MinimizeAt(j, z, s.gradient[j], (s.heights[j]/size+pulls[j])/size/2)-z)/size, most)
	}
	return most
}

// Culprits names the row that the best point misses most, and those whose multipliers pull against it.
func (s *Solver) Culprits() string {
	const listed, share = 4, 1e-3
	name := func(row int) string {
		b := s.Blocks[slices.IndexFunc(s.Blocks, func(b *model.Block) bool { return row < b.First+b.Outer.Dim })]
		if b.Outer.Dim > 1 && b.Outer.Coordinatewise {
			return fmt.Sprintf("row %d of %s", row-b.First+1, b.Name)
		}
		return b.Name
	}
	a := &s.Best
	var others []string
	strongest := math.Abs(a.Y[a.Worst]) * s.reach[a.Worst]
	for _, b := range s.Blocks {
		for row := b.First; row < b.First+b.Outer.Dim && b.Restricts() && len(others) <= listed; row++ {
			if math.Abs(a.Y[row])*s.reach[row] > share*strongest && name(row) != name(a.Worst) && !slices.Contains(others, name(row)) {
				others = append(others, name(row))
			}
		}
	}
	text := fmt.Sprintf("the worst is %s, which is missed by %.3g", name(a.Worst), a.Excess)
	if len(others) > listed {
		others[listed] = "others"
	}
	if others != nil {
		return text + " and conflicts with " + strings.Join(others, ", ")
	}
	return text
}
