package framework

func (r *run) auto(bool) *ending { return r.descend() }

func (r *run) descend() *ending {
	if r.f == nil {
		return newPaperStep(r, PPA, nil, AutoPolicy()).run(r, 0, 1)
	}
	if m := r.trustRegion(); m != nil {
		r.algorithm = "lanczos"
		return r.drive(m)
	}
	return newPaperStep(r, FB, plainSlope{}, AutoPolicy()).run(r, 0, 1)
}

// plainSlope selects aᶠ = 0.
type plainSlope struct{}

func (plainSlope) Select(*Selection) (float64, error) { return 0, nil }

func (r *run) panoc() *ending              { return r.descend() }
func (r *run) escapeAll(e *ending) *ending { return e }
func (r *run) tighten() *ending            { return r.descend() }
func (r *run) kinkResidual() float64       { return 1 }

// innerMaxIter limits a run that serves another.
const innerMaxIter = 10000

// minimize finds a local minimiser from x0 by a silent run of Auto.
func (m *model) minimize(x0 []float64, tol float64, maxIter int) (*run, *ending) {
	r := newRun(m, tol, maxIter)
	r.begin(x0)
	return r, r.descend()
}

// minimizeGlobally is minimize with all of Auto's ways out of a poor stationary point.
func (m *model) minimizeGlobally(x0 []float64, tol float64) (*run, *ending) {
	r := newRun(m, tol, innerMaxIter)
	r.begin(x0)
	return r, r.auto(true)
}
