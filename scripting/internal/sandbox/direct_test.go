package sandbox_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/scripting/internal/sandbox"
)

// pureGrammar writes functions that change no state: $s is a statement, $l one in a loop, $n a number, $v any value,
// $i a numeric and $a any variable. The first form of each has no hole that leads back to it.
var pureGrammar = map[string][]string{
	"$i": {"a", "b", "c", "t.n", "t[1]", "y[2]"},
	"$a": {"v", "w"},
	"$k": {"1", "0", "2", "0.5", "(-3)", "k", "old.n", "old[2]", "scale", "x[1]", "x[2]", "x[3]", "#x", "#t", "(0 * -1)"},
	"$n": {"$k", "$i", "$i", "($n + $n)", "($n - $n)", "($n * $n % 11)", "($n / 4)", "(- $n)", "($v and $n or $n)", "($n or $v)",
		"number($v)", "math.floor($n)", "abs($n)", "math.max($n, $n)", "math.min($n, $n, $n)", "huber($n, $k)", "(two($n))",
		"second(two($n))", "x[math.floor($n) % 3 + 1]", "({ $n, k = $n }).k", "#{ $n, huber($n, 1) }", "('2' + $n)",
		"(function(p, q) return p + number(q) + $n end)($n, $v)", "near($n)", "(math.floor($n % 9) ^ 2)", "old.twice($n)"},
	"$v": {"$a", "nil", "true", "false", "'s'", "t.absent", "$n", "($v and $v)", "($v or $v)", "(not $v)", "($v == $v)", "($v ~= $v)",
		"($n < $n)", "($n <= $n)", "($n > $n)", "($n >= $n)", "(not ($n < $n) and $v)", "($v or $n == $n)", "(none())"},
	"$s": {"sum = (sum * 3 + $i + number($a)) % 101", "$i = $n", "$a = $v", "$a = $v and $a", "$i, $a = $n, $v", "a, b = b, a",
		"a, b, c = c, a + b, a", "a, v, w = two($n)", "w, b = none(), $n", "t, u = u, t", "t.n, t = $n, u", "t, t.n = u, $n",
		"local a = $n $b", "local a, b = b, a $b", "local v, w = $v $b", "local k = a a = $n $b", "local k, scale = two($n) $b",
		"do $b end", "if $v then $b end", "if $v then $b else $b end", "if $v then $b elseif $v then $b else $b end",
		"for k = 1, 3 do $l end", "for k = 3, 1, -1 do $l end", "for a = 1, $n % 3 do $l end", "for k = 0.5, 2, 0.75 do $l end",
		"for k, c in ipairs({ $n, $n }) do $l end", "for _, k in ipairs(y) do $l end", "for k in ipairs(old) do $l end",
		"local i = 0 while i < 3 and ($v or i < 1) do i = i + 1 $l end", "if $v and $n > 2 then return sum + $n end",
		"local i = 0 repeat i = i + 1 local done = i > 2 do $l end until done or $v", "if #t < 4 then table.insert(t, $n) end"},
	"$b": {"$s", "$s $s", "$s $s $s"},
	"$l": {"$b", "$b if $v then break end $b"},
}

const purePrelude = `
local abs, k, old = math.abs, 4, { 5, 6, n = 7, twice = function(z) return z + z end }
scale = 1.5
local function number(v) if type(v) == "number" then return v end return v == true and 3 or v == nil and 7 or v and 9 or 5 end
local function huber(r, delta) r = abs(r) if r <= delta then return r * r / 2 end return delta * (r - delta / 2) end
local function two(z) return z + 1, z * 2 end
local function second(_, z) return z end
local function none() end
local function value(x)
  local sum, a, b, c, v, w = 0, x[1], x[2], x[3], nil, true
  local t, u, y = { 4, n = 1 }, { 7, 8, n = 2 }, phi and phi.vec(x) or { unpack(x) }
  local function near(z) return z - a end
  if x[1] > 0 then sum = 1 end
`

var grammarHole = regexp.MustCompile(`\$[a-z]`)

func pureText(random *rand.Rand, text string, depth int) string {
	return grammarHole.ReplaceAllStringFunc(text, func(hole string) string {
		forms := pureGrammar[hole]
		if depth <= 0 && hole != "$k" && hole != "$i" {
			forms = forms[:1]
		}
		return pureText(random, forms[random.IntN(len(forms))], depth-1)
	})
}

func TestDirectProgramsAgreeWithTheLuaMachineAndRealLua(t *testing.T) {
	points := [][]float64{{1.25, -2.5, 3.75}, {-1.5, 0.25, 2}, {0.5, 2, 2}, {0.5625, 2.125, 2.125}, {-1, 0, 0.5}, {3, 1, -7}}
	var sources, programs []string
	for seed := range uint64(*programCount / 2) {
		source := purePrelude + pureText(rand.New(rand.NewPCG(seed, 1)), "$b $b $b", 5) +
			"\nreturn sum + a + 2 * b + 3 * c + number(v) + number(w) + t.n + t[1] + u.n + y[2] end\n"
		sources = append(sources, source+"return value")
		for _, x := range points {
			programs = append(programs, fmt.Sprintf("%sprint(('%%.17g'):format(value{%v, %v, %v} + 0))", source, x[0], x[1], x[2]))
		}
	}
	answers, direct := realLua(t, programs), 0
	for seed, source := range sources {
		f := start(t, source, true)
		for i, x := range points {
			slope, wantSlope := make([]float64, 3), make([]float64, 3)
			got := exact(f.eval(x, slope))
			alone, recorded := exact(f.eval(x, nil)), exact(start(t, source, true).eval(x, wantSlope))
			if want := answers[seed*len(points)+i]; got != want || alone != want || recorded != want || !slices.Equal(slope, wantSlope) {
				t.Fatalf("seed %d at %v: %s with the slope %v, and %s without; the Lua machine gives %s and %v, real Lua %s\n%s",
					seed, x, got, slope, alone, recorded, wantSlope, want, source)
			}
		}
		if f.machine.Direct() {
			direct++
		}
	}
	if direct < len(sources)*9/10 {
		t.Errorf("only %d of %d functions ran directly", direct, len(sources))
	}
}

// branching has a function that the second call finds no replay for, and what the third call runs for the first time.
func branching(top, body string) string {
	return top + " return function(x) if x[1] == 1 then return 1 elseif x[1] == 2 then return 2 end\n" + body + "\nend"
}

func (o objective) warm(t *testing.T) objective {
	t.Helper()
	o.slopeAt(t, 1, 0, 0)
	if o.slopeAt(t, 2, 0, 0); !o.machine.Direct() {
		t.Fatal("the second call was not direct")
	}
	return o
}

func TestDirectProgramsGiveTheSameSlopes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, body := range append(differentiable(), "return 1 / -x[1] + 1 / (x[2] * x[3])", "return 1 / (0 * -1) * x[1]") {
		edges := []float64{0, math.Copysign(0, -1), -1, 0.3, 0.7, 3, 1e-160, 1e200, math.Inf(1), math.NaN()}
		if strings.Contains(body, "while") || strings.Contains(body, "for t") || strings.Contains(body, "10 * x") {
			edges = []float64{0.1, 0.3, 0.7} // These end only on such points.
		}
		f := start(t, branching("", body), true).warm(t)
		for range 12 {
			x := []float64{edges[random.IntN(len(edges))], edges[random.IntN(len(edges))], edges[random.IntN(len(edges))]}
			slope, wantSlope := make([]float64, 3), make([]float64, 3)
			value, err := f.eval(x, slope)
			want, wantErr := start(t, branching("", body), true).eval(x, wantSlope)
			if got, want := fmt.Sprint(value, slope, err), fmt.Sprint(want, wantSlope, wantErr); got != want {
				t.Fatalf("%s at %v: got %s, want %s", body, x, got, want)
			}
		}
	}
}

func TestDirectProgramsChangeStateExactlyOnce(t *testing.T) {
	for _, c := range stateChanges {
		f := start(t, branching(c[0], c[1]+" return k * x[1]"), true).warm(t)
		for k := 1.0; k <= 4; k++ {
			if value, slope := f.slopeAt(t, 5, 0, 0); value != 5*k || slope[0] != k {
				t.Errorf("%s: call %g gives %g with the slope %g", c[1], k, value, slope[0])
			}
			f.warm(t)
		}
	}
}

func TestAFaultInADirectProgramIsExplained(t *testing.T) {
	for body, want := range map[string]string{
		"return x[4]":                       "s.lua:2: index 4 is out of range: local 'x'",
		"local rate = 2 return raet * x[1]": `s.lua:2: unknown name "raet"; did you mean "rate"?`,
		"local y = x + { 1 } return y[1]":   "s.lua:2: lengths differ: local 'x'",
		"return x":                          "value must return a number",
	} {
		if _, err := start(t, branching("", body), true).warm(t).eval([]float64{5, 0, 0}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: the error is %v, want %s", body, err, want)
		}
	}
}

func TestDirectProgramsKeepTheLimits(t *testing.T) {
	run := func(ctx context.Context, body string, callTime time.Duration) error {
		script, err := sandbox.Compile("s.lua", branching("", body), true)
		if err != nil {
			t.Fatal(err)
		}
		limits := config(ctx, new([]string))
		limits.CallTime, limits.Memory = callTime, 16<<20
		machine, fn, err := script.Start(limits)
		if err != nil {
			t.Fatal(err)
		}
		_, err = objective{machine, fn.(*lua.LFunction)}.warm(t).eval([]float64{5, 0, 0}, make([]float64, 3))
		return err
	}
	for _, body := range []string{"while true do end", "repeat until false", "for i = 1, math.huge do end"} {
		if err := run(t.Context(), body, 20*time.Millisecond); err == nil || !strings.Contains(err.Error(), "s.lua:2: one call ran past the time limit") {
			t.Errorf("%s: the error is %v", body, err)
		}
	}
	for _, body := range []string{
		"local t = {} while true do t = { t } end", "local s = x[1] while true do s = s + 1 end",
		"local t = { 1 } for i in ipairs(t) do t[i + 1] = phi.zeros(100) end",
	} {
		if err := run(t.Context(), body, time.Minute); err == nil || !strings.Contains(err.Error(), "memory limit") {
			t.Errorf("%s: the error is %v", body, err)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	if err := run(ctx, "while true do end", time.Minute); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("the error is %v", err)
	}
}
