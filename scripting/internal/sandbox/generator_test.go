package sandbox_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
)

// A generator writes random functions of x[1], x[2] and x[3] that end, seldom fail, and return a checksum of all
// that they compute. It keeps to what Lua 5.1 specifies: no expression has an effect that its neighbours could see.
type generator struct {
	random *rand.Rand
	// numbers and values are the variables in scope that hold a number, and anything.
	numbers, values []string
	// counters can be read only, and procedures are functions with effects.
	counters, procedures []string
	names, loops         int
}

const prelude = `
local sum = 0
local function number(v)
  local kind = type(v)
  return kind == "number" and v or kind == "string" and #v + 11 or v == true and 3 or v == false and 5 or v == nil and 7 or 9
end
local function out(...)
  for i = 1, select("#", ...) do sum = (sum * 31 + number((select(i, ...)))) % 1000003 end
end
local function all(...) return ... end
local function none() end
local t, u = { n = 1, p = false, 4, 5, 6 }, { n = 2, q = "q", 7, 8, 9 }
local object = { k = 3 }
function object:add(v) return self.k + v, v end
local a, b, c = x[1], x[2], x[3]
local v, w = nil, true
g, h = 1, 2
`

func randomFunction(seed uint64) string {
	g := &generator{
		random:  rand.New(rand.NewPCG(seed, 0)),
		numbers: []string{"a", "b", "c", "a", "b", "t.n", "u.n", "t[1]", "u[2]"}, values: []string{"v", "w", "t.p", "u.q"},
	}
	source := prelude
	if seed%2 == 0 {
		g.numbers, g.values = append(g.numbers, "g"), append(g.values, "h")
	} else { // With no global, the function has no state and its tape is replayed.
		source = strings.Replace(source, "g, h = 1, 2", "", 1)
	}
	return "function(x)" + source + g.block(3, 8) + "\nout(a, b, c, v, w, t.n, t.p, t[1], u.n, u.q, u[2])\nreturn sum end"
}

func (g *generator) pick(options ...string) string { return options[g.random.IntN(len(options))] }

func (g *generator) name() string {
	g.names++
	return fmt.Sprint("l", g.names)
}

var hole = regexp.MustCompile(`\$[a-z]`)

// expand fills the holes of a form: $n a number, $v any value, $l a list, $i a numeric and $a any variable.
func (g *generator) expand(depth int, forms ...string) string {
	return hole.ReplaceAllStringFunc(g.pick(forms...), func(kind string) string {
		switch kind {
		case "$n":
			return g.number(depth - 1)
		case "$v":
			return g.value(depth - 1)
		case "$l":
			return g.expand(depth, "$v", "$v, $v", "$v, all($v, $v)", "all($v, $v), $v", "none(), $v", "$v, none()",
				"(all($v, $v))", "object:add($n)", "unpack({ $n, $n })")
		case "$i":
			return g.pick(g.numbers...)
		}
		return g.pick(g.values...)
	})
}

func (g *generator) number(depth int) string {
	if depth <= 0 || g.random.IntN(4) == 0 {
		return g.pick(slices.Concat(g.numbers, g.counters, []string{"0", "1", "2", "0.5", "(-3)", "0x10", "1e1"})...)
	}
	return g.expand(depth, "($n + $n)", "($n - $n)", "($n * $n % 101)", "($n / 4)", "($n % 7)", "($n % -3)", "(- $n)",
		"($v and $n or $n)", "(($v or 2) and $n)", "($n or $v)", "($n and $n)", "number($v)", "math.floor($n)",
		"math.abs($n)", "math.max($n, $n)", "math.min($n, $n, $n)", "select('#', $l)", "#{ $n, all($n, $n) }",
		"(object:add($n))", "({ $n, k = $n }).k", "({ $n, $n })[math.floor($n) % 2 + 1]", "('2' + $n)",
		"(function(p, ...) return number(p) + number((...)) + $n end)($l)", "(math.floor($n % 9) ^ 2)")
}

func (g *generator) value(depth int) string {
	if depth <= 0 || g.random.IntN(4) == 0 {
		return g.pick(slices.Concat(g.values, g.numbers, []string{"nil", "true", "false", "'s'", "1", "t.absent"})...)
	}
	return g.expand(depth, "$n", "($v and $v)", "($v or $v)", "($v and $v or $v)", "(not $v)", "($v == $v)", "($v ~= $v)",
		"($n < $n)", "($n <= $n)", "($n > $n)", "($n >= $n)", "(not ($n < $n) and $v)", "($v or $n == $n)",
		"('k' .. math.floor($n % 50) .. 'z')", "(all($l))", "(none())")
}

func (g *generator) block(depth, most int) string {
	outer := *g
	var lines []string
	for range 1 + g.random.IntN(most) {
		lines = append(lines, g.statement(depth)+";")
	}
	g.numbers, g.values, g.counters, g.procedures = outer.numbers, outer.values, outer.counters, outer.procedures
	return "\n" + strings.Join(lines, "\n") + "\n"
}

func (g *generator) statement(depth int) string {
	switch choice := g.random.IntN(12); {
	case choice < 2:
		return g.declaration(depth)
	case choice == 2 && len(g.procedures) > 0:
		return g.pick("", "w = ", "a, v = ", "b, v, w = ") + g.pick(g.procedures...) + g.expand(2, "($l)")
	case choice == 3 && g.loops > 0:
		return g.expand(3, "if $v then break end", "if $v then out($v) else break end", "if false then break end")
	case choice < 8 || depth == 0:
		return g.expand(3, "$i = $n", "$a = $v", "$a = $v and $v", "$a = $v or $v", "$i, $i = $n, $n", "$i, $a = $n, $l",
			"$a, $a, $a = $l", "$a = $l", "a, b = b, a", "a, b, c = c, a + b, a", "t, u = u, t", "t.n, t = $n, u",
			"t, t.n = u, $n", "out($l)", "out($i, $a)", "if false then $i = 9 end", "u[math.floor($n) % 3 + 1] = $n")
	case choice < 10:
		return g.loop(depth)
	}
	text := g.expand(3, "if $v then", "if $v then", "if false then", "if true then", "if not $v then") + g.block(depth-1, 3)
	for g.random.IntN(3) == 0 {
		text += g.expand(3, "elseif $v then") + g.block(depth-1, 2)
	}
	if g.random.IntN(2) == 0 {
		text += "else" + g.block(depth-1, 2)
	}
	return text + "end"
}

func (g *generator) declaration(depth int) string {
	first, second := g.name(), g.name()
	switch g.random.IntN(4) {
	case 0:
		text := "local " + first + ", " + second + g.expand(3, " = $l", "")
		g.values = append(slices.Clip(g.values), first, second)
		return text
	case 1:
		return g.expand(3, "local a = $n", "local a, b = b, a", "local v, a = a, $n", "local w")
	case 2:
		if depth > 0 {
			loops := g.loops
			g.loops = 0
			text := "local function " + first + "(v, ...) out(...)" + g.block(depth-1, 3) + g.expand(2, "return $n, $l end")
			g.loops, g.procedures = loops, append(slices.Clip(g.procedures), first)
			return text
		}
	}
	text := "local " + first + g.expand(3, " = $n")
	g.numbers = append(slices.Clip(g.numbers), first)
	return text
}

// loop sometimes keeps closures over the body's variables, and calls them once the loop is over.
func (g *generator) loop(depth int) string {
	counter, kept, own := g.name(), g.name(), g.name()
	form := strings.Split(strings.ReplaceAll(g.expand(2,
		"for @ = 1, 3 do|end", "for @ = 3, 1, -1 do|end", "for @ = $n % 2, 2.5, 0.75 do|end", "for @ = 1, $n % 3 do|end",
		"for _, @ in ipairs({ $n, $n }) do|end", "for @ in pairs({ 5, 6 }) do|end", "for _, @ in next, { $n } do|end",
		"local @ = 0 while @ < 3 and ($v or @ < 1) do @ = @ + 1|end", "local @ = 0 while true do @ = @ + 1 if @ > 2 then break end|end",
		"local @ = 0 repeat @ = @ + 1 local done = @ > 2 do|end until done or $v", "local @ = 0 while false do|end",
	), "@", counter), "|")
	counters := g.counters
	g.counters = append(slices.Clip(counters), counter)
	g.loops++
	defer func() { g.counters, g.loops = counters, g.loops-1 }()
	if g.random.IntN(3) > 0 {
		return form[0] + g.block(depth-1, 3) + form[1]
	}
	keep := fmt.Sprintf("\nlocal %[2]s = %[3]s\n%[1]s[#%[1]s + 1] = function() %[2]s = %[2]s + %[3]s return %[2]s end", kept, own, counter)
	if g.random.IntN(2) == 0 {
		keep = " do" + keep + g.block(depth-1, 2) + "end"
	}
	return fmt.Sprintf("local %[1]s = {} %[2]s\nfor _, f in ipairs(%[1]s) do out(f(), f()) end", kept,
		form[0]+g.block(depth-1, 1)+keep+g.block(depth-1, 2)+form[1])
}
