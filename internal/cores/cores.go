// Package cores counts the goroutines that are computing, so that runs, starts and kernel threads together never
// ask for more cores than the process has.
package cores

import (
	"runtime"
	"sync/atomic"
)

var (
	total = int32(runtime.GOMAXPROCS(0))
	busy  atomic.Int32
)

// Total is the number of cores that the process may use.
func Total() int { return int(total) }

// Enter counts the caller as computing, whether or not a core is free. Pair it with Leave.
func Enter() { busy.Add(1) }

// TryEnter is Enter if a core is free, and reports whether one was.
func TryEnter() bool {
	for {
		n := busy.Load()
		if n >= total {
			return false
		}
		if busy.CompareAndSwap(n, n+1) {
			return true
		}
	}
}

// Leave undoes Enter or a successful TryEnter.
func Leave() { busy.Add(-1) }

// Spare is the number of cores that nobody computes on, given that the caller does.
func Spare() int { return int(max(0, total-max(1, busy.Load()))) }
