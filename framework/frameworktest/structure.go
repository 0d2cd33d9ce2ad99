package frameworktest

import (
	"math"
	"reflect"
	"slices"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
)

var capabilities = []reflect.Type{
	reflect.TypeFor[framework.Penalty](), reflect.TypeFor[framework.Sized](), reflect.TypeFor[framework.WeaklyConvex](),
	reflect.TypeFor[framework.Floored](), reflect.TypeFor[framework.Differentiable](),
	reflect.TypeFor[framework.LipschitzSlope](), reflect.TypeFor[framework.TwiceDifferentiable](),
	reflect.TypeFor[framework.Quadratic](), reflect.TypeFor[framework.LinearModel](),
	reflect.TypeFor[framework.Regression](), reflect.TypeFor[framework.Separable](),
	reflect.TypeFor[framework.Homogeneous](), reflect.TypeFor[framework.Scalable](), reflect.TypeFor[framework.Box](),
	reflect.TypeFor[framework.Ball](), reflect.TypeFor[framework.ConvexSet](), reflect.TypeFor[framework.Container](),
	reflect.TypeFor[framework.Extremal](), reflect.TypeFor[framework.Starter](),
}

func (p *probe) checkCapabilitiesKept(original, fresh any) {
	if fresh == nil {
		p.fail("instance", "is nil")
		return
	}
	for _, capability := range capabilities {
		if reflect.TypeOf(original).Implements(capability) && !reflect.TypeOf(fresh).Implements(capability) {
			p.fault("instance", "of type %T is not a %v, though %T is", fresh, capability, original)
		}
	}
}

func (f *function) checkQuadratic() {
	const property = "quadratic form"
	quadratic, ok := f.instance.(framework.Quadratic)
	if !ok {
		return
	}
	q, c, constant := quadratic.Form()
	for k := range f.trials(property, len(f.samples)) {
		s := f.samples[k]
		product, slope := make([]float64, len(s.x)), make([]float64, len(s.x))
		q.MulVec(product, s.x)
		copy(slope, c)
		value := linalg.Dot(s.x, product) + linalg.Dot(s.x, slope) + constant
		size := absDot(s.x, product) + absDot(s.x, slope)
		linalg.AddScaled(slope, slope, 2, product)
		if !agree(value, s.value, size+math.Abs(constant)) {
			f.fault(property, "gives %v at x = %v, but the value is %v", number(value), vector(s.x), number(s.value))
		}
		if linalg.Distance(slope, s.slope) > leeway*(linalg.Norm(product)+linalg.Norm(c)+f.typical/magnitude(linalg.Norm(s.x))) {
			f.fault(property, "gives 2Qx + c = %v at x = %v, but the slope is %v; Q must be symmetric",
				vector(slope), vector(s.x), vector(s.slope))
		}
	}
}

func (f *function) checkLinearModel() {
	const property = "linear model"
	model, ok := f.instance.(framework.LinearModel)
	if !ok {
		return
	}
	design := model.Design()
	rows, cols := design.Dims()
	if cols != len(f.domain.start) {
		f.fault(property, "has a design of %d columns for %d variables", cols, len(f.domain.start))
		return
	}
	f.checkDesign(design)
	predictions := make([]float64, rows)
	for k := range f.trials(property, len(f.samples)) {
		s, sum := f.samples[k], 0.0
		design.MulVec(predictions, s.x)
		for i, z := range predictions {
			value, _, _ := model.Loss(i, z)
			sum += value
		}
		if !f.matches(s, sum) {
			f.fault(property, "is wrong at x = %v: the losses add up to %v, but the value is %v", vector(s.x), number(sum), number(s.value))
		}
		for _, i := range someCoordinates(f.rng, rows, 3) {
			f.checkLoss(model, i, predictions[i])
		}
	}
}

func (f *function) checkLoss(model framework.LinearModel, i int, z float64) {
	const property = "linear model"
	derivatives := func(z float64) [3]float64 {
		value, slope, curvature := model.Loss(i, z)
		return [...]float64{value, slope, curvature}
	}
	here, unit := derivatives(z), magnitude(z)
	if here[0] < 0 {
		f.fault(property, "has the negative loss %v in row %d at %v", number(here[0]), i+1, number(z))
	}
	if least, most := model.LossCurvature(i); here[2] < least-leeway*math.Abs(least) || here[2] > most+leeway*math.Abs(most) {
		f.fault(property, "has the curvature %v in row %d at %v, outside its bounds %v and %v",
			number(here[2]), i+1, number(z), number(least), number(most))
	}
	for order, name := range [...]string{"slope", "curvature"} {
		c := curve{
			at:    func(h float64) float64 { return derivatives(z + h*unit)[order] },
			value: here[order], claim: unit * here[order+1], size: math.Abs(here[order]) + math.Abs(z*here[order+1]),
		}
		c.blind = leeway * magnitude(c.size)
		if derivative, wrong := c.refute(); wrong {
			f.fault(property, "has the %s %v in row %d at %v, but finite differences give %.7g",
				name, number(here[order+1]), i+1, number(z), derivative/unit)
		}
	}
}

// checkDesign compares the other products of a design with the columns that MulVec gives.
func (f *function) checkDesign(design linalg.Design) {
	rows, cols := design.Dims()
	chosen := someCoordinates(f.rng, cols, 4)
	columns := make([][]float64, len(chosen))
	for k, j := range chosen {
		columns[k] = make([]float64, rows)
		design.MulVec(columns[k], with(make([]float64, cols), j, 1))
	}
	random := make([]float64, rows)
	for i := range random {
		random[i] = 0.5 + f.rng.Float64()
	}
	gram, squares, transposed := make([]float64, len(chosen)*len(chosen)), make([]float64, cols), make([]float64, cols)
	compare := func(method string, j int, got float64, left, right []float64) {
		if want := linalg.Dot(left, right); !agree(got, want, linalg.Norm(left)*linalg.Norm(right)) {
			f.fault("linear model", "has a design whose %s gives %v for column %d, but MulVec implies %v", method, number(got), j+1, number(want))
		}
	}
	design.MulVecT(transposed, random)
	for _, weights := range [...][]float64{nil, random} {
		design.Gram(gram, chosen, chosen, weights)
		design.ColumnSquares(squares, weights)
		for k, j := range chosen {
			weighted := slices.Clone(columns[k])
			for i, w := range weights {
				weighted[i] *= w
			}
			compare("MulVecT", j, transposed[j], columns[k], random)
			compare("ColumnSquares", j, squares[j], weighted, columns[k])
			for l := range chosen {
				compare("Gram", j, gram[k*len(chosen)+l], weighted, columns[l])
			}
		}
	}
}

func (f *function) checkRegression() {
	const property = "coefficients"
	regression, ok := f.instance.(framework.Regression)
	if !ok {
		return
	}
	x := f.samples[len(f.samples)-1].x
	var names []string
	var values []float64
	f.call(property, nil, x, func(x []float64) error { names, values = regression.Coefficients(x); return nil })
	switch {
	case len(names) != len(x) || len(values) != len(x):
		f.fault(property, "have %d names and %d values for %d variables", len(names), len(values), len(x))
	case len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names):
		f.fault(property, "repeat a name")
	case regression.Intercept() && names[len(names)-1] != "intercept":
		f.fault(property, "end with %q, not with \"intercept\"", names[len(names)-1])
	}
}

func (f *function) checkHomogeneous() {
	const property = "homogeneity"
	if h, ok := f.instance.(framework.Homogeneous); !ok || !h.Homogeneous() {
		return
	}
	for k := range f.trials(property, len(f.samples)) {
		s := f.samples[k]
		for _, factor := range [...]float64{0, 0.25, 8} {
			if value := f.value(along(make([]float64, len(s.x)), factor, s.x)); !agree(value, factor*s.value, factor*absDot(s.x, s.slope)) {
				f.fault(property, "is declared, but the value is %v at x = %v and %v at %v·x", number(s.value), vector(s.x), number(value), factor)
			}
		}
		other := f.samples[f.rng.IntN(len(f.samples))]
		if value := f.value(along(s.x, 1, other.x)); value > s.value+other.value+f.noise(s)+f.noise(other) {
			f.fault(property, "includes convexity, but the values at x = %v and y = %v add up to %v, and x + y has %v",
				vector(s.x), vector(other.x), number(s.value+other.value), number(value))
		}
	}
}

// checkScalable tests what holds however λ enters: scaling up and down again changes nothing, nor does it touch the original.
func (f *function) checkScalable() {
	scalable, ok := f.instance.(framework.Scalable)
	if !ok {
		return
	}
	doubled := scalable.Scaled(2)
	f.checkCapabilitiesKept(f.instance, doubled)
	again, ok := doubled.(framework.Scalable)
	if !ok {
		return
	}
	for k := range f.trials("scaling", len(f.samples)) {
		s := f.samples[k]
		if value := f.value(s.x); !f.matches(s, value) {
			f.fault("scaling", "changes the original: its value at x = %v was %v and is %v", vector(s.x), number(s.value), number(value))
		}
	}
	restored := instance(&f.probe, again.Scaled(0.5))
	for k := range f.trials("scaling", len(f.samples)) {
		s := f.samples[k]
		if value, err := restored.Eval(slices.Clone(s.x), nil); err != nil || !f.matches(s, value) {
			f.fault("scaling", "by 2 and then by ½ changes the value at x = %v from %v to %v", vector(s.x), number(s.value), number(value))
		}
	}
}
