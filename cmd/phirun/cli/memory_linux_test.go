package cli

import (
	"strings"
	"syscall"
	"testing"
)

func TestMemoryDoesNotGrowWithSteps(t *testing.T) {
	w := newWorkspace(t, strings.Replace(quickThenEndless, `script = "announce.lua"`, `type = "constant"`, 1))
	megabytes := func(steps string) int64 {
		cmd := w.command("phirun", "problems.toml", "--no-report", "--only", "endless", "--set", "max_iter="+steps)
		w.check(cmd.Run())
		w.expectMatch(`"iterations":`+steps+`,`, w.read("phirun-out/results.jsonl"))
		return int64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) >> 10 //nolint:unconvert // it has 32 bits on some processors
	}
	// Two million rows of a trace would take 200 MB.
	if short, long := megabytes("20000"), megabytes("2000000"); long > short+20 {
		t.Errorf("%d MB for 20,000 steps, and %d MB for 2,000,000", short, long)
	}
}
