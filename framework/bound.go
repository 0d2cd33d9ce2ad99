package framework

// certify bounds the global minimum from below.
func (m *model) certify(answer) certificate {
	if floor := m.floor(); floor.Known() {
		return certificate{bound: floor}
	}
	return certificate{missing: "the objective has no floor"}
}
