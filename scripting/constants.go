package scripting

import (
	"fmt"
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting/internal/sandbox"
)

// constants are what a script declares about itself. The zero value declares nothing.
type constants struct {
	modulus, floor framework.Constant
	smoothness     framework.Smoothness
	dim            int
	// derived is modulus = "auto".
	derived bool
}

// set takes one declaration. A nil leaves it unknown, and so does an infinity that promises nothing.
func (c *constants) set(name string, value lua.LValue) error {
	number, isNumber := sandbox.Number(value)
	declared := framework.Constant{Value: number, Basis: framework.Declared}
	switch {
	case value == lua.LNil:
	case name == "smooth" && value == lua.LTrue:
		c.smoothness = framework.Smooth
	case name == "smooth" && value == lua.LFalse:
		c.smoothness = framework.Kinked
	case name == "smooth":
		return fmt.Errorf("smooth must be true or false, not %s", sandbox.Describe(value))
	case name == "modulus" && value == lua.LString("auto"):
		c.derived = true
	case name == "modulus" && !isNumber:
		return fmt.Errorf(`modulus must be a number or "auto", not %s`, sandbox.Describe(value))
	case !isNumber:
		return fmt.Errorf("%s must be a number, not %s", name, sandbox.Describe(value))
	case name == "dim":
		if number < 1 || number > math.MaxInt32 || number != math.Trunc(number) {
			return fmt.Errorf("dim must be a whole number from 1 to %d, not %g", math.MaxInt32, number)
		}
		c.dim = int(number)
	case name == "modulus" && math.IsInf(number, 1), name == "floor" && math.IsInf(number, -1):
	case math.IsNaN(number) || math.IsInf(number, 0):
		return fmt.Errorf("%s must be finite, not %g", name, number)
	case name == "modulus":
		c.modulus = declared
	default:
		c.floor = declared
	}
	return nil
}

// readConstants calls those of the script's constants that are functions of p.
func (in *instance) readConstants() error {
	in.constants = constants{}
	for _, name := range in.kind.constants {
		value := in.table.RawGetString(name)
		if fn, ok := value.(*lua.LFunction); ok {
			results, err := in.machine.Call(fn, in.p)
			if err != nil {
				return err
			}
			value = results[0]
		}
		if err := in.set(name, value); err != nil {
			return in.code.Errorf(in.code.FieldLine(name), "%v", err)
		}
	}
	return nil
}
