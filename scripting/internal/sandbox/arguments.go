package sandbox

import (
	"fmt"
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/scripting/internal/compile"
)

// arg returns a builtin's argument, counted from 1, or nil.
func (m *Machine) arg(i int) lua.LValue { return m.state.Get(i) }

func (m *Machine) argCount() int { return m.state.GetTop() }

// give returns results from a builtin.
func (m *Machine) give(results ...lua.LValue) int {
	for _, v := range results {
		m.state.Push(v)
	}
	return len(results)
}

func (m *Machine) callee() string {
	if name := m.site().Callee; name != nil {
		return "'" + name.Text + "'"
	}
	return "a function"
}

// argumentPlace words an argument's place as the script sees it, which does not count a method's receiver.
func (m *Machine) argumentPlace(i int) string {
	if callee := m.site().Callee; callee != nil && callee.Kind == "method" {
		i--
	}
	return fmt.Sprintf("argument %d of %s", i, m.callee())
}

func (m *Machine) wrongType(i int, want string) {
	m.failOn(m.argumentPlace(i)+" must be "+want+", not %s", TypeName(m.arg(i)), m.site().Operand(i-1))
}

// coerce returns a number, traced or not, for a number or a string that spells one. Otherwise it returns nil.
func coerce(v lua.LValue) lua.LValue {
	switch value := v.(type) {
	case lua.LNumber, *scalar:
		return v
	case lua.LString:
		if number, ok := compile.ParseNumber(string(value)); ok {
			return lua.LNumber(number)
		}
	}
	return nil
}

// numberArg returns an argument as a plain number.
func (m *Machine) numberArg(i int) float64 {
	number := coerce(m.arg(i))
	if number == nil {
		m.wrongType(i, "a number")
	}
	return float64(m.plain(number).(lua.LNumber))
}

// intArg cuts a number's fraction off, as Lua does, and keeps it where sums of two cannot overflow.
func (m *Machine) intArg(i int) int {
	number := m.numberArg(i)
	if math.IsNaN(number) {
		m.fail("%s must be a whole number, not nan", m.argumentPlace(i))
	}
	const largest = min(1<<53, math.MaxInt/4)
	return int(max(-largest, min(number, largest)))
}

func (m *Machine) optionalInt(i, otherwise int) int {
	if m.arg(i) == lua.LNil {
		return otherwise
	}
	return m.intArg(i)
}

// textOf returns a string, or a number as a string.
func (m *Machine) textOf(v lua.LValue) (string, bool) {
	m.spelt = m.spelt || m.traced(v)
	switch v := m.plain(v).(type) {
	case lua.LString:
		return string(v), true
	case lua.LNumber:
		return formatNumber(float64(v)), true
	}
	return "", false
}

func (m *Machine) stringArg(i int) string {
	text, ok := m.textOf(m.arg(i))
	if !ok {
		m.wrongType(i, "a string")
	}
	return text
}

func (m *Machine) tableArg(i int) *lua.LTable {
	t, ok := m.arg(i).(*lua.LTable)
	if !ok {
		m.wrongType(i, "a table")
	}
	return t
}

// vectorArg takes a list of numbers too.
func (m *Machine) vectorArg(i int) *vector {
	switch v := m.arg(i).(type) {
	case *vector:
		return v
	case *lua.LTable:
		return m.vectorOfList(v)
	}
	m.wrongType(i, "a vector")
	return nil
}

// receiver returns the value before the colon of a method call.
func receiver[T lua.LValue](m *Machine) T {
	self, ok := m.arg(1).(T)
	if !ok {
		m.fail("%s is a method: call it with a colon, as in v:sum()", m.callee())
	}
	return self
}

// metamethod returns a table's handler for an event, or nil.
func metamethod(v lua.LValue, event string) lua.LValue {
	if t, ok := v.(*lua.LTable); ok {
		if metatable, ok := t.Metatable.(*lua.LTable); ok {
			if handler := metatable.RawGetString(event); handler != lua.LNil {
				return handler
			}
		}
	}
	return nil
}

// eitherMetamethod returns a's handler, or else b's, or nil.
func eitherMetamethod(a, b lua.LValue, event string) lua.LValue {
	if handler := metamethod(a, event); handler != nil {
		return handler
	}
	return metamethod(b, event)
}
