package frameworktest

import (
	"context"
	"math"
	"slices"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

// A setProbe probes a set.
type setProbe struct {
	probe
	original, instance framework.Set
	// members[k] is the projection of points[k].
	points, members [][]float64
}

func newSetProbe(ctx context.Context, set framework.Set) *setProbe {
	s := &setProbe{probe: newProbe(ctx, "set"), original: set}
	if s.instance = instance(&s.probe, set); !s.broken {
		s.checkCapabilitiesKept(set, s.instance)
	}
	return s
}

// project returns the projection of v, or nil once the set is broken.
func (s *setProbe) project(v []float64) []float64 {
	nearest := make([]float64, len(v))
	if !allFinite(v) || !s.call("projection", nearest, v, func(v []float64) error { return s.instance.Project(nearest, v) }) {
		return nil
	}
	if !allFinite(nearest) {
		s.fail("projection", "of %v is %v, which is not finite", vector(v), vector(nearest))
		return nil
	}
	return nearest
}

// blur is the distance that may be rounding, or the tolerance of an iterative projection, among these points.
func blur(points ...[]float64) float64 {
	size := 0.0
	for _, x := range points {
		size += linalg.Norm(x)
	}
	return 1e-8*size + 1e-12
}

// outside returns how far x lies from the set, or 0 if that may be rounding.
func (s *setProbe) outside(x []float64, origins ...[]float64) float64 {
	nearest := s.project(x)
	if nearest == nil || linalg.Distance(x, nearest) <= blur(append(origins, x)...) {
		return 0
	}
	return linalg.Distance(x, nearest)
}

func (s *setProbe) test(g testDomain) {
	points := g.scatter(s.rng)
	for k := range s.trials("projection", len(points)*3/2) {
		v := points[k%len(points)]
		if k >= len(points) { // near the set, wherever that is
			member := s.members[s.rng.IntN(len(s.members))]
			v = along(member, math.Pow(10, -3*s.rng.Float64()), jitter(s.rng, member))
		}
		if nearest := s.project(v); nearest != nil {
			s.points, s.members = append(s.points, v), append(s.members, nearest)
			if moved := s.outside(nearest, v); moved > 0 {
				s.fail("projection", "is not idempotent: it takes %v to %v, and that to %v, at distance %v rather than 0",
					vector(v), vector(nearest), vector(s.project(nearest)), number(moved))
			}
		}
	}
	s.run("projection", s.checkNearest)
	s.run("membership", s.checkContainer)
	s.run("convexity", s.checkConvex)
	s.run("shape", s.checkShape)
	s.run("concave minimiser", s.checkExtremal)
	s.checkConcurrency(s.points[:min(len(s.points), 8)], func() (func([]float64) ([]float64, error), error) {
		fresh, err := framework.Instance(s.original, s.env())
		return func(v []float64) ([]float64, error) {
			nearest := make([]float64, len(v))
			return nearest, fresh.Project(nearest, v)
		}, err
	})
}

// neighbours returns points of the set around a member: towards a target, and at random.
func (s *setProbe) neighbours(member, towards []float64) (points [][]float64) {
	length := linalg.Norm(towards) / math.Sqrt(float64(len(member)))
	for _, h := range [...]float64{0.9, 0.3, 0.1, 1e-2, 1e-3} {
		points = append(points, s.project(along(member, h, towards)), s.project(along(member, h, jitter(s.rng, member))),
			s.project(along(member, h*length, jitter(s.rng, make([]float64, len(member))))))
	}
	return slices.DeleteFunc(points, func(y []float64) bool { return y == nil })
}

func (s *setProbe) checkNearest() {
	for k := range s.trials("projection", len(s.points)) {
		v, nearest := s.points[k], s.members[k]
		distance := linalg.Distance(v, nearest)
		for _, y := range slices.Concat(s.members, s.neighbours(nearest, minus(v, nearest))) {
			if other := linalg.Distance(v, y); other < distance-blur(v, nearest, y) {
				s.fault("projection", "is not the nearest point: it takes %v to %v, at distance %v, but %v is in the set at distance %v",
					vector(v), vector(nearest), number(distance), vector(y), number(other))
			}
		}
	}
}

func (s *setProbe) checkContainer() {
	container, ok := s.instance.(framework.Container)
	if !ok {
		return
	}
	contains := func(x []float64) (in bool) {
		s.call("membership", nil, x, func(x []float64) error { in = container.Contains(x); return nil })
		return in
	}
	for k := range s.trials("membership", len(s.points)) {
		v, nearest := s.points[k], s.members[k]
		if !contains(nearest) {
			s.fault("membership", "is denied to %v, the projection of %v", vector(nearest), vector(v))
		}
		for _, x := range [...][]float64{v, along(nearest, 1e-3, minus(v, nearest))} {
			if distance := linalg.Distance(x, nearest); distance > 100*blur(x) && contains(x) {
				s.fault("membership", "is granted to %v, which lies %v from the set", vector(x), number(distance))
			}
		}
	}
}

func (s *setProbe) checkConvex() {
	if convex, ok := s.instance.(framework.ConvexSet); !ok || !convex.Convex() {
		return
	}
	for k := range s.trials("convexity", len(s.members)) {
		x, y := s.members[k], s.members[s.rng.IntN(len(s.members))]
		if distance := s.outside(along(x, 0.5, minus(y, x)), x, y); distance > 0 {
			s.fault("convexity", "is declared, but the middle of %v and %v lies %v from the set", vector(x), vector(y), number(distance))
		}
	}
}

// checkShape compares the distances to the set with those to the box or ball that it claims to be.
func (s *setProbe) checkShape() {
	for k := range s.trials("shape", len(s.points)) {
		v, nearest := s.points[k], s.members[k]
		compare := func(shape string, distance float64) {
			if own := linalg.Distance(v, nearest); !(math.Abs(own-distance) <= blur(v, nearest)) {
				s.fault("shape", "is wrong: %v lies %v from the declared %s, but %v from its projection", vector(v), number(distance), shape, number(own))
			}
		}
		if box, ok := s.instance.(framework.Box); ok {
			clamped := slices.Clone(v)
			for i := range clamped {
				lower, upper := box.Interval(i)
				clamped[i] = min(max(v[i], lower), upper)
			}
			compare("box", linalg.Distance(v, clamped))
		}
		if ball, ok := s.instance.(framework.Ball); ok {
			center, radius, hollow := ball.Ball()
			if center == nil {
				center = make([]float64, len(v))
			}
			if excess := linalg.Distance(v, center) - radius; hollow {
				compare("sphere", math.Abs(excess))
			} else {
				compare("ball", max(excess, 0))
			}
		}
	}
}

func (s *setProbe) checkExtremal() {
	const property = "concave minimiser"
	extremal, ok := s.instance.(framework.Extremal)
	if !ok {
		return
	}
	for k := range s.trials(property, len(s.points)) {
		x, a := s.members[k], [...]float64{0, 1, 0.05, 20}[k%4]
		if k%3 == 0 {
			x = s.points[k]
		}
		v, best, found := jitter(s.rng, make([]float64, len(x))), make([]float64, len(x)), false
		if k%8 == 1 {
			clear(v)
		}
		s.call(property, nil, slices.Concat(x, v), func(both []float64) error {
			found = extremal.MinimizeConcave(best, both[:len(x):len(x)], both[len(x):], a)
			return nil
		})
		if !found {
			continue
		}
		if !allFinite(best) || s.outside(best) > 0 {
			s.fault(property, "for x = %v, v = %v and a = %v is %v, which is not in the set", vector(x), vector(v), a, vector(best))
		}
		cost := func(y []float64) float64 { d := minus(y, x); return linalg.Dot(v, d) - a*linalg.Dot(d, d) }
		downhill := along(minus(make([]float64, len(v)), v), 2*a, minus(best, x))
		for _, y := range slices.Concat(s.members, s.neighbours(best, downhill)) {
			if own, other := cost(best), cost(y); other < own-blur(best, y, x)*(linalg.Norm(v)+linalg.Norm(downhill)+a*blur(best, y)) {
				s.fault(property, "for x = %v, v = %v and a = %v is %v, where the parabola is %v, but %v gives %v",
					vector(x), vector(v), a, vector(best), number(own), vector(y), number(other))
			}
		}
	}
}
