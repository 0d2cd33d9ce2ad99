package sandbox

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// gopher-lua's own string functions can neither be interrupted nor be kept within a limit, and several differ
// from Lua's.
func stringModule() module {
	return moduleOf(map[string]builtin{
		"byte": stringBytes, "char": stringOfBytes, "rep": repeat, "sub": substring, "format": format,
		"find": find, "match": match, "gmatch": gmatch, "gsub": gsub,
		"len":     func(m *Machine) int { return m.give(lua.LNumber(len(m.stringArg(1)))) },
		"reverse": rewrite(slices.Reverse[[]byte]),
		"lower":   rewrite(shiftLetters('A', 'a')),
		"upper":   rewrite(shiftLetters('a', 'A')),
	})
}

// stringMethod is the __index of strings.
func stringMethod(m *Machine) int {
	if m.strings != nil {
		return m.give(m.strings.RawGet(m.plain(m.arg(2))))
	}
	if name, ok := m.arg(2).(lua.LString); ok && m.library.modules["string"][string(name)] != nil {
		return m.give(m.library.modules["string"][string(name)])
	}
	return m.give(lua.LNil)
}

func rewrite(change func([]byte)) builtin {
	return func(m *Machine) int {
		text := m.stringArg(1)
		m.reserve(2 * float64(len(text)))
		bytes := []byte(text)
		change(bytes)
		return m.give(lua.LString(bytes))
	}
}

func shiftLetters(from, to byte) func([]byte) {
	return func(bytes []byte) {
		for i, c := range bytes {
			if c-from < 26 {
				bytes[i] = c - from + to
			}
		}
	}
}

// fromStart turns a position that may count back from the end into one from 1.
func fromStart(position int, text string) int {
	if position < 0 {
		return max(0, len(text)+position+1)
	}
	return position
}

func between(text string, first, last int) string {
	first, last = max(1, fromStart(first, text)), min(len(text), fromStart(last, text))
	if first > last {
		return ""
	}
	return text[first-1 : last]
}

// copyOf gives a part of a string its own memory. Otherwise it would keep the whole alive, uncounted.
func (m *Machine) copyOf(part string) lua.LString {
	m.reserve(float64(len(part)))
	return lua.LString(strings.Clone(part))
}

func substring(m *Machine) int {
	return m.give(m.copyOf(between(m.stringArg(1), m.intArg(2), m.optionalInt(3, -1))))
}

func stringBytes(m *Machine) int {
	first := m.optionalInt(2, 1)
	part := between(m.stringArg(1), first, m.optionalInt(3, first))
	for i := range len(part) {
		m.spend(1)
		m.give(lua.LNumber(part[i]))
	}
	return len(part)
}

func stringOfBytes(m *Machine) int {
	bytes := make([]byte, m.argCount())
	for i := range bytes {
		code := m.intArg(i + 1)
		if code < 0 || code > 255 {
			m.fail("%s must be from 0 to 255, not %d", m.argumentPlace(i+1), code)
		}
		bytes[i] = byte(code)
	}
	return m.give(lua.LString(bytes))
}

func repeat(m *Machine) int {
	text, count := m.stringArg(1), max(0, m.intArg(2))
	m.reserveString(float64(len(text)) * float64(count))
	return m.give(lua.LString(strings.Repeat(text, count)))
}

// A builder makes a string whose size is not known beforehand, within the memory limit.
type builder struct {
	m    *Machine
	text strings.Builder
}

func (b *builder) add(part string) {
	if size := b.text.Len() + len(part); size > b.text.Cap() {
		b.m.reserveString(float64(size))
		b.text.Grow(len(part))
	}
	b.m.spend(1 + len(part)/bytesPerWork)
	b.text.WriteString(part)
}

func (b *builder) result() lua.LString {
	b.m.reserveString(float64(b.text.Len()))
	return lua.LString(strings.Clone(b.text.String()))
}
