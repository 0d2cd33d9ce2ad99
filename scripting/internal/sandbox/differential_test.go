package sandbox_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	lua "github.com/yuin/gopher-lua"
)

var programCount = flag.Int("programs", 300, "how many random programs to compare with lua5.1")

// The second point is near the first, so that some tapes are replayed there.
var trialPoints = [][]float64{{1.25, -2.5, 3.75}, {1.3125, -2.4375, 3.8125}, {0, 2, 2}, {1.25, -2.5, 3.75}}

func exact(value float64, err error) string {
	if err != nil {
		return "error"
	}
	return strconv.FormatFloat(value, 'g', 17, 64)
}

func TestRandomProgramsAgreeWithRealLua(t *testing.T) {
	var functions, programs []string
	for seed := range uint64(*programCount) {
		function := randomFunction(seed)
		functions = append(functions, function)
		for _, x := range trialPoints {
			programs = append(programs, fmt.Sprintf("print(('%%.17g'):format((%s)({%v, %v, %v})))", function, x[0], x[1], x[2]))
		}
	}
	answers, failures, unmended := realLua(t, programs), 0, 0
	for seed, function := range functions {
		plain, traced, differentiated := start(t, "return "+function, false), start(t, "return "+function, true), start(t, "return "+function, true)
		for i, x := range trialPoints {
			want := answers[seed*len(trialPoints)+i]
			got := [3]string{exact(plain.eval(x, nil)), exact(traced.eval(x, nil)), exact(differentiated.eval(x, make([]float64, 3)))}
			if got != [3]string{want, want, want} {
				_, err := differentiated.eval(x, make([]float64, 3))
				t.Fatalf("seed %d at %v: plain, traced and differentiated give %v (%v), real Lua %s\n%s", seed, x, got, err, want, function)
			}
		}
		first := answers[seed*len(trialPoints)]
		if first == "error" {
			failures++
		}
		if seed < 100 && unmendedValue(t, function, trialPoints[0]) != first {
			unmended++
		}
	}
	if failures > len(functions)/10 || unmended == 0 {
		t.Errorf("the programs test too little: %d end in an error, and plain gopher-lua gets %d wrong", failures, unmended)
	}
}

func unmendedValue(t *testing.T, function string, x []float64) string {
	state := lua.NewState()
	defer state.Close()
	state.SetContext(briefly(t))
	err := state.DoString(fmt.Sprintf("return (%s)({%v, %v, %v})", function, x[0], x[1], x[2]))
	return exact(float64(lua.LVAsNumber(state.Get(-1))), err)
}

func TestRandomPatternsAgreeWithRealLua(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	join := func(most int, parts ...string) string {
		var text strings.Builder
		for range random.IntN(most + 1) {
			text.WriteString(parts[random.IntN(len(parts))])
		}
		return text.String()
	}
	var programs []string
	for range 4 * *programCount {
		items := func() string {
			return join(2, "a", "b", ".", "a*", "b+", ".-", "%d?", "%a+", "%S*", "[ab]", "[^a]-", "[0-9(]+", "%b()", "%f[%w]", "()", "%(")
		}
		pattern := join(1, "^") + items() + join(1, "("+items()+")", "(.)%1") + items() + join(1, "$")
		programs = append(programs, fmt.Sprintf(`local s, p = %q, %q
			print(s:find(p, %d)) print(s:match(p)) print(s:gsub(p, "<%%0%%1>")) print(s:gsub(p, string.upper, 2))
			for a, b in s:gmatch(p) do print(a, b) end`, join(9, "a", "a", "b", "1", " ", "(", ")"), pattern, random.IntN(7)-3))
	}
	for i, want := range realLua(t, programs) {
		// Real Lua finds a fault in a pattern only if the search gets that far.
		if got, err := output(t, programs[i], false); err == nil && got != want || err != nil && !strings.Contains(err.Error(), "%1 is no finished") {
			t.Fatalf("got %q (%v), real Lua %q\n%s", got, err, want, programs[i])
		}
	}
}
