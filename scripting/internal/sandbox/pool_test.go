package sandbox

import (
	"runtime"
	"strings"
	"testing"
	"time"

	lua "github.com/yuin/gopher-lua"
)

func TestMachinesShareTheProcessMemory(t *testing.T) {
	script, err := Compile("s.lua", "local kept return function() kept = phi.zeros(5e5) for i = 1, 20 do phi.zeros(1e5) end end", false)
	if err != nil {
		t.Fatal(err)
	}
	shared := &pool{capacity: func() int64 { return 12 << 20 }}
	holdFourMegabytes := func() (*Machine, error) {
		m, fn, err := script.Start(Config{Context: t.Context(), CallTime: time.Minute, Memory: 8 << 20})
		if err != nil {
			t.Fatal(err)
		}
		m.pool = shared
		_, err = m.Call(fn.(*lua.LFunction))
		return m, err
	}
	for range 6 {
		if _, err := holdFourMegabytes(); err != nil {
			t.Fatalf("finished machines still count: %v", err)
		}
	}
	var running []*Machine
	for len(running) < 6 && err == nil {
		var m *Machine
		m, err = holdFourMegabytes()
		running = append(running, m)
	}
	if len(running) != 3 || err == nil || !strings.Contains(err.Error(), "joint memory limit of 12 MiB") {
		t.Errorf("machine %d ends with %v", len(running), err)
	}
	runtime.KeepAlive(running)
}
