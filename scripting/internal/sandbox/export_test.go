package sandbox

// Direct reports whether the machine has a direct program that has never left a call to the Lua machine.
func (m *Machine) Direct() bool { return m.program != nil }

// Measurements is how often the machine has added up what its state holds.
func (m *Machine) Measurements() int { return m.measurements }
