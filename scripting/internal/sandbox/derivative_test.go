package sandbox_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func function(t testing.TB, body string) objective {
	t.Helper()
	return start(t, "return function(x) "+body+" end", true)
}

func (o objective) slopeAt(t testing.TB, x ...float64) (float64, []float64) {
	t.Helper()
	slope := make([]float64, len(x))
	value, err := o.eval(x, slope)
	if err != nil {
		t.Fatal(err)
	}
	return value, slope
}

// differentiable lists functions of three variables in (0.1, 0.9) that are smooth almost everywhere.
func differentiable() []string {
	bodies := []string{
		"return x[1] * x[2] - x[3] / x[1] + -x[2]",
		"return x[1] ^ x[2] + 2 ^ x[3] + x[1] ^ 2 + x[2] ^ -1.5 + (-x[3]) ^ 3",
		"return (7 * x[1]) % x[2] + math.fmod(-5 * x[1], x[3])",
		"local whole, part = math.modf(7 * x[1]) local m, e = math.frexp(x[2]) return whole + part ^ 2 + m * e + math.ldexp(x[3], 3)",
		"return math.log(x[1], 1 + x[2]) + math.log(x[3], 10) + math.atan(x[1], -x[2])",
		"return (x * x:sum() - x / x[2] + 3 / x + x ^ x + 2 ^ x - -x):dot(x)",
		"return x:norm() + x:norm(1) * x:max() + (x - 0.5):norm(math.huge) / x:min()",
		"local v = x:copy() v[2] = v[1] * v[3] v[1] = 4 return (v * x):sum() + v:slice(2):norm()",
		"local v = phi.zeros(4) for i, e in ipairs(x) do v[i + 1] = v[i] + e ^ 2 end return math.sin(v):sum()",
		"x[1] = x[1] * x[2] return x:dot(x)",
		"return x:dot{ x[3], 2, x[1] } + phi.vec{ x[2] }:dot(x:slice(3)) + (x:slice(1, 1) * x[2]):sum()",
		"local t = { unpack(x) } table.sort(t) return t[1] + 2 * t[2] + 3 * t[3] ^ 2",
		"local v = x:copy() table.sort(v, function(a, b) return a > b end) return v:dot{ 1, 2, 3 }",
		"if x[1] < x[2] then return x[3] ^ 2 elseif x[1] >= 0.5 then return x[2] ^ 3 end return x[1]",
		"local s = x[1] while s < 20 do s = s * (2 + x[2]) end return s",
		"local s = 0 for t = x[1], 3, x[2] do s = s + t ^ 2 end return s",
		"local s = 0 for i = 1, 10 * x[1] do s = s + x[2] ^ i end return s",
		"return ({ 2, 5, 7 })[math.ceil(3 * x[1])] * x[math.ceil(3 * x[2])]",
		"local function f(n) return n == 0 and x[1] or x[2] * f(n - 1) end return tonumber(f(4)) + '2' * x[3]",
		"local inner = setmetatable({}, { __index = function(_, k) return k ^ 2 end }) return setmetatable({}, { __index = inner })[x[1]]",
		"local t = setmetatable({}, { __newindex = function(t, k, v) rawset(t, k, k * v) end }) t[x[1]] = x[2] return t[x[1]] * next(t)",
		"local s, seen = 0, { [x[1] + 1] = 2, 5 } seen[-x[2]] = 3 for k, v in pairs(seen) do s = s + k * v end return s + table.maxn(seen)",
		"local s = 0 for i, e in next, x do s = s + i * e end return s",
		"assert(type(x[1]) == 'number') return x[1] ~= 0 and math.max(x[1], x[2], x[3]) or 0",
		"local n = setmetatable({}, { __mul = function(_, b) return b ^ 2 end, __add = function(a) return a ^ 3 end }) return n * x[1] + (x[2] + n)",
	}
	for _, name := range []string{"abs", "sqrt", "exp", "expm1", "log", "log1p", "log10", "sin", "cos", "tan", "asin", "acos",
		"atan", "sinh", "cosh", "tanh", "deg", "rad", "floor", "ceil"} {
		bodies = append(bodies, "return math."+name+"(x[1] * x[2]) * x[3]", "return math."+name+"(x):dot{ 1, -2, 3 }")
	}
	for _, name := range []string{"pow", "fmod", "atan2", "max", "min"} {
		bodies = append(bodies, "return math."+name+"(x[1], x[2]) * x[3]",
			"return (math."+name+"(x, x[2] / 1.3) + math."+name+"(0.4, x) * math."+name+"(x, 1 - x)):sum()")
	}
	return bodies
}

// One machine goes from point to point, so that its tape is replayed at some and recorded anew at others.
func TestSlopesMatchDifferencesAndValuesMatchPlainLua(t *testing.T) {
	const h = 1e-7
	random := rand.New(rand.NewPCG(1, 0))
	for _, body := range differentiable() {
		traced, plain := function(t, body), start(t, "return function(x) "+body+" end", false)
		at := func(x []float64, i int, step float64) float64 {
			moved := slices.Clone(x)
			moved[i] += step
			value, err := plain.eval(moved, nil)
			if err != nil {
				t.Fatalf("%s: %v", body, err)
			}
			return value
		}
		for range 25 {
			x := []float64{0.1 + 0.8*random.Float64(), 0.1 + 0.8*random.Float64(), 0.1 + 0.8*random.Float64()}
			alone, _ := traced.eval(x, nil)
			value, slope := traced.slopeAt(t, x...)
			if want := at(x, 0, 0); value != want || alone != want {
				t.Fatalf("%s at %v: the value is %v with a slope and %v without, want %v", body, x, value, alone, want)
			}
			for i := range x {
				if want := (at(x, i, h) - at(x, i, -h)) / (2 * h); !(math.Abs(slope[i]-want) <= 1e-6*(1+math.Abs(want)+math.Abs(value))) {
					t.Fatalf("%s at %v: slope[%d] is %v, want %v", body, x, i, slope[i], want)
				}
			}
		}
	}
}

// Each function is convex with a kink at 0, so a slope v is valid if f(y) ≥ f(0) + ⟨v, y⟩ for all y.
func TestSlopesAtKinksAreSubgradients(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, expression := range []string{
		"math.abs(x[1]) + 3 * x[2]", "math.abs(x):sum()", "x:norm()", "x:norm() ^ 2", "x:norm(1)", "x:norm(math.huge)",
		"x:max()", "-x:min()", "math.max(x[1], x[2], 0)", "math.max(x, 0):sum()", "-math.min(x[1], 2 * x[2])",
		"math.max(x[1], 0) + math.min(x[1], 0)", "x[1] ^ 2", "(x ^ 2):sum()", "x[1] ^ 0 + x[2] ^ 1", "math.abs(x[1]) ^ 1.5",
		"math.sqrt(x[1] ^ 2 + x[2] ^ 2)", "x:dot(x) ^ 0.5", "math.sqrt(x * x):sum()", "x[1] > 0 and x[1] or -x[1]",
	} {
		f := function(t, "return "+expression)
		f.slopeAt(t, 1, 2)
		value, slope := f.slopeAt(t, 0, 0)
		for range 50 {
			y := []float64{random.NormFloat64(), random.NormFloat64()}
			if above, _ := f.eval(y, nil); !(above >= value+slope[0]*y[0]+slope[1]*y[1]-1e-12) {
				t.Fatalf("%s: the slope %v at 0 fails at %v", expression, slope, y)
			}
		}
	}
}

func TestWhatIsNotUsedLeavesNoNaN(t *testing.T) {
	f := function(t, "local unused = math.log(x - 5):sum() + 1 / x[1] return math.min(1 / x[1], 3) + 2 * x[2]")
	if _, slope := f.slopeAt(t, 0, 1); !slices.Equal(slope, []float64{0, 2}) {
		t.Errorf("the slope is %v", slope)
	}
}

func TestEdgeValuesDoNotChangeUnderDifferentiation(t *testing.T) {
	edges := []float64{0, math.Copysign(0, -1), 1, -1, 2, 3, -0.5, 1.1, 1e-160, -1e-200, 1e200, math.Inf(1), math.NaN()}
	for _, expression := range []string{
		"1 / -x[1]", "1 / (x[1] + x[2])", "1 / (x[1] - x[2])", "1 / (x[1] * x[2])", "1 / (x[1] / x[2])", "1 / x[1] ^ x[2]",
		"x[1] ^ 2", "x[1] ^ 7", "1 / (x[1] % x[2])", "math.atan2(-x[1], x[2])", "math.max(x[1], x[2])", "(1 / -x):sum()",
		"(x ^ x[2]):max()", "x[1] <= x[2] and 1 or x[1] == x[2] and 2 or 3", "#tostring(x[1] * x[2])",
	} {
		source := "return function(x) return " + expression + " end"
		traced, plain := start(t, source, true), start(t, source, false)
		for _, a := range edges {
			for _, b := range edges {
				want, _ := plain.eval([]float64{a, b}, nil)
				replayed, _ := traced.slopeAt(t, a, b)
				recorded, _ := start(t, source, true).slopeAt(t, a, b)
				if exact(replayed, nil) != exact(want, nil) || exact(recorded, nil) != exact(want, nil) {
					t.Fatalf("%s at (%v, %v): recorded %v, replayed %v, plain %v", expression, a, b, recorded, replayed, want)
				}
			}
		}
	}
}

// stateChanges has the top level and the body of scripts in which k is 1, 2, 3, … in successive calls.
var stateChanges = [][2]string{
	{"local n = 0", "n = n + 1 local k = n"},
	{"n = 0", "n = n + 1 local k = n"},
	{"", "n = (n or 0) + 1 local k = n"},
	{"n = 0", "_G.n = _G.n + 1 local k = n"},
	{"local t = { n = 0 }", "t.n = t.n + 1 local k = t.n"},
	{"local t = { { 0 } }", "local u = t[1] u[1], u[2] = u[1] + 1, 0 local k = u[1]"},
	{"local t = { n = 0 }", "rawset(t, 'n', t.n + 1) local k = t.n"},
	{"local t = { n = 0 }", "setmetatable({}, { __newindex = t }).n = t.n + 1 local k = t.n"},
	{"local t = {}", "table.insert(t, 1, 0) local k = #t"},
	{"local t = { 1, 2, 3, 4 }", "local k = table.remove(t, 1)"},
	{"local t = { 1, 2, 3, 4 }", "local k = t[1] table.sort(t, function(a, b) return (a - k - 1) % 4 < (b - k - 1) % 4 end)"},
	{"local t = setmetatable({}, { n = 0 })", "local k = getmetatable(t).n + 1 setmetatable(t, { n = k })"},
	{"local v = phi.zeros(1)", "v[1] = v[1] + 1 local k = v:sum()"},
	{"local function counter() local n = 0 return function() n = n + 1 return n end end local count = counter()", "local k = count()"},
	{"local count", "if not count then local n = 0 count = function() n = n + 1 return n end end local k = count()"},
	{"local t", "if not t then t = { 0 } end t[1] = t[1] + 1 local k = t[1]"},
	{"local digits = ('1234'):gmatch('.')", "local k = digits() + 0"},
	{"math.pi = 0", "math.pi = math.pi + 1 local k = math.pi"},
	{"local last = 0", "local k = last / x[1] + 1 k = math.floor(k + 0.5) last = k * x[1]"},
}

func TestReplayNoticesEveryChangeOfState(t *testing.T) {
	for _, c := range stateChanges {
		f := start(t, c[0]+" return function(x) "+c[1]+" return k * x[1] end", true)
		for k := 1.0; k <= 4; k++ {
			if value, slope := f.slopeAt(t, 5); value != 5*k || slope[0] != k {
				t.Errorf("%s: call %g gives %g with the slope %g", c[1], k, value, slope[0])
			}
		}
	}
}

func TestReplayNoticesAChangeOnAPathThatWasNotRecorded(t *testing.T) {
	f := start(t, "local k = 1 return function(x) if x[1] < 0 then k = 2 end return k * x[1] end", true)
	f.slopeAt(t, 1)
	if _, err := f.eval([]float64{-1}, nil); err != nil {
		t.Fatal(err)
	}
	if value, slope := f.slopeAt(t, 1); value != 2 || slope[0] != 2 {
		t.Errorf("got %g with the slope %g", value, slope[0])
	}
}

func TestACachedValueIsRefused(t *testing.T) {
	f := start(t, "local at, cached return function(x) if x[1] ~= at then at, cached = x[1], x[1] ^ 2 end return cached end", true)
	f.slopeAt(t, 3)
	if _, err := f.eval([]float64{3}, []float64{0}); err == nil || !strings.Contains(err.Error(), "kept from an earlier call") {
		t.Errorf("the error is %v", err)
	}
}

func TestACachedPartIsRefused(t *testing.T) {
	for _, body := range []string{
		"memo[x[1]] = memo[x[1]] or x[1] ^ 2 return memo[x[1]] + x[2]",
		"local k = 'at ' .. x[1] memo[k] = memo[k] or { x[1] ^ 2 } return memo[k][1] + x[2]",
		"local k = ('%.17g'):format(x[1]) memo[k] = memo[k] or x[1] ^ 2 return 2 * memo[k]",
		"local k = tostring(x) memo[k] = memo[k] or x - 1 return memo[k]:norm()",
		"if memo.at ~= x[1] then memo.at, memo.c = x[1], x[1] ^ 2 end return memo.c + x[2]",
		"if not memo.x or memo.x[1] ~= x[1] then memo.x, memo.r = x:copy(), x - 1 end return memo.r:dot(memo.r)",
	} {
		for _, first := range [][]float64{nil, {0, 0}} {
			f := start(t, "local memo = {} return function(x)\n"+body+" end", true)
			f.slopeAt(t, 1, 1)
			for _, slope := range [][]float64{first, nil} {
				if _, err := f.eval([]float64{3, 2}, slope); err != nil {
					t.Fatalf("%s: %v", body, err)
				}
			}
			if _, err := f.eval([]float64{3, 2}, []float64{0, 0}); err == nil || !strings.Contains(err.Error(), "s.lua:2: value uses a cached result") {
				t.Errorf("%s: the error is %v", body, err)
			}
		}
	}
}

func TestWhatIsKeptAndNoCacheIsAConstant(t *testing.T) {
	for _, body := range []string{
		"kept = kept or x:copy() return ((x - kept) ^ 2):sum() + 6 * x[1]",
		"local v = x[1] ^ 2 print('v = ' .. v) kept = math.min(kept or v, v) return v",
		"local v = x[1] ^ 2 if not kept or v <= kept then kept = v end return v",
		"local v = x[1] ^ 2 if kept and v == kept then print(v - kept) end kept = v return v",
		"kept = kept or {} local k = math.floor(x[1]) kept[k] = kept[k] or math.sqrt(k + 1) return kept[k] * 3 * x[1]",
		"kept = kept or phi.zeros(1) kept[1] = x[1] return kept:dot(kept)",
		"kept = kept or phi.zeros(2) kept[1] = x[1] return kept[2] + kept[1] ^ 2",
	} {
		f := start(t, "local kept return function(x) "+body+" end", true)
		for range 3 {
			if _, slope := f.slopeAt(t, 3); slope[0] != 6 {
				t.Errorf("%s: the slope is %v", body, slope)
			}
		}
	}
}

func TestASlopeOfZeroTimesInfinityIsItsLimit(t *testing.T) {
	falls := math.Inf(-1)
	for body, want := range map[string][]float64{
		"return -math.sqrt(x[1]) * math.sqrt(x[2]) + x[1] ^ 0.5 * 0": nil, // A finite slope that falls along the diagonal.
		"return x[1] + x[2] - x[1] ^ 0.25 * x[2] ^ 0.25":             {falls, falls},
		"local r = math.sqrt(math.sqrt(x)) return -r[1] * r[2]":      {falls, falls},
		"return x[1] * math.sqrt(x[1]) + x[2]":                       {0, 1},
		"return math.sqrt(x[1]) * math.sqrt(x[2]) + x[2]":            {0, 1},
		"return math.sqrt(x:dot(x))":                                 {0, 0},
	} {
		_, slope := function(t, body).slopeAt(t, 0, 0)
		if want == nil && !(slope[0]+slope[1] <= -1 && slope[0]+slope[1] > -2) || want != nil && !slices.Equal(slope, want) {
			t.Errorf("%s: the slope is %v", body, slope)
		}
	}
}

func TestRandomNumbersAreDrawnInEveryCall(t *testing.T) {
	f := function(t, "return math.random() * x[1]")
	first, _ := f.slopeAt(t, 1)
	if second, slope := f.slopeAt(t, 1); second == first || slope[0] != second {
		t.Errorf("got %g, then %g with the slope %g", first, second, slope[0])
	}
}

func TestAScriptWithoutStateIsReplayed(t *testing.T) {
	f := function(t, `local t, v, s = {}, phi.zeros(3), 0
		local function add(e) s = s + e end
		for i = 1, #x do t[i] = x[i] ^ 2 v[i] = t[i] if x[i] > 0 then add(v[i]) end end
		return s + v:norm()`)
	x, slope := []float64{1, 2, 3}, make([]float64, 3)
	allocations := testing.AllocsPerRun(10, func() {
		x[0]++
		if _, err := f.eval(x, slope); err != nil {
			t.Fatal(err)
		}
	})
	if allocations != 0 {
		t.Errorf("an evaluation allocates %g times", allocations)
	}
}
