package linalg

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func bySize(b *testing.B, sizes []int, prepare func(random *rand.Rand, n int) func()) {
	for _, n := range sizes {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			call := prepare(rand.New(rand.NewPCG(1, 1)), n)
			call()
			for b.Loop() {
				call()
			}
		})
	}
}

func randomDense(random *rand.Rand, n int) *Dense { return NewDense(n, n, normals(random, n*n)) }

// randomSparse has ten entries a row on average.
func randomSparse(random *rand.Rand, n int) *Sparse {
	i, j := make([]int32, 10*n), make([]int32, 10*n)
	for k := range i {
		i[k], j[k] = random.Int32N(int32(n)), random.Int32N(int32(n))
	}
	return NewSparse(n, n, i, j, normals(random, len(i)))
}

func multiplying(random *rand.Rand, n int, product func(dst, x []float64)) func() {
	dst, x := make([]float64, n), normals(random, n)
	return func() { product(dst, x) }
}

func BenchmarkVectors(b *testing.B) {
	bySize(b, []int{5, 1000, 1e6}, func(random *rand.Rand, n int) func() {
		return multiplying(random, n, func(dst, x []float64) { AddScaled(dst, x, 1/Norm(x), x) })
	})
}

func BenchmarkSymmetric(b *testing.B) {
	bySize(b, []int{5, 20, 200, 400, 1000, 4000}, func(random *rand.Rand, n int) func() {
		return multiplying(random, n, SymmetricPart(randomDense(random, n)).MulVec)
	})
}

func BenchmarkDense(b *testing.B) {
	bySize(b, []int{1000, 2200}, func(random *rand.Rand, n int) func() { return multiplying(random, n, randomDense(random, n).MulVec) })
}

func BenchmarkDenseTransposed(b *testing.B) {
	bySize(b, []int{1000, 2200}, func(random *rand.Rand, n int) func() { return multiplying(random, n, randomDense(random, n).MulVecT) })
}

func BenchmarkSparse(b *testing.B) {
	bySize(b, []int{1e4, 1e5, 1e6}, func(random *rand.Rand, n int) func() { return multiplying(random, n, randomSparse(random, n).MulVec) })
}

func BenchmarkSparseTransposed(b *testing.B) {
	bySize(b, []int{1e4, 1e6}, func(random *rand.Rand, n int) func() { return multiplying(random, n, randomSparse(random, n).MulVecT) })
}

func BenchmarkSymmetricPart(b *testing.B) {
	bySize(b, []int{2000}, func(random *rand.Rand, n int) func() {
		a := randomDense(random, n)
		return func() { SymmetricPart(a) }
	})
}

func BenchmarkGram(b *testing.B) {
	bySize(b, []int{100, 1000}, func(random *rand.Rand, n int) func() {
		a, columns, dst := NewDense(1000, 5000, normals(random, 5e6)), random.Perm(5000)[:n], make([]float64, n*n)
		return func() { a.Gram(dst, columns, columns, nil) }
	})
}

func BenchmarkCholesky(b *testing.B) {
	bySize(b, []int{5, 100, 500, 2000, 5000}, func(random *rand.Rand, n int) func() {
		a, c := SymmetricPart(randomDense(random, n)), new(Cholesky)
		return func() {
			if !c.Factor(b.Context(), a, float64(n)) {
				b.Fatal("refused")
			}
		}
	})
}
