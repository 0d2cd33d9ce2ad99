package sandbox

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/framework/linalg"
)

// Residuals appends to dst the numbers that residuals(x, p) returns. Slope and Jacobian may follow if sloped is set.
func (m *Machine) Residuals(dst []float64, residuals *lua.LFunction, p lua.LValue, x []float64, sloped bool) ([]float64, error) {
	m.manyRows, m.subject = true, "residuals"
	rows, err := m.forward(residuals, p, x, sloped)
	return append(dst, rows...), err
}

// Slope fills in that of the sum of the squares of the last residuals, which are r.
func (m *Machine) Slope(residuals *lua.LFunction, p lua.LValue, x, r, slope []float64) (err error) {
	if err = m.pull(residuals, r, slope); err == nil && m.tape.Indeterminate {
		_, err = m.evaluateWithLimit(residuals, p, x, r, slope)
	}
	linalg.Scale(slope, 2, slope)
	return err
}

// Jacobian fills in the derivatives of the last residuals, with a column for each variable.
func (m *Machine) Jacobian(residuals *lua.LFunction, columns [][]float64) error {
	for j, column := range columns {
		if err := m.tape.Push(m.config.Context, j, m.output, column); err != nil {
			return m.interrupted(m.script.Line(residuals), err)
		}
	}
	return nil
}
