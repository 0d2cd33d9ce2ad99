package sandbox

import lua "github.com/yuin/gopher-lua"

// A number kept from an earlier call is a constant, which is right for a previous iterate and wrong for a cache: the
// slope would miss the cached part, and the point could pass for stationary. What marks a cache is that the script
// first recognises x, by == on an entry or by a key, and then computes with something kept.
type cacheWatch struct {
	// spelt means that the current call has turned a traced number into text, and recognised that it has recognised x.
	spelt, recognised bool
	// reusedAt is the first line on which it has then computed with something kept, or 0.
	reusedAt int
}

// kept reports whether a number or a vector depended on x in an earlier call, and had a slope then.
func (m *Machine) kept(v lua.LValue) bool {
	switch v := v.(type) {
	case *scalar:
		return v.call != m.call && !v.flat
	case *vector:
		return v.kept || v.call != m.call && v.dependent()
	}
	return false
}

// noteEqual follows a comparison that has found two numbers equal.
func (m *Machine) noteEqual(a, b lua.LValue) {
	isEntry := func(v lua.LValue) bool { return m.traced(v) && int(m.slotOf(v)) < m.tape.Inputs() }
	m.recognised = m.recognised || isEntry(a) && m.kept(b) || m.kept(a) && isEntry(b)
}

// noteLookup follows reading t[key].
func (m *Machine) noteLookup(t *lua.LTable, key, found lua.LValue) {
	if (m.traced(key) || m.spelt && key.Type() == lua.LTString) && !m.fresh.has(addressOf(t)) {
		m.recognised = m.recognised || m.kept(found) || found.Type() == lua.LTTable && !m.fresh.has(addressOf(found))
	}
}

// noteOperands precedes arithmetic.
func (m *Machine) noteOperands(a, b lua.LValue) {
	if m.recognised && m.reusedAt == 0 && (m.kept(a) || m.kept(b)) {
		m.reusedAt = max(1, m.site().Line)
	}
}
