package framework_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/phirun/phirun/framework"
)

var specimenFactor = flag.Int("specimens", 1, "multiplies the number of random problems that the bounds are tried on")

var (
	specimenPenalties = []string{
		"none", "none", "none", "l1", "l1", "l2", "elastic_net", "l0", "l_half", "mcp", "mcp", "scad", "log_sum",
		"capped_l1", "binary", "group_l2", "tv",
	}
	specimenSets = []string{
		"none", "none", "none", "ball", "sphere", "box", "box", "open box", "nonnegative", "simplex", "l1_ball",
		"halfspace", "affine", "sparse",
	}
)

// anySpecimen combines any objective, penalty and set.
func anySpecimen(seed uint64) *specimen {
	s := newSpecimen(seed, 1+int(seed%3))
	s.drawObjective()
	s.drawPenalty(s.oneOf(specimenPenalties...))
	s.drawSet(s.oneOf(specimenSets...))
	return s
}

// quadraticSpecimen has a minimum that can be found exactly.
func quadraticSpecimen(seed uint64) *specimen {
	s := newSpecimen(seed, 1+int(seed%4))
	set := s.oneOf("ball", "sphere", "box", "simplex", "l1_ball")
	if set == "ball" || set == "sphere" {
		s = newSpecimen(seed, 1+int(seed%12))
	}
	s.drawQuadratic()
	s.drawSet(set)
	return s
}

// tally counts the outcomes of runs on specimens.
type tally struct {
	runs, bounded, global int
	// faults are the bounds above the minimum, and warnings what the runs themselves noticed.
	faults, warnings []string
}

func tallyOf(count int, draw func(seed uint64) *specimen) (t tally) {
	for seed := range uint64(count) {
		s := draw(seed)
		options := s.drawRun()
		result, err := framework.Solve(context.Background(), s.problem, options)
		if err != nil { // The box misses the penalty's domain.
			continue
		}
		t.runs++
		for _, warning := range result.Warnings {
			t.warnings = append(t.warnings, s.name+": "+warning)
		}
		if !result.LowerBound.Known() {
			continue
		}
		if t.bounded++; result.Verdict == framework.Global {
			t.global++
		}
		least := s.minimum()
		// Any feasible point is a witness, and along a narrow valley the solver finds lower ones than a grid.
		options.MaxIter, options.Certify, s.problem.Algorithm = 100, false, framework.Auto
		if other, err := framework.Solve(context.Background(), s.problem, options); err == nil && other.X != nil {
			least = min(least, s.feasibleValue(slices.Clone(other.X)))
		}
		// The slack is for the rounding of the witness's own value.
		if bound := result.LowerBound.Value; bound > least+0x1p-50*math.Abs(least) {
			t.faults = append(t.faults, fmt.Sprintf("%s: the bound %.17g lies above %.17g", s.name, bound, least))
		}
	}
	return t
}

func TestNoBoundLiesAboveTheMinimum(t *testing.T) {
	for name, draw := range map[string]func(uint64) *specimen{"any": anySpecimen, "quadratic": quadraticSpecimen} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tally := tallyOf(2000**specimenFactor, draw)
			for _, fault := range slices.Concat(tally.faults, tally.warnings) {
				t.Error(fault)
			}
			t.Logf("%d runs, %d with a bound, %d global", tally.runs, tally.bounded, tally.global)
			if 2*tally.bounded < tally.runs || 6*tally.global < tally.runs {
				t.Errorf("only %d of %d runs had a bound, and %d were global", tally.bounded, tally.runs, tally.global)
			}
		})
	}
}

// boastful is an objective that passes off a modulus as proved, though it is too small by shortfall.
type boastful struct {
	framework.Objective
	shortfall float64
}

func (b boastful) Smoothness() framework.Smoothness { return framework.Smooth }

func (b boastful) Modulus(ctx context.Context, region framework.Region) framework.Constant {
	modulus := b.Objective.(framework.WeaklyConvex).Modulus(ctx, region)
	modulus.Value -= b.shortfall
	return modulus
}

func TestThePropertyTestCatchesASmallModulus(t *testing.T) {
	for _, share := range []float64{0, 1e-6, 0.1} {
		tally := tallyOf(300, func(seed uint64) *specimen {
			s := quadraticSpecimen(seed)
			s.problem.Objective = boastful{s.problem.Objective, share * s.height / s.length / s.length}
			return s
		})
		if caught := len(tally.faults) > 0; caught != (share > 0) {
			t.Errorf("a modulus too small by %g of Q's size gave these faults: %q", share, tally.faults)
		}
		t.Logf("too small by %g: %d false bounds in %d runs", share, len(tally.faults), tally.runs)
	}
}

// mustClose solves specimens to the end and requires a proved global minimum of each.
func mustClose(t *testing.T, count int, draw func(seed uint64) *specimen, minimum func(*specimen) float64) {
	t.Helper()
	for seed := range uint64(count * *specimenFactor) {
		s := draw(seed)
		if s == nil {
			continue
		}
		options := framework.DefaultOptions()
		options.GapAbs = 1e-9 * s.height
		result, err := framework.Solve(context.Background(), s.problem, options)
		if err != nil {
			t.Fatalf("%s: %v", s.name, err)
		}
		if result.Verdict != framework.Global || result.LowerBound.Basis != framework.Proved {
			t.Errorf("%s: %s, %s, value %g, gap %g (%s) %s", s.name, result.Status, result.Verdict, result.Value, result.Gap,
				result.LowerBound.Basis, result.NoBound)
			continue
		}
		if result.Algorithm == "lanczos" && result.Status != framework.Converged {
			t.Errorf("%s: %s", s.name, result.Message)
		}
		if least := minimum(s); result.LowerBound.Value > least+0x1p-50*math.Abs(least) {
			t.Errorf("%s: the bound %.17g lies above %.17g", s.name, result.LowerBound.Value, least)
		}
	}
}

func TestEveryQuadraticOverABallEndsGlobal(t *testing.T) {
	t.Parallel()
	mustClose(t, 800, func(seed uint64) *specimen {
		n := 1 + int(seed%16)
		if seed%25 == 0 {
			n = 120
		}
		s := newSpecimen(seed, n)
		s.drawQuadratic()
		s.drawSet(s.oneOf("ball", "sphere"))
		return s
	}, (*specimen).byEigenvectors)
}

func TestConvexRegressionsCloseTheGap(t *testing.T) {
	t.Parallel()
	mustClose(t, 400, func(seed uint64) *specimen {
		s := newSpecimen(seed, 2+int(seed%12))
		loss := s.oneOf("least_squares", "logistic", "huber", "absolute")
		sets := []string{"none", "nonnegative", "box", "ball", "simplex", "l1_ball", "halfspace", "affine"}
		s.drawRegression(loss, 60+s.IntN(40), s.IntN(2) == 0)
		if s.dependent { // Nothing bounds a free coefficient along a dependence.
			return nil
		}
		s.drawPenalty(s.oneOf("none", "l1", "l1", "l2", "elastic_net", "group_l2", "tv"))
		if _, separable := s.problem.Penalty.(framework.Separable); separable {
			s.drawSet(s.oneOf("none", "none", "nonnegative", "open box"))
		} else if s.problem.Penalty == nil {
			s.drawSet(s.oneOf(sets...))
		}
		return s
	}, func(s *specimen) float64 {
		options := framework.DefaultOptions()
		options.Tol, options.MaxIter, options.Certify = 1e-14, 300, false
		result, _ := framework.Solve(context.Background(), s.problem, options)
		return s.feasibleValue(result.X)
	})
}
