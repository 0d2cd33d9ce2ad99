package linalg

import "math"

// Dot returns ⟨x, y⟩.
func Dot(x, y []float64) float64 {
	sum := 0.0
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// Norm returns the Euclidean length of x, without overflow or underflow. It is NaN if any entry is.
func Norm(x []float64) float64 {
	if s := Dot(x, x); s > 1e-280 && s < 1e280 {
		return math.Sqrt(s)
	}
	length := 0.0
	for _, v := range x {
		if math.IsNaN(v) {
			return v
		}
		length = math.Hypot(length, v)
	}
	return length
}

// MaxNorm returns the largest |xᵢ|. It is NaN if any entry is.
func MaxNorm(x []float64) float64 {
	largest := 0.0
	for _, v := range x {
		largest = max(largest, math.Abs(v))
	}
	return largest
}

// Distance returns ‖x − y‖, without overflow or underflow. It is NaN if any entry is.
func Distance(x, y []float64) float64 {
	length := 0.0
	for i, v := range x {
		if math.IsNaN(v - y[i]) {
			return math.NaN()
		}
		length = math.Hypot(length, v-y[i])
	}
	return length
}

// AddScaled sets dst = x + alpha·y. dst may be x or y.
func AddScaled(dst, x []float64, alpha float64, y []float64) {
	for i := range dst {
		dst[i] = x[i] + alpha*y[i]
	}
}

// Scale sets dst = alpha·x. dst may be x.
func Scale(dst []float64, alpha float64, x []float64) {
	for i := range dst {
		dst[i] = alpha * x[i]
	}
}
