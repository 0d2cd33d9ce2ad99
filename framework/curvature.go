package framework

import (
	"math"

	"github.com/phirun/phirun/framework/linalg"
)

// differenceStep balances truncation and rounding in a central difference of slopes.
const differenceStep = 6e-6

// hessianProduct sets dst = ∇²f(x)·d, exactly if f can and otherwise by a central difference of slopes.
func hessianProduct(f Objective, dst, x, d []float64) error {
	if exact, ok := f.(TwiceDifferentiable); ok {
		return exact.HessianProduct(dst, x, d)
	}
	length := linalg.Dot(d, d)
	if f == nil || length == 0 {
		clear(dst)
		return nil
	}
	// The step follows the size of the coordinates that d moves.
	along := 0.0
	for i := range d {
		along += math.Abs(d[i] * x[i])
	}
	size := linalg.MaxNorm(x)
	if size == 0 {
		size = 1
	}
	step := differenceStep * max(along/length, 1e-4*size/math.Sqrt(length))
	moved, behind := make([]float64, len(x)), make([]float64, len(x))
	linalg.AddScaled(moved, x, step, d)
	if _, err := f.Eval(moved, dst); err != nil {
		return err
	}
	linalg.AddScaled(moved, x, -step, d)
	_, err := f.Eval(moved, behind)
	linalg.AddScaled(dst, dst, -1, behind)
	linalg.Scale(dst, 0.5/step, dst)
	return err
}

// symmetricOperator adapts a symmetric linear map in n variables.
type symmetricOperator struct {
	n     int
	apply func(dst, d []float64)
}

func (o symmetricOperator) Dims() (rows, cols int)   { return o.n, o.n }
func (o symmetricOperator) MulVec(dst, d []float64)  { o.apply(dst, d) }
func (o symmetricOperator) MulVecT(dst, d []float64) { o.apply(dst, d) }

// hessian is the objective's Hessian at x.
func (m *model) hessian(x []float64) symmetricOperator {
	return symmetricOperator{m.n, func(dst, d []float64) {
		m.interrupt()
		must(hessianProduct(m.f, dst, x, d))
	}}
}

// leastCurvature is the smallest eigenvalue of the objective's Hessian at x.
func (m *model) leastCurvature(x []float64) float64 {
	return linalg.LeastEigen(m.ctx, m.hessian(x), 1e-10, 1).Value
}
