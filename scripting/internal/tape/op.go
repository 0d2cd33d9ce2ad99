package tape

import "math"

// An Op is an operation on numbers.
type Op uint8

// Operations on two numbers.
const (
	Add Op = iota
	Sub
	Mul
	Div
	// Mod is Lua's a % b, and Fmod is C's.
	Mod
	Fmod
	Pow
	Atan2
	Ldexp
	Max
	Min
	// powConstant is Pow where the exponent needs no derivative.
	powConstant

	// Operations on one number.

	Neg
	Abs
	Sqrt
	Exp
	Expm1
	Log
	Log1p
	Log10
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Sinh
	Cosh
	Tanh
	Deg
	Rad
	Floor
	Ceil
	// Whole and Fraction are the two results of modf, and Mantissa and Exponent those of frexp.
	Whole
	Fraction
	Mantissa
	Exponent
	square
	identity

	// Comparisons, which a tape records as guards.

	Less
	LessEqual
	Equal
	identical

	// Reductions of a vector, or of two for Dot.

	Sum
	Dot
	Norm
	Largest
	Smallest

	// product multiplies by a matrix, and block marks an instruction that works on vectors.
	product
	block
)

// Unary reports whether the operation ignores its second operand.
func (op Op) Unary() bool { return op >= Neg && op <= identity || op >= Sum && op != Dot }

// rounds reports an operation whose result is a whole number.
func (op Op) rounds() bool { return op == Floor || op == Ceil || op == Whole || op == Exponent }

const radiansPerDegree = math.Pi / 180

var functions = [...]func(float64) float64{
	Neg: func(a float64) float64 { return -a },
	Abs: math.Abs, Sqrt: math.Sqrt, Exp: math.Exp, Expm1: math.Expm1, Log: math.Log, Log1p: math.Log1p, Log10: log10,
	Sin: math.Sin, Cos: math.Cos, Tan: math.Tan, Asin: math.Asin, Acos: math.Acos, Atan: math.Atan,
	Sinh: math.Sinh, Cosh: math.Cosh, Tanh: math.Tanh,
	Deg:   func(a float64) float64 { return a / radiansPerDegree },
	Rad:   func(a float64) float64 { return a * radiansPerDegree },
	Floor: math.Floor, Ceil: math.Ceil, Whole: math.Trunc, Fraction: fraction,
	Mantissa: func(a float64) float64 { mantissa, _ := math.Frexp(a); return mantissa },
	Exponent: func(a float64) float64 { _, exponent := math.Frexp(a); return float64(exponent) },
	square:   squared,
	identity: func(a float64) float64 { return a },
}

// Apply computes an operation on one or two numbers. Scripts and tapes both use it, so they agree to the last bit.
func Apply(op Op, a, b float64) float64 {
	switch op {
	case Add:
		return stored(a + b)
	case Sub:
		return stored(a - b)
	case Mul:
		return stored(a * b)
	case Div:
		return stored(a / b)
	case Mod:
		return a - float64(math.Floor(a/b)*b) // The conversion forbids a fused multiply-add.
	case Fmod:
		return math.Mod(a, b)
	case Pow, powConstant:
		return stored(power(a, b))
	case Atan2:
		return math.Atan2(a, b)
	case Ldexp:
		return ldexp(a, b)
	case Max, Min:
		if op == Max && b > a || op == Min && b < a {
			return b
		}
		return a
	}
	return functions[op](a)
}

// stored turns −0 into 0, as the Lua machine does with the result of + - * / ^ on plain numbers. Otherwise 1/(x·y)
// could change its sign under differentiation.
func stored(result float64) float64 { return float64(result) + 0 }

// Compare computes a comparison.
func Compare(op Op, a, b float64) bool {
	switch op {
	case Less:
		return a < b
	case LessEqual:
		return a <= b
	case Equal:
		return a == b
	}
	return math.Float64bits(a) == math.Float64bits(b)
}

// power is math.Pow, which the Lua machine uses for plain numbers. For a small whole exponent it does the same
// multiplications without the scaling.
func power(a, b float64) float64 {
	size, n := math.Abs(a), int(b)
	if float64(n) != b || n < 1 || n > 16 || !(size > 1e-18 && size < 1e18) {
		return math.Pow(a, b)
	}
	result := 1.0
	for ; n > 0; n, a = n>>1, a*a {
		if n&1 == 1 {
			result *= a
		}
	}
	return result
}

// squared is math.Pow(a, 2), which rounds twice where the result is subnormal.
func squared(a float64) float64 {
	if s := a * a; s > 1e-300 || a == 0 {
		return s
	}
	return math.Pow(a, 2) //nolint:staticcheck // a * a would differ.
}

// log10 is exact at powers of ten, as C's is and Go's is not, so that math.floor(math.log10(1000)) is 3.
func log10(a float64) float64 {
	result := math.Log10(a)
	if whole := math.Round(result); math.Abs(whole) <= 308 && math.Pow10(int(whole)) == a {
		return whole
	}
	return result
}

func fraction(a float64) float64 {
	if math.IsInf(a, 0) {
		return math.Copysign(0, a)
	}
	_, part := math.Modf(a)
	return part
}

func ldexp(a, exponent float64) float64 {
	if math.IsNaN(exponent) {
		return exponent
	}
	return math.Ldexp(a, int(max(-1e4, min(exponent, 1e4))))
}
