package objective

import "github.com/phirun/phirun/framework"

func init() {
	registerRegression("least_squares", "‖Ax − b‖²/2m, for m rows", nil,
		func(framework.Args, *samples) (loss, error) { return squared{}, nil })
}

// squared is r²/2, for the residual r = z − b.
type squared struct{}

func (squared) at(z, b float64) (value, slope, curvature float64) {
	r := z - b
	return r * r / 2, r, 1
}

func (squared) curvature() (least, most float64) { return 1, 1 }
