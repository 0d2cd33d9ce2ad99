package branch

import "testing"

// parabola bounds (x − 1/3)² on an interval by its value at the middle, less the Lipschitz constant 2 times the radius.
type parabola struct{ splits int }

func (*parabola) Bound(n [2]float64) (float64, bool) {
	middle := (n[0] + n[1]) / 2
	return (middle-1.0/3)*(middle-1.0/3) - (n[1] - n[0]), n[1] > 0
}

func (p *parabola) Split(n [2]float64) [][2]float64 {
	p.splits++
	middle := (n[0] + n[1]) / 2
	return [][2]float64{{n[0], middle}, {middle, n[1]}}
}

func TestTheBoundRisesToTheMinimumWithinTheBudget(t *testing.T) {
	for splits, atLeast := range map[int]float64{0: -1, 10: -0.1, 1000: -1e-4} {
		var p parabola
		least, found := Search(&p, [2]float64{0, 1}, splits)
		if !found || least > 0 || least < atLeast || p.splits != splits {
			t.Errorf("%d splits of %d gave %v, %v", p.splits, splits, least, found)
		}
	}
	if _, found := Search(&parabola{}, [2]float64{-2, -1}, 10); found {
		t.Error("an empty root has a bound")
	}
}
