package sandbox_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/scripting/internal/sandbox"
)

// differentiate returns the error of a function with the given body.
func differentiate(t *testing.T, body string, c sandbox.Config) error {
	t.Helper()
	script, err := sandbox.Compile("s.lua", "return function(x)\n"+body+" end", true)
	if err != nil {
		t.Fatal(err)
	}
	machine, fn, err := script.Start(c)
	if err != nil {
		return err
	}
	_, err = objective{machine, fn.(*lua.LFunction)}.eval([]float64{1}, []float64{0})
	return err
}

var endless = []string{
	"while true do end",
	"repeat until false",
	"for i = 1, math.huge do end",
	"local function f() return f() end f()",
	`return ("a"):rep(300):find(".-.-.-.-.-.-b")`,
	`return ("a"):rep(300):gsub("(a*)(a*)(a*)(a*)(a*)b", "")`,
	"table.sort({1, 2, 3}, function() while true do end end)",
	"local v = phi.zeros(1e5) while true do v = math.exp(-v) end",
	`local s = ("1"):rep(1e6) while true do tonumber(s) end`,
}

func TestEndlessWorkMeetsTheTimeLimit(t *testing.T) {
	for _, body := range endless {
		c := config(t.Context(), nil)
		c.CallTime = 10 * time.Millisecond
		if err := differentiate(t, body, c); err == nil || !strings.Contains(err.Error(), "s.lua:2: one call ran past the time limit of 0.01 s") {
			t.Errorf("%s: the error is %v", body, err)
		}
	}
}

func TestTheContextReachesIntoAScript(t *testing.T) {
	for _, body := range endless {
		if err := differentiate(t, body, config(briefly(t), nil)); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: the error is %v", body, err)
		}
	}
}

func TestRunawayGrowthEndsTheCall(t *testing.T) {
	for body, want := range map[string]string{
		"local t = {} while true do t = { t, {}, {} } end":                             "memory limit of 4 MiB",
		"local t = {} for i = 1, 1e12 do t[i] = i + 0.5 end":                           "memory limit",
		"local t = {} for i = 1, 1e12 do t[-i] = i end":                                "memory limit",
		"local t = {} while true do table.insert(t, true) end":                         "memory limit",
		"local t = {} t[1e7] = 1":                                                      "memory limit",
		"return { [1e7] = 1 }":                                                         "memory limit",
		"local f while true do local g = f f = function() return g end end":            "memory limit",
		`kept = {} for i = 1, 1e12 do kept[i] = ("x"):rep(1e5) .. i end`:               "memory limit",
		"local t = {} for i = 1, 1e12 do t[i] = phi.zeros(100) end":                    "memory limit",
		"return phi.zeros(2 ^ 40)":                                                     "memory limit",
		"local s = 0 while true do s = s + x[1] end":                                   "records more operations",
		"local v = phi.zeros(1000) while true do v = v + x[1] end":                     "records more operations",
		`return ("x"):rep(2 ^ 33)`:                                                     "a string of 8.59e+09 bytes is past the limit",
		`local s = "x" while true do s = s .. s end`:                                   "a string of",
		`local s = "xx" while true do s = s:gsub("x", s) end`:                          "a string of",
		`local s = "x" while true do s = ("%s%s"):format(s, s) end`:                    "a string of",
		`local s = "x" while true do s = table.concat({ s, s }) end`:                   "a string of",
		`return ("a"):find(("a?"):rep(1e4))`:                                           "a pattern may have at most",
		"return unpack({}, 1, 1e9)":                                                    "too many results",
		"local function f(n) return 1 + f(n + 1) end f(1)":                             "stack overflow",
		"local function f(...) return f(1, 2, 3, unpack({}, 1, 5000), f(...)) end f()": "stack overflow",
		`return ("x"):rep(1e6):byte(1, -1)`:                                            "memory limit",
		"return setmetatable({}, { __index = function(t, k) return t[k] + 1 end })[x]": "stack overflow",
		`local function f(s) return (s:gsub(".", f)) end f("a")`:                       "stack overflow",
		"local t = {} setmetatable(t, { __tostring = tostring }) return tostring(t)":   "stack overflow",
		"local t = {} setmetatable(t, { __newindex = t }) t.a = 1":                     "circle",
	} {
		c := config(t.Context(), nil)
		if want != "stack overflow" {
			c.Memory = 4 << 20
		}
		if err := differentiate(t, body, c); err == nil || !strings.HasPrefix(err.Error(), "s.lua:") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: the error is %v, want %q", body, err, want)
		}
	}
}

// Each measurement visits all that is held, so their number must not grow with the limit.
func TestAHoardOfSmallTablesIsMeasuredSeldom(t *testing.T) {
	script, err := sandbox.Compile("s.lua", "return function(x) local t = {} for i = 1, 1e9 do t[i] = { i } end end", true)
	if err != nil {
		t.Fatal(err)
	}
	c := config(t.Context(), nil)
	c.Memory = 64 << 20
	machine, fn, err := script.Start(c)
	if err != nil {
		t.Fatal(err)
	}
	_, err = objective{machine, fn.(*lua.LFunction)}.eval([]float64{1}, []float64{0})
	if err == nil || !strings.Contains(err.Error(), "memory limit") || machine.Measurements() > 30 {
		t.Errorf("the error is %v, after %d measurements", err, machine.Measurements())
	}
}

func TestGarbageDoesNotCount(t *testing.T) {
	c := config(t.Context(), nil)
	c.Memory = 4 << 20
	if err := differentiate(t, `for i = 1, 500 do local v, s = phi.zeros(1e4), ("x"):rep(1e5) end return 0`, c); err != nil {
		t.Error(err)
	}
}

func TestAMachineWorksAfterAFault(t *testing.T) {
	f := start(t, "local calls = 0 return function(x) calls = calls + 1 return x[x[1]] * calls end", true)
	if _, err := f.eval([]float64{2}, []float64{0}); err == nil {
		t.Fatal("x[2] of one entry is no error")
	}
	if value, err := f.eval([]float64{1}, []float64{0}); value != 2 || err != nil {
		t.Errorf("got %g, %v", value, err)
	}
}

func TestPrintingIsLimited(t *testing.T) {
	var printed []string
	if err := differentiate(t, `for i = 1, 5000 do print(("x"):rep(5000)) end return 0`, config(t.Context(), &printed)); err != nil {
		t.Fatal(err)
	}
	if len(printed) != 1001 || len(printed[0]) > 4010 || !strings.Contains(printed[1000], "left out") {
		t.Errorf("printed %d lines of %d bytes", len(printed), len(printed[0]))
	}
}

func TestOversizedSourceIsRefused(t *testing.T) {
	var locals strings.Builder
	for i := range 300 {
		fmt.Fprintf(&locals, "local v%d = 0\n", i)
	}
	for source, want := range map[string]string{
		"return " + strings.Repeat("{", 2e6):                                        "nested more than 200",
		"return " + strings.Repeat("(", 1e5):                                        "nested more than 200",
		"return " + strings.Repeat("- ", 1e5) + "1":                                 "nested more than 200",
		"return " + strings.Repeat("not ", 1e5) + "1":                               "nested more than 200",
		"return " + strings.Repeat("2^", 1e5) + "1":                                 "nested more than 200",
		"return " + strings.Repeat("'a'..", 1e5) + "1":                              "nested more than 200",
		strings.Repeat("do ", 1e5):                                                  "nested more than 200",
		"local a return " + strings.Repeat("a+", 5e4) + "1":                         "more than 10000 parts",
		"local a return a" + strings.Repeat(".b", 5e4):                              "more than 10000 parts",
		"local a if a then " + strings.Repeat("elseif a then ", 2e4) + "end":        "more than 10000 parts",
		"local a while a do " + strings.Repeat("a(a, a, a, a, a, a) ", 2e4) + "end": "too long",
		locals.String():            "more than 200 local",
		strings.Repeat(" ", 5<<20): "larger than 4 MiB",
	} {
		if _, err := output(t, source, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s…: the error is %v, want %q", source, err, want)
		}
	}
}

func TestALongSumIsAccepted(t *testing.T) {
	if got, err := output(t, "local a = 1 print("+strings.Repeat("a + ", 9000)+"a)", true); got != "9001" {
		t.Errorf("got %q (%v)", got, err)
	}
}

// No script may panic, or fail with Go's words and not Lua's.
func FuzzScript(f *testing.F) {
	for _, s := range append(standard, additions...) {
		if len(s.source) < 500 {
			f.Add(s.source)
		}
	}
	f.Add("return " + randomFunction(1))
	f.Add("return function(x) local v = phi.vec{x[2], 1} v[2] = x[1] ^ x[2] return math.max(v, x):norm() % 2 end")
	f.Fuzz(func(t *testing.T, source string) {
		script, err := sandbox.Compile("s.lua", source, len(source)%2 == 0)
		if err == nil {
			c := config(briefly(t), new([]string))
			c.Memory = 8 << 20
			var machine *sandbox.Machine
			var result lua.LValue
			machine, result, err = script.Start(c)
			if fn, ok := result.(*lua.LFunction); ok && len(source)%2 == 0 {
				_, err = objective{machine, fn}.eval([]float64{1, 2, 3}, make([]float64, 3))
			}
		}
		if err == nil {
			return
		}
		fault, ok := errors.AsType[*sandbox.Error](err)
		if !ok || fault.Line < 1 {
			t.Fatalf("the error has no line: %v", err)
		}
		for _, leak := range []string{"runtime error", "interface conversion", "cannot be compiled", "channel"} {
			if strings.Contains(fault.Message, leak) && !strings.Contains(source, leak) {
				t.Fatal(err)
			}
		}
	})
}
