package auto

import (
	"github.com/phirun/phirun/framework/internal/driver"
	"github.com/phirun/phirun/framework/internal/method"
)

// marquardtSteps is how long the Levenberg–Marquardt method may go on before the general ones take over.
const marquardtSteps = 2000

// byMarquardt serves a sum of squares within limits.
func (r *Solver) byMarquardt() *driver.Ending {
	m := method.NewMarquardt(&r.View)
	if m == nil || r.general {
		return nil
	}
	r.Algorithm, r.Stationarity.ModelSlope = marquardtName, m.Slope
	defer func() { r.Stationarity.ModelSlope = nil }()
	e := r.Within(marquardtSteps, func() *driver.Ending { return r.Drive(m) })
	if e.Open() {
		return nil
	}
	if e.Status == driver.Converged && m.Settled() && m.Determined() {
		r.confirmedAt = r.Steps()
	}
	return e
}
