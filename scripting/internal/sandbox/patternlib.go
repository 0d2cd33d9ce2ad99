package sandbox

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/scripting/internal/pattern"
)

func (m *Machine) compilePattern(text string) *pattern.Pattern {
	m.spend(len(text))
	compiled, err := pattern.Compile(text)
	if err != nil {
		m.fail("%v", err)
	}
	return compiled
}

func (m *Machine) capture(text string, span pattern.Span) lua.LValue {
	if span.End < 0 {
		return lua.LNumber(span.Start + 1)
	}
	return m.copyOf(text[span.Start:span.End])
}

// captures returns the whole match where there are none.
func (m *Machine) captures(text string, found pattern.Match) []lua.LValue {
	if len(found.Captures) == 0 {
		return []lua.LValue{m.capture(text, found.Span)}
	}
	size := 0.0
	for _, span := range found.Captures {
		size += float64(max(0, span.End-span.Start))
	}
	m.reserve(size)
	values := make([]lua.LValue, len(found.Captures))
	for i, span := range found.Captures {
		values[i] = m.capture(text, span)
	}
	return values
}

// searchStart is the third argument of find and match, as a byte offset.
func (m *Machine) searchStart(text string) int {
	return min(max(0, fromStart(m.optionalInt(3, 1), text)-1), len(text))
}

func find(m *Machine) int {
	text, wanted := m.stringArg(1), m.stringArg(2)
	from := m.searchStart(text)
	if lua.LVAsBool(m.arg(4)) || !strings.ContainsAny(wanted, "^$*+?.([%-") {
		m.spend(len(text) / bytesPerWork)
		if at := strings.Index(text[from:], wanted); at >= 0 {
			return m.give(lua.LNumber(from+at+1), lua.LNumber(from+at+len(wanted)))
		}
		return m.give(lua.LNil)
	}
	found, ok := m.compilePattern(wanted).Find(text, from, m.spend)
	if !ok {
		return m.give(lua.LNil)
	}
	results := []lua.LValue{lua.LNumber(found.Start + 1), lua.LNumber(found.End)}
	if len(found.Captures) > 0 {
		results = append(results, m.captures(text, found)...)
	}
	return m.give(results...)
}

func match(m *Machine) int {
	text := m.stringArg(1)
	found, ok := m.compilePattern(m.stringArg(2)).Find(text, m.searchStart(text), m.spend)
	if !ok {
		return m.give(lua.LNil)
	}
	return m.give(m.captures(text, found)...)
}

func gmatch(m *Machine) int {
	text, wanted := m.stringArg(1), m.stringArg(2)
	if strings.HasPrefix(wanted, "^") {
		wanted = "%" + wanted // In gmatch, ^ is no anchor.
	}
	m.compilePattern(wanted)
	from, born := 0, m.call
	// As upvalues, the strings count towards the memory limit.
	return m.give(m.state.NewClosure(func(*lua.LState) int {
		m.wrote(born)
		found, ok := m.compilePattern(wanted).Find(text, from, m.spend)
		if !ok {
			return 0
		}
		from = max(found.End, found.Start+1)
		return m.give(m.captures(text, found)...)
	}, lua.LString(text), lua.LString(wanted)))
}

func gsub(m *Machine) int {
	text, compiled := m.stringArg(1), m.compilePattern(m.stringArg(2))
	out, copied, count := builder{m: m}, 0, 0
	for from, most := 0, m.optionalInt(4, len(text)+1); count < most && (count == 0 || !compiled.Anchored); count++ {
		found, ok := compiled.Find(text, from, m.spend)
		if !ok {
			break
		}
		out.add(text[copied:found.Start])
		m.replace(&out, text, found)
		copied, from = found.End, max(found.End, found.Start+1)
	}
	out.add(text[copied:])
	return m.give(out.result(), lua.LNumber(count))
}

// replace adds what gsub's third argument makes of a match.
func (m *Machine) replace(out *builder, text string, found pattern.Match) {
	whole, captures := text[found.Start:found.End], m.captures(text, found)
	var value lua.LValue
	switch with := m.arg(3).(type) {
	case *lua.LFunction:
		value = m.callValue(with, captures...)
	case *lua.LTable:
		value = m.index(with, captures[0])
	default:
		m.expand(out, m.stringArg(3), whole, captures)
		return
	}
	replacement, ok := m.textOf(value)
	switch {
	case ok:
		out.add(replacement)
	case lua.LVAsBool(value):
		m.fail("a replacement must be a string, not %s", Describe(value))
	default:
		out.add(whole)
	}
}

func (m *Machine) expand(out *builder, template, whole string, captures []lua.LValue) {
	for {
		plain, rest, _ := strings.Cut(template, "%")
		if out.add(plain); rest == "" {
			return
		}
		switch c := rest[0]; {
		case c == '0':
			out.add(whole)
		case c < '0' || c > '9':
			out.add(rest[:1])
		case int(c-'1') < len(captures):
			out.add(m.toString(captures[c-'1']))
		default:
			m.fail("the pattern has no capture %%%c", c)
		}
		template = rest[1:]
	}
}
