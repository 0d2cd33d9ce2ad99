package model

import "github.com/phirun/phirun/framework/linalg"

// These interfaces are those of package framework, which documents them. They mention only plain values, so a user's
// component satisfies them as it is.
type (
	Objective interface {
		Eval(x, slope []float64) (float64, error)
	}
	Penalty interface {
		Objective
		Prox(dst, v []float64, t float64) error
	}
	Set interface {
		Project(dst, v []float64) error
	}
	TwiceDifferentiable interface {
		HessianProduct(dst, x, d []float64) error
	}
	Quadratic interface {
		Form() (q linalg.Matrix, c []float64, constant float64)
	}
	LinearModel interface {
		Design() linalg.Design
		Loss(i int, z float64) (value, slope, curvature float64)
		LossCurvature(i int) (least, most float64)
	}
	Separable interface {
		ValueAt(i int, z float64) float64
		MinimizeAt(i int, x, v, w, lower, upper float64) float64
	}
	Homogeneous interface{ Homogeneous() bool }
	Box         interface {
		Interval(i int) (lower, upper float64)
	}
	Ball interface {
		Ball() (center []float64, radius float64, hollow bool)
	}
	ConvexSet interface{ Convex() bool }
	Container interface{ Contains(x []float64) bool }
	Extremal  interface {
		MinimizeConcave(dst, x, v []float64, a float64) bool
	}
)
