//go:build !linux

package sandbox

import "math"

// processRoom is unknown here, which leaves each machine to its own limit.
func processRoom() int64 { return math.MaxInt64 }
