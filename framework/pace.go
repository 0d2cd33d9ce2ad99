package framework

import (
	"math"

	"github.com/phirun/phirun/internal/numeric"
)

// A pace watches a descent method's progress. The residual is a backward error, so on an ill-conditioned problem it
// is small long before x is right: the method may stop only once its steps are small too.
type pace struct {
	r *run
	// patience is how many steps may pass without a new record of the value or the residual.
	patience, idle  int
	value, residual float64
	// began is the method's first step. passed is the step since which the residual has met tol, or −1, and the
	// value has stayed near passedValue.
	began, passed int
	passedValue   float64
}

func newPace(r *run, patience int) pace {
	return pace{r: r, patience: patience, value: math.Inf(1), residual: math.Inf(1), began: r.steps, passed: -1}
}

// exhausted is called before every step, and reports that progress has ended.
func (p *pace) exhausted() bool {
	r := p.r
	if p.idle++; r.at.feasible && r.at.value < p.value {
		p.idle, p.value = 0, r.at.value-4*numeric.Epsilon*math.Abs(r.at.value)
	}
	if r.row.Residual < p.residual {
		p.idle, p.residual = 0, r.row.Residual/2
	}
	return p.idle > p.patience
}

// settled is called when the residual meets tol.
func (p *pace) settled() bool {
	r := p.r
	if p.passed < 0 || r.at.value < p.passedValue-r.tol*math.Abs(p.passedValue) {
		p.passed, p.passedValue = r.steps, r.at.value
	}
	if r.row.Residual == 0 || r.steps-p.passed > p.patience+(p.passed-p.began)/4 {
		return true
	}
	return r.steps > p.began && r.gauge.near(r.at.x, r.next.x, 100*r.tol) // r.next still holds the iterate before.
}

// levelStep reports that values cannot tell r.next from r.at, and that the slopes do not say it overshot.
func (r *run) levelStep() bool {
	return r.next.value <= r.at.value+r.gauge.noise(r.at) &&
		(r.gauge.near(r.at.x, r.next.x, tinyStep) || r.next.value <= r.at.value+4*numeric.Epsilon*math.Abs(r.at.value)) &&
		r.gauge.residual(r.next) <= 4*r.gauge.residual(r.at)
}
