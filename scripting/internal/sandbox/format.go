package sandbox

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// As in Lua, a width or a precision has at most two digits.
var directive = regexp.MustCompile(`^%([-+ #0]{0,5})(\d{0,2})(\.\d{0,2})?([cdiouxXeEfgGqs])`)

var quoted = strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", "\\\n", "\r", `\r`, "\x00", `\000`)

func format(m *Machine) int {
	out, rest := builder{m: m}, m.stringArg(1)
	for arg := 2; rest != ""; {
		plain, _, found := strings.Cut(rest, "%")
		out.add(plain)
		if rest = rest[len(plain):]; !found {
			break
		}
		if strings.HasPrefix(rest, "%%") {
			out.add("%")
			rest = rest[2:]
			continue
		}
		parts := directive.FindStringSubmatch(rest[:min(len(rest), 16)])
		switch {
		case parts == nil:
			m.fail("invalid format %.12q: expected a conversion such as %%g, with at most two digits of width", rest)
		case arg > m.argCount():
			m.fail("the format has no value for %q", parts[0])
		}
		out.add(m.convert(arg, parts[1], parts[2], parts[3], parts[4]))
		arg, rest = arg+1, rest[len(parts[0]):]
	}
	return m.give(out.result())
}

// convert formats one argument as C's printf would.
func (m *Machine) convert(arg int, flags, width, precision, verb string) string {
	switch verb {
	case "q":
		text := m.stringArg(arg)
		m.reserve(4 * float64(len(text)))
		return `"` + quoted.Replace(text) + `"`
	case "c":
		return pad(string([]byte{byte(m.intArg(arg))}), flags, width)
	case "s":
		text := m.toString(m.arg(arg))
		if precision != "" {
			length, _ := strconv.Atoi(precision[1:])
			text = text[:min(len(text), length)]
		}
		return pad(text, flags, width)
	}
	m.spelt = m.spelt || m.traced(m.arg(arg))
	value, layout := m.numberArg(arg), "%"+flags+width+precision
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		text := formatNumber(value)
		if value > 0 && strings.Contains(flags, "+") {
			text = "+" + text
		}
		return pad(text, flags, width)
	case strings.Contains("gG", verb) && precision == "":
		return fmt.Sprintf(layout+".6"+verb, value)
	case strings.Contains("eEfgG", verb):
		return fmt.Sprintf(layout+verb, value)
	case math.Abs(value) >= 1<<63:
		m.fail("%s is too large for %%%s; use %%.0f", formatNumber(value), verb)
	case verb == "d" || verb == "i":
		return fmt.Sprintf(layout+"d", int64(value))
	}
	return fmt.Sprintf(layout+strings.Replace(verb, "u", "d", 1), uint64(int64(value)))
}

// pad counts bytes, as C does.
func pad(text, flags, width string) string {
	columns, _ := strconv.Atoi(width)
	padding := strings.Repeat(" ", max(0, columns-len(text)))
	if strings.Contains(flags, "-") {
		return text + padding
	}
	return padding + text
}
