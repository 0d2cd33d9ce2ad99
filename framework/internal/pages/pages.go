// Package pages allocates the large slices that numerical work streams through.
package pages

import "unsafe"

// Make is make for a slice that may be large enough to gain from huge pages.
func Make[T int | int32 | float64](n int) []T {
	s := make([]T, n)
	if size := n * int(unsafe.Sizeof(s[0])); size >= 2<<20 {
		preferHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
	return s
}
