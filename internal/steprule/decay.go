package steprule

import (
	"math"

	"github.com/phirun/phirun/framework/linalg"
)

// Decay picks subgradient steps with no tuning. It holds the length of the step for a stage, and halves it after a
// stage that went nowhere, which converges linearly on a sharp problem if the stages are long enough. When the
// length has vanished, it restarts with stages twice as long. Polyak's step to the floor caps the length.
type Decay struct {
	// Rounds limits the restarts. 0 means until one brings nothing.
	Rounds int

	length, first  float64
	stage, taken   int
	round          int
	best           float64
	stageBest      float64
	roundBest      float64
	anchor, origin []float64
}

// Next returns the size of the step from x, where the value lies height above the floor.
func (d *Decay) Next(x, v []float64, value, height float64) float64 {
	if d.stage == 0 {
		d.length = max(linalg.Norm(x), 1) / 4
		d.first, d.stage = d.length, 16
		d.best, d.stageBest, d.roundBest = math.Inf(1), value, value
		d.anchor, d.origin = append(d.anchor, x...), append(d.origin, x...)
	}
	steepness := linalg.Norm(v)
	if !(steepness > 0 && steepness < math.Inf(1)) {
		return d.length
	}
	d.best = min(d.best, value)
	if d.taken++; d.taken >= d.stage {
		d.endStage(x, steepness)
	}
	if polyak := height / steepness; polyak > 0 && polyak < d.length {
		return polyak / steepness
	}
	return max(d.length/steepness, 1e-300)
}

func (d *Decay) endStage(x []float64, steepness float64) {
	path := float64(d.taken) * d.length
	switch {
	case linalg.Distance(x, d.anchor) > path/2 && d.best < d.stageBest:
		d.length *= 4
	case !(d.stageBest-d.best > d.length*steepness/8):
		d.length /= 2
	}
	d.taken, d.stageBest = 0, d.best
	copy(d.anchor, x)
	if d.length > 1e-16*max(linalg.Norm(x), 1e-6*d.first) {
		return
	}
	d.round++
	if gain := d.roundBest - d.best; !(gain > 1e-13*math.Abs(d.best)) || d.Rounds > 0 && d.round >= d.Rounds {
		d.length, d.stage = d.length*1e-6, math.MaxInt
		return
	}
	d.length, d.stage, d.roundBest = linalg.Distance(x, d.origin)/8, 2*d.stage, d.best
	copy(d.origin, x)
}
