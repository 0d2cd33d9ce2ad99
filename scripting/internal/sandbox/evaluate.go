package sandbox

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/scripting/internal/tape"
)

// recording is the tape of the last call that was differentiated.
type recording struct {
	tape   tape.Tape
	output tape.Slot
	// recorded is the function on the tape, or nil, and recordedAt is changes.version from before that call.
	recorded   *lua.LFunction
	recordedAt uint64

	// rest is the number of recordings to make before the next replay is tried, and pause what it was last set to.
	rest, pause int
	shortcut
	// interpreted means that the Lua machine has finished a call, and stateful that one has changed the state.
	interpreted, stateful bool
}

// longestPause keeps the cost of replays that fail, and of recording their guards, to a few per cent.
const longestPause = 31

// Evaluate returns value(x, p) and, unless slope is nil, its derivative. The script must be traced for that, and p
// must be the same in every call.
//
// It replays the tape without entering Lua if that must give what the script would: nothing in the script's state
// has changed since the recording began, and every comparison on the tape comes out as it did. Once a
// comparison has not, it records by a direct program where it can.
func (m *Machine) Evaluate(value *lua.LFunction, p lua.LValue, x, slope []float64) (float64, error) {
	result, err := m.evaluate(value, p, x, slope)
	if err == nil && slope != nil && m.tape.Indeterminate {
		limitSlope(x, slope, func(x, slope []float64) (float64, error) { return m.evaluate(value, p, x, slope) })
	}
	return result, err
}

func (m *Machine) evaluate(value *lua.LFunction, p lua.LValue, x, slope []float64) (float64, error) {
	if err := m.ready(value); err != nil {
		return 0, err
	}
	replayed := false
	if m.recorded == value && m.recordedAt == m.version && m.tape.Inputs() == len(x) {
		var err error
		if replayed, err = m.tape.Replay(m.config.Context, x); err != nil {
			return 0, m.interrupted(m.script.Line(value), err)
		}
		if replayed {
			m.pause /= 2
		} else if slope != nil {
			m.rest, m.pause = m.pause, min(2*m.pause+1, longestPause)
		}
		if !replayed {
			m.translate(value, p)
		}
	}
	if !replayed {
		result, done, err := m.runDirect(value, x, slope != nil)
		if !done && err == nil {
			result, err = m.interpret(value, p, x, slope != nil)
		}
		if err != nil || slope == nil {
			return result, err
		}
	}
	if slope != nil {
		if err := m.tape.Gradient(m.config.Context, m.output, slope); err != nil {
			return 0, m.interrupted(m.script.Line(value), err)
		}
	}
	return m.tape.Value(m.output), nil
}

// input makes the x of the next call, and begins a recording there if asked to.
func (m *Machine) input(x []float64, record bool) *vector {
	input := m.Vector(x).(*vector)
	if record {
		m.recorded, m.recordedAt = nil, m.version
		input.call, input.run = input.born, m.tape.Begin(x)
	}
	return input
}

func (m *Machine) interpret(value *lua.LFunction, p lua.LValue, x []float64, sloped bool) (float64, error) {
	// What a script keeps is known to depend on x only if that call was recorded.
	before, record := m.version, sloped || m.script.traced && (m.stateful || !m.interpreted)
	results, err := m.Call(value, m.input(x, record), p)
	if err != nil {
		return 0, err
	}
	m.interpreted, m.stateful = true, m.stateful || m.version != before
	result, ok := Number(results[0])
	if !ok {
		advice := ""
		if isVector(results[0]) {
			advice = "; add it up with :sum()"
		}
		return 0, m.script.Errorf(m.script.Line(value), "value must return a number, not %s%s", Describe(results[0]), advice)
	}
	const advice = "which has no slope; compute it from x in every call, or write slope"
	// An entry of a kept vector has no call, since the script may have set it to a constant since.
	returned, _ := results[0].(*scalar)
	switch cached := m.kept(results[0]) && returned.call > 0 || m.reusedAt > 0; {
	case cached && sloped && m.reusedAt > 0:
		return 0, m.script.Errorf(m.reusedAt, "value uses a cached result kept from an earlier call, %s", advice)
	case cached && sloped:
		return 0, m.script.Errorf(m.script.Line(value), "value returns a result kept from an earlier call, %s", advice)
	case record && !cached:
		m.recorded, m.output = value, m.operand(results[0]).Slot
	}
	return result, nil
}
