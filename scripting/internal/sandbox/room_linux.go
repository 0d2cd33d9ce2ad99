package sandbox

import (
	"math"

	"golang.org/x/sys/unix"
)

// reservedAddresses is what a Go process maps before it has allocated anything, rounded up.
const reservedAddresses = 2 << 30

// processRoom is the machine's memory, or what `ulimit -v` leaves if that is less.
func processRoom() int64 {
	room := uint64(math.MaxInt64)
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		room = min(room, uint64(info.Totalram)*uint64(info.Unit)) //nolint:unconvert // It has 32 bits on some systems.
	}
	var addresses unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &addresses) == nil {
		room = min(room, max(addresses.Cur, reservedAddresses)-reservedAddresses)
	}
	return int64(room)
}
