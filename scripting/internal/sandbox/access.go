package sandbox

import (
	"math"
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// index is object[key].
func (m *Machine) index(object, given lua.LValue) lua.LValue {
	key := m.plain(given)
	name, named := key.(lua.LString)
	switch object := object.(type) {
	case *lua.LTable:
		var found lua.LValue
		if m.traced(given) {
			found = m.indexByTraced(object, key, given)
		} else {
			found = m.state.GetTable(object, key)
		}
		m.noteLookup(object, given, found)
		return found
	case *vector:
		if named && object.named && m.library.vectorMethods[string(name)] == nil {
			return m.entry(object, m.variable(string(name)))
		} else if named {
			return m.method("a vector", m.library.vectorMethods, string(name))
		}
		return m.entry(object, m.place(key, len(object.data), "entries"))
	case *matrix:
		if named {
			return m.method("a matrix", m.library.matrixMethods, string(name))
		}
		rows, _ := object.dims()
		return m.row(object, m.place(key, rows, "rows"))
	case *Record:
		if named {
			return m.field(object, string(name))
		}
		return m.field(object, m.toString(key))
	case Required:
		m.failOn("attempt to index %s", TypeName(object), m.site().Object)
	}
	return m.state.GetTable(object, key)
}

// variable returns the place of a name in x.
func (m *Machine) variable(name string) int {
	at := slices.Index(m.config.Variables, name)
	if at < 0 {
		m.fail("%s", NoSuchField("x", name, slices.Concat(m.config.Variables, m.library.vectorMethods.names())))
	}
	return at
}

func (m *Machine) method(owner string, methods module, name string) lua.LValue {
	if methods[name] == nil {
		m.fail("%s", NoSuchField(owner, name, methods.names()))
	}
	return methods[name]
}

// place turns an index from 1 into one from 0.
func (m *Machine) place(key lua.LValue, length int, things string) int {
	number, ok := key.(lua.LNumber)
	if i := int(number); ok && i >= 1 && i <= length && lua.LNumber(i) == number {
		return i - 1
	}
	site := m.site()
	if !ok {
		m.failOn("an index must be a number, not %s", TypeName(key), site.Operand(1))
	}
	indexed, problem := describeOr(site.Object, "it"), "out of range"
	if float64(number) != math.Trunc(float64(number)) {
		problem = "not a whole number"
	}
	m.fail("index %s is %s: %s has the %s 1..%d", formatNumber(float64(number)), problem, indexed, things, length)
	return 0
}

func lengthOfUserData(m *Machine) int {
	switch v := m.arg(1).(type) {
	case *vector:
		return m.give(lua.LNumber(len(v.data)))
	case *matrix:
		rows, _ := v.dims()
		return m.give(lua.LNumber(rows))
	}
	m.failOn("attempt to get the length of %s", TypeName(m.arg(1)), m.site().Operand(0))
	return 0
}

// store is object[key] = value. Every write to a table or a vector passes through here or through rawSet.
func (m *Machine) store(object, given, value lua.LValue) {
	key := m.plain(given)
	for range lua.MaxTableGetLoop {
		switch target := object.(type) {
		case *lua.LTable:
			handler := metamethod(target, "__newindex")
			if handler == nil || target.RawGet(key) != lua.LNil {
				m.rawSet(target, given, value)
				return
			}
			if handler.Type() == lua.LTFunction {
				m.callValue(handler, target, given, value)
				return
			}
			object = handler
		case *vector:
			m.setEntry(target, m.place(key, len(target.data), "entries"), value)
			return
		case *Record:
			m.fail("%s is read-only: return the new values, and keep state in a local at the top of the file", target.Name)
		case *matrix:
			m.fail("a matrix is read-only")
		default:
			m.failOn("attempt to index %s", TypeName(object), m.site().Object)
		}
	}
	m.fail("__newindex leads round in a circle")
}

func (m *Machine) rawSet(t *lua.LTable, key, value lua.LValue) {
	m.wroteTable(t)
	items := len(arrayOf(t))
	if value != lua.LNil {
		plain := m.checkKey(key, items)
		m.noteKey(t, plain, key)
		t.RawSet(plain, value)
		return
	}
	if key = m.checkKey(key, math.MaxInt); t.RawGet(key) != lua.LNil {
		t.RawSet(key, value)
	}
	// # searches back through any nils at the end, which would make emptying a list quadratic.
	for array := arrayOf(t); len(array) > 0 && array[len(array)-1] == lua.LNil; array = array[:len(array)-1] {
		t.Remove(-1)
	}
}

// checkKey returns the plain form of a key that is about to be set in a table with so many items. gopher-lua fills
// the gap up to a whole index with nils, so that gap is reserved first.
func (m *Machine) checkKey(key lua.LValue, items int) lua.LValue {
	key = m.plain(key)
	number, _ := key.(lua.LNumber)
	index := float64(number)
	switch {
	case key == lua.LNil:
		m.fail("table index is nil")
	case math.IsNaN(index):
		m.fail("table index is nan")
	case index > float64(items)+1 && index < float64(lua.MaxArrayIndex) && index == math.Trunc(index):
		const growth = 3
		m.reserve(growth * valueBytes * (index - float64(items)))
	}
	return key
}
