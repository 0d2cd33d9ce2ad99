package sandbox_test

import (
	"context"
	"os/exec"
	"strings"
	"testing"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/scripting/internal/sandbox"
)

func config(ctx context.Context, printed *[]string) sandbox.Config {
	return sandbox.Config{
		Context: ctx, Seed: 1, CallTime: time.Minute, Memory: 256 << 20,
		Print: func(line string) { *printed = append(*printed, line) },
	}
}

// output runs a script and returns what it prints, with spaces between values and lines.
func output(t testing.TB, source string, traced bool) (string, error) {
	script, err := sandbox.Compile("s.lua", source, traced)
	if err != nil {
		return "", err
	}
	var printed []string
	_, _, err = script.Start(config(t.Context(), &printed))
	return spaced(strings.Join(printed, " ")), err
}

func spaced(text string) string { return strings.NewReplacer("\t", " ", "\n", " ").Replace(text) }

// An objective is a script that returns a function of x.
type objective struct {
	machine *sandbox.Machine
	fn      *lua.LFunction
}

func start(t testing.TB, source string, traced bool) objective {
	t.Helper()
	script, err := sandbox.Compile("s.lua", source, traced)
	if err != nil {
		t.Fatalf("%v in\n%s", err, source)
	}
	machine, fn, err := script.Start(config(t.Context(), new([]string)))
	if err != nil {
		t.Fatalf("%v in\n%s", err, source)
	}
	return objective{machine, fn.(*lua.LFunction)}
}

func (o objective) eval(x, slope []float64) (float64, error) {
	return o.machine.Evaluate(o.fn, lua.LNil, x, slope)
}

// realLua runs each program in Lua 5.1, and returns what it prints as output does, or "error".
func realLua(t *testing.T, programs []string) []string {
	t.Helper()
	path, err := exec.LookPath("lua5.1")
	if err != nil {
		t.Skip("lua5.1 is not installed, so nothing is compared with real Lua")
	}
	var driver strings.Builder
	driver.WriteString(`local function run(source)
		local words = {}
		local function print(...) for i = 1, select("#", ...) do words[#words + 1] = tostring((select(i, ...))) end end
		local chunk = loadstring(source)
		local env = setmetatable({ print = print }, { __index = _G })
		env._G = env
		io.write(chunk and pcall(setfenv(chunk, env)) and table.concat(words, " ") or "error", "\30")
	end
	`)
	for _, program := range programs {
		driver.WriteString("run([=====[\n" + program + "]=====])\n")
	}
	command := exec.CommandContext(t.Context(), path, "-")
	command.Stdin = strings.NewReader(driver.String())
	out, err := command.CombinedOutput()
	answers := strings.Split(spaced(string(out)), "\x1e")
	if err != nil || len(answers) != len(programs)+1 {
		t.Fatalf("lua5.1: %v: %.300s", err, out)
	}
	return answers[:len(programs)]
}
