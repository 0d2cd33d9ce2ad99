package sandbox

import lua "github.com/yuin/gopher-lua"

// A table holds its keys as plain numbers. Where a script gets one back, from pairs or in a metamethod, it must be
// the traced number again, or the slope would miss it.

// tracedKeys has the keys that depend on x, in the current call.
type tracedKeys map[*lua.LTable]map[lua.LValue]lua.LValue

// noteKey precedes setting a key, which is given as the script has it and in its plain form.
func (m *Machine) noteKey(t *lua.LTable, plain, given lua.LValue) {
	if len(m.keys) == 0 && !m.traced(given) || t.RawGet(plain) != lua.LNil {
		return
	}
	if !m.traced(given) {
		delete(m.keys[t], plain)
		return
	}
	if m.keys == nil {
		m.keys = tracedKeys{}
	}
	if m.keys[t] == nil {
		m.keys[t] = map[lua.LValue]lua.LValue{}
	}
	m.keys[t][plain] = given
}

func (k tracedKeys) restore(t *lua.LTable, key lua.LValue) lua.LValue {
	if traced := k[t][key]; traced != nil {
		return traced
	}
	return key
}

// tables lists what the keys keep alive.
func (k tracedKeys) tables() (tables []lua.LValue) {
	for t := range k {
		tables = append(tables, t)
	}
	return tables
}

func (m *Machine) indexByTraced(t *lua.LTable, plain, traced lua.LValue) lua.LValue {
	for range lua.MaxTableGetLoop {
		value, handler := t.RawGet(plain), metamethod(t, "__index")
		if value != lua.LNil || handler == nil {
			return value
		}
		switch handler := handler.(type) {
		case *lua.LFunction:
			return m.callValue(handler, t, traced)
		case *lua.LTable:
			t = handler
		default:
			return m.index(handler, traced)
		}
	}
	m.fail("__index leads round in a circle")
	return nil
}
