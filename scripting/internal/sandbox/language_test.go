package sandbox_test

import (
	"context"
	"strings"
	"testing"
	"time"
)

func briefly(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}

type snippet struct{ source, want string }

// standard is Lua 5.1. Much of it is what gopher-lua gets wrong by itself.
var standard = []snippet{
	// Assignments.
	{`local a, b = 1, 2; a, b = b, a; print(a, b)`, "2 1"},
	{`local t, prev = 1, 0; t, prev = t + 2, t; print(t, prev)`, "3 1"},
	{`local t, a = {}, 5; g, t.x = 1, a; print(g, t.x)`, "1 5"},
	{`local t, i = {}, 1; i, t[i] = 2, 7; print(t[1], t[2])`, "7 nil"},
	{`local t, x = {}, 5; x = t.p and t.q; print(x)`, "nil"},
	{`local t, x = { a = 1 }, 5; x = (t.a or 2) and x; print(x)`, "5"},
	{`local t, x = { a = 1 }, 5; local y = (t.a or 2) and x; print(y, not (t.b and x), (t.b or t.a) + 1)`, "5 true 2"},
	{`local f = 1; local f = function() return f end; print(f())`, "1"},
	{`local function f(n) if n == 0 then return 0 end return n + f(n - 1) end print(f(4))`, "10"},
	// Loops and closures.
	{`local s = 0; for _, v in ipairs({1, 2, 3}) do if false then s = 100 end s = s + v end print(s)`, "6"},
	{`local s = 0; for k in pairs({4, 5}) do while false do end s = s + k end print(s)`, "3"},
	{`local f = {} for i = 1, 3 do local j = i f[i] = function() return j end if i == 2 then break end end
	  local a, b, c, d, e = 7, 7, 7, 7, 7; print(f[1](), f[2]())`, "1 2"},
	{`local f, i = {}, 0 repeat i = i + 1 local j = i f[i] = function() return j end until j == 2 print(f[1](), f[2]())`, "1 2"},
	{`for i = 1, 0 do print(i) end for i = 1, 2, 0.5 do print(i) end for i = 2, 1, -1 do print(i) end`, "1 1.5 2 2 1"},
	{`local function count(n, i) if i < n then return i + 1 end end for i in count, 2, 0 do print(i) end`, "1 2"},
	{`local function f(n) if n == 0 then return "done" end return f(n - 1) end print(f(50000))`, "done"},
	{`local function f(n) if n == 0 then return 0 end return n + f(n - 1) end print(f(15000))`, "112507500"},
	{`local function f(...) local a, b = ... return select("#", ...), a, b, (...) end print(f(1, nil, nil)) print(f())`,
		"3 1 nil 1 0 nil nil nil"},
	// Numbers.
	{`print(tonumber("1e-3"), tonumber(" 0x1F "), tonumber("1E2"), tonumber(".5"), tonumber("5."), tonumber("010"))`, "0.001 31 100 0.5 5 10"},
	{`print(tonumber(""), tonumber("1e"), tonumber("1_0"), tonumber("1 2"), tonumber({}), tonumber("z", 36), tonumber("8", 8))`,
		"nil nil nil nil nil 35 nil"},
	{`print(math.huge == 1 / 0, 1e999 == math.huge, -math.huge, 0010, 0x10, 1e308 * 10)`, "true true -inf 10 16 inf"},
	{`print("1e-3" * 1000, "010" + 1, 2 ^ "2", -"2")`, "1 11 4 -2"},
	{`print(5 % -3, -5 % 3, 5.5 % 2, math.fmod(-5, 3), 2 ^ 3 ^ 2, -2 ^ 2, 2 ^ -1)`, "-1 1 1.5 -2 512 -4 0.5"},
	{`print(0.1 + 0.2, 1e15, 1e14, 2 ^ 53, 1e-5, 1 / 3, 100 .. "", 1.5 .. 2)`, "0.3 1e+15 1e+14 9.007199254741e+15 1e-05 0.33333333333333 100 1.52"},
	{`local nan = 0 / 0; print(nan == nan, nan < 1, nan >= 1, not (nan <= 1), nan ~= nan)`, "false false false true true"},
	{`print(math.floor(math.log10(1000)), math.modf(-2.5)) print(math.frexp(8)) print(math.ldexp(1, 3), math.max(1, 3, 2))`, "3 -2 -0.5 0.5 4 8 3"},
	// Tables.
	{`local function f() return 8, 9 end local t = {` + strings.Repeat("1, ", 50) + `f()} print(#t, t[1], t[51], t[52])`, "52 1 8 9"},
	{`local t = {` + strings.Repeat("1, ", 30000) + `2} print(#t, t[25551], t[30001])`, "30001 1 2"},
	{`local a = 3 local t = {` + strings.Repeat("a, {a}, {2}, ", 40) + `k = a, [-a] = 4} print(#t, t[118], t[119][1], t.k, t[-3])`, "120 3 3 3 4"},
	{`local function f() return 8, 9 end local t = { 1, k = f() } print(#t, t.k, #{ f(), f() }, #{ (f()) })`, "1 8 3 1"},
	{`local function f() return 8, 9 end local t = { k = 1, f() } print(#t, t[1], t[2])`, "2 8 9"},
	{`local t = {} for i = 1, 3000 do t[i] = "ab" end print(#table.concat(t, ","))`, "8999"},
	{`local t = {3, 1, 2} table.sort(t) table.insert(t, 1, 0) table.insert(t, 9) print(table.remove(t, 2), table.remove(t), unpack(t))`, "1 9 0 2 3"},
	{`local t = {1, 3, 2} table.sort(t, function(a, b) return a > b end) print(table.concat(t, "-", 2), table.maxn({ [7.5] = 1 }))`, "2-1 7.5"},
	{`local t, n = { 1, 2, 3, a = 1, b = 2 }, 0 for k in pairs(t) do t[k] = nil n = n + 1 end print(n, next(t))`, "5 nil"},
	{`local t = { [0] = 1, [-1] = 2, [1.5] = 3, [2 ^ 40] = 4, [true] = 5 } print(#t, t[0], t[-1], t[1.5], t[2 ^ 40], t[true])`, "0 1 2 3 4 5"},
	{`print(select(-1, 1, 2), select(2, 1, 2, 3)) print(unpack({1, 2}, 2, 3))`, "2 2 3 2 nil"},
	// Metatables.
	{`local mt = { __add = function(a, b) return 1 end, __mod = function() return 2 end, __unm = function() return 3 end,
	  __concat = function() return 4 end, __call = function(_, a) return a end, __tostring = function() return "T" end }
	  local t = setmetatable({}, mt) print(t + 1, "1" + t, 1 % t, -t, "a" .. t, t(5), t)`, "1 1 2 3 4 5 T"},
	{`local mt = { __lt = function(a, b) return a[1] < b[1] end, __eq = function() return true end }
	  local a, b = setmetatable({1}, mt), setmetatable({2}, mt) print(a < b, a <= b, a > b, a == b, rawequal(a, b))`, "true true false true false"},
	{`local log = {} local t = setmetatable({}, { __index = function(_, k) return k end, __newindex = log })
	  t.a = 1 print(t.b, t[2], rawget(t, "a"), log.a)`, "b 2 nil 1"},
	{`local Class = {} Class.__index = Class function Class:get() return self.v end print(setmetatable({ v = 4 }, Class):get())`, "4"},
	{`count = (count or 0) + 1 _G.other = 2 print(count, other)`, "1 2"},
	// Strings.
	{`print(("%d %5.2f %g %g %e %s %x %-4s| %03d %% %c"):format(3.7, math.pi, 0.1, 1234567.8, 5, 1.5, 255, "ab", 7, 65))`,
		"3  3.14 0.1 1.23457e+06 5.000000e+00 1.5 ff ab  | 007 % A"},
	{`print(("%q %.2s %i %5s %+.3g"):format('a"b', "xyz", 4, 1 / 0, 0.00001234))`, `"a\"b" xy 4   inf +1.23e-05`},
	{`local s = "Hello" print(s:sub(2, -2), s:sub(0), s:sub(4, 2), s:upper(), s:reverse(), s:byte(-1), s:rep(2), #s)`, "ell Hello  HELLO olleH 111 HelloHello 5"},
	{`print("a" < "B", "a" < "ab", "10" < "9", 1 == "1", #"\65\n\"", #[[` + "\n" + `a]])`, "false true true false 3 1"},
	{`print(("a.b"):find(".", 1, true)) print(("k=v"):gsub("(%w)=(%w)", "%2=%1")) print(("ab"):gsub("%w", { a = 1 }))`, "2 2 v=k 1 1b 2"},
}

// additions go beyond Lua 5.1.
var additions = []snippet{
	{`print(math.log(8, 2), math.log(1000, 10), math.atan(1, -1) / math.pi, table.unpack({1, 2}))`, "3 3 0.75 1 2"},
	{`print(math.log1p(1e-20), math.expm1(1e-20), ("%s %s"):format(true, nil))`, "1e-20 1e-20 true nil"},
	{"#!/usr/bin/env lua\nprint(1)", "1"},
	{`local v = phi.vec{1, 2, 3} print(v + v, v - 1, 2 * v, 6 / v, v ^ 2, 2 ^ v, -v, v % 2, v * {1, 0, 1})`,
		"{2, 4, 6} {0, 1, 2} {2, 4, 6} {6, 3, 2} {1, 4, 9} {2, 4, 8} {-1, -2, -3} {1, 0, 1} {1, 0, 3}"},
	{`local v = phi.vec{3, -4} print(#v, v:sum(), v:dot{1, 2}, v:norm(), v:norm(1), v:norm(math.huge), v:max(), v:min())`, "2 -1 -5 5 7 4 3 -4"},
	{`local v = phi.vec{-1, 4} print(math.abs(v), math.max(v, 0), math.min(1, v), math.floor(v / 3), unpack(v))`, "{1, 4} {0, 4} {-1, 1} {-1, 1} -1 4"},
	{`local v = phi.zeros(3) v[2] = 5 local w = v:copy() w[2] = 6 for i, e in ipairs(v:slice(2)) do print(i, e) end print(w)`, "1 5 2 0 {0, 6, 0}"},
	{`local v = phi.vec{2, 3, 1} table.sort(v) print(v, table.concat(v, ";"), "v = " .. v, phi.zeros(0):sum())`, "{1, 2, 3} 1;2;3 v = {1, 2, 3} 0"},
	{`math.randomseed(7) local a = math.random() math.randomseed(7) print(a == math.random(), math.random(3, 3))`, "true 3"},
}

func TestSnippets(t *testing.T) {
	for _, s := range append(standard, additions...) {
		for _, traced := range []bool{false, true} {
			if got, err := output(t, s.source, traced); err != nil || got != s.want {
				t.Errorf("traced %t: got %q (%v), want %q from\n%.300s", traced, got, err, s.want, s.source)
			}
		}
	}
}

func TestSnippetsAreRealLua(t *testing.T) {
	var programs []string
	for _, s := range standard {
		programs = append(programs, s.source)
	}
	for i, got := range realLua(t, programs) {
		if got != standard[i].want {
			t.Errorf("real Lua prints %q, not %q, from\n%.300s", got, standard[i].want, programs[i])
		}
	}
}

func TestFaults(t *testing.T) {
	for _, s := range []snippet{
		// Syntax.
		{"local a = 1\nlocal b = = 2", `2: syntax error near "="`},
		{"if true then\nprint(1)\n\n", "2: syntax error at the end of the file"},
		{"print(1)\nprint('a)\nprint(2)", "2: syntax error: unterminated string"},
		{"print(7 // 2)", "1: syntax error: Lua 5.1 has no //"},
		{"local a = 1\na += 1", "2: syntax error: Lua has no +="},
		{"print(1 != 2)", "Lua writes ~="},
		{"\nlocal γ = 1", "2: syntax error: outside strings and comments Lua takes only ASCII"},
		{"goto done ::done::", "no goto"},
		{"break", "break stands outside a loop"},
		{"print(1e)", "1: syntax error"},
		{"local function f() return ... end", "1: cannot use '...' outside a vararg function"},
		// Names.
		{"local rate = 2\nprint(raet * 2)", `2: unknown name "raet"; did you mean "rate"?`},
		{"print(sqrt(2))", `did you mean "math.sqrt"?`},
		{"print(math.sqr(2))", `attempt to call field 'math.sqr' (a nil value); did you mean "sqrt"?`},
		{"print(phi.zero(2))", `did you mean "zeros"?`},
		{"local total = 0\ntotl = total + 1", `2: assigns the global "totl", which nothing reads; did you mean "total"?`},
		{"local c = { rate = 1 }\nprint(1 +\nc.raet)", `3: attempt to perform arithmetic on field 'c.raet' (a nil value); did you mean "rate"?`},
		{"local previous\nprint(previous - 1)", "2: attempt to perform arithmetic on local 'previous' (a nil value)"},
		{"local previous\nprint(previous[1])", "2: attempt to index local 'previous' (a nil value)"},
		{"local t = {}\nt.a.b = 1", "2: attempt to index field 't.a' (a nil value)"},
		{"local best\nprint(1 < best)", "2: attempt to compare number with nil (local 'best')"},
		{"local name\nprint('a' .. name)", "2: attempt to concatenate local 'name' (a nil value)"},
		{"local t\nprint(#t)", "2: attempt to get the length of local 't' (a nil value)"},
		{"local n\nfor i = 1, n do end", "2: the limit of a for loop must be a number, not local 'n'"},
		{"local t = {}\nfor k in t do end", "2: attempt to call local 't'"},
		{"local y\nprint(math.exp(y))", "2: argument 1 of 'exp' must be a number or a vector, not local 'y' (a nil value)"},
		{"local function f()\nerror('too big')\nend\nf()", "2: too big"},
		{"local function f() error('caller', 2) end\nf()", "2: caller"},
		{"\nassert(false, 'why')", "2: why"},
		// Vectors.
		{"local v = phi.zeros(2)\nprint(v[0])", "2: index 0 is out of range: local 'v' has the entries 1..2"},
		{"local v = phi.zeros(2)\nv[3] = 1", "2: index 3 is out of range"},
		{"print(phi.zeros(2)[1.5])", "index 1.5 is not a whole number"},
		{"local v, w = phi.zeros(2), phi.zeros(1)\nprint(v + w)", "2: lengths differ: local 'v' has 2 entries and local 'w' has 1"},
		{"print(phi.zeros(2):dot{1})", "lengths differ"},
		{"print(phi.zeros(2):nrom())", `did you mean "norm"?`},
		{"print(phi.zeros(2).sum())", "call it with a colon"},
		{"print(phi.zeros(2) < 3)", "compare a vector's entries"},
		{"print(math.max(phi.zeros(2)))", "write v:max()"},
		{"print(phi.vec{1, 'a'})", "entry 2 is a string value"},
		{"print(phi.zeros(-1))", "must be a whole number from 0"},
	} {
		for _, traced := range []bool{false, true} {
			if _, err := output(t, s.source, traced); err == nil || !strings.HasPrefix(err.Error(), "s.lua:") || !strings.Contains(err.Error(), s.want) {
				t.Errorf("traced %t: the error is %v, want %q from\n%s", traced, err, s.want, s.source)
			}
		}
	}
}

func TestTheOutsideIsWithheld(t *testing.T) {
	for _, name := range strings.Fields(`io os package debug coroutine dofile loadfile load loadstring require module
		getfenv setfenv newproxy collectgarbage pcall xpcall`) {
		for _, source := range []string{"return " + name, "return _G['" + name + "']"} {
			if _, err := output(t, source, false); err == nil || !strings.Contains(err.Error(), name+" is not available") {
				t.Errorf("%s: the error is %v", source, err)
			}
		}
	}
	if got, err := output(t, `print(rawget(_G, "_printregs"), string.dump, ("").dump, getmetatable(""))`, false); got != "nil nil nil nil" {
		t.Errorf("got %q (%v)", got, err)
	}
}

func TestMachinesShareNothing(t *testing.T) {
	const source = `print(math.pi < 4, ("a"):upper(), rawget(_G, "mark")) math.pi, string.upper, mark = 4, string.lower, 1`
	for range 2 {
		if got, err := output(t, source, false); got != "true A nil" {
			t.Errorf("got %q (%v)", got, err)
		}
	}
}
