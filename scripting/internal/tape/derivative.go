package tape

import "math"

// times is the chain rule's product, in which zero wins over infinity and NaN: what has no effect on the value has
// none on the slope. That gives √(x²) the slope 0 at 0.
func times(g, d float64) float64 {
	if p := g * d; p == p || g != 0 && d != 0 {
		return p
	}
	return 0
}

// pull returns what the adjoint g of out = op(a, b) adds to the adjoints of a and b.
func pull(op Op, a, b, out, g float64) (ga, gb float64) {
	if op.Unary() {
		if op == Sqrt && a == 0 {
			return atRoot(g), 0
		}
		return times(g, derivative(op, a, out)), 0
	}
	var da, db float64
	switch op {
	case Add:
		return g, g
	case Sub:
		return g, -g
	case Mul:
		da, db = b, a
	case Div:
		da, db = 1/b, -out/b
	case Mod:
		da, db = 1, -math.Floor(a/b)
	case Fmod:
		da, db = 1, -math.Round((a-out)/b)
	case Pow, powConstant:
		if a == 0 && b > 0 && b < 1 {
			return atRoot(g), 0
		}
		da = times(b, power(a, b-1))
		if op == Pow && a != 0 {
			db = times(out, math.Log(a))
		}
	case Atan2:
		if h := math.Hypot(a, b); h != 0 {
			da, db = b/h/h, -a/h/h
		}
	case Ldexp:
		da = ldexp(1, b)
	case Max, Min:
		// A tie is shared, so that max(x, 0) + min(x, 0) has the slope 1 at 0 as well.
		switch {
		case a == b:
			da, db = 0.5, 0.5
		case out == b:
			db = 1
		default:
			da = 1
		}
	}
	return times(g, da), times(g, db)
}

// isRoot reports an operation whose graph is vertical at 0.
func isRoot(op Op, exponent float64) bool {
	return op == Sqrt || (op == Pow || op == powConstant) && exponent > 0 && exponent < 1
}

// atRoot pulls g back through a root at 0, whose graph is vertical there. The root has its minimum at 0, so 0 is a
// valid slope for it. Its negative has no finite one, and 0 would pass that point off as stationary.
func atRoot(g float64) float64 {
	if g >= 0 {
		return 0
	}
	return g * math.Inf(1)
}

func derivative(op Op, a, out float64) float64 {
	switch op {
	case Neg:
		return -1
	case Abs:
		if a == 0 {
			return 0
		}
		return math.Copysign(1, a)
	case Sqrt:
		return 0.5 / out
	case Exp:
		return out
	case Expm1:
		return math.Exp(a)
	case Log:
		return 1 / a
	case Log1p:
		return 1 / (1 + a)
	case Log10:
		return math.Log10E / a
	case Sin:
		return math.Cos(a)
	case Cos:
		return -math.Sin(a)
	case Tan:
		return 1 + out*out
	case Asin:
		return 1 / math.Sqrt((1-a)*(1+a))
	case Acos:
		return -1 / math.Sqrt((1-a)*(1+a))
	case Atan:
		return 1 / (1 + a*a)
	case Sinh:
		return math.Cosh(a)
	case Cosh:
		return math.Sinh(a)
	case Tanh:
		return squared(1 / math.Cosh(a))
	case Deg:
		return 1 / radiansPerDegree
	case Rad:
		return radiansPerDegree
	case Mantissa:
		return ldexp(1, -functions[Exponent](a))
	case square:
		return 2 * a
	case Fraction, identity:
		return 1
	}
	return 0
}
