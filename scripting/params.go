package scripting

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/scripting/internal/sandbox"
)

var requiredKinds = map[sandbox.Required]framework.Kind{
	sandbox.RequiredNumber: framework.Number,
	sandbox.RequiredVector: framework.Vector,
	sandbox.RequiredMatrix: framework.Matrix,
}

// declaredParams reads a script's params, and adds those that are common to its kind.
func (s *script) declaredParams(declared lua.LValue) ([]framework.Param, error) {
	params := slices.Clone(s.kind.common)
	if declared == lua.LNil {
		return params, nil
	}
	table, ok := declared.(*lua.LTable)
	if !ok || !sandbox.OnlyNamed(table) {
		return nil, s.code.Errorf(s.code.FieldLine("params"),
			"params must be a table of names and defaults, as in { rate = 0.5, y = phi.vector }")
	}
	var faults []error
	for _, name := range sandbox.FieldNames(table) {
		param, err := s.kind.param(name, table.RawGetString(name))
		if err != nil {
			faults = append(faults, s.code.Errorf(s.code.FieldLine(name), "params.%v", err))
		} else if at := indexOf(s.kind.common, name); at >= 0 {
			params[at] = param
		} else {
			params = append(params, param)
		}
	}
	return params, errors.Join(faults...)
}

func indexOf(params []framework.Param, name string) int {
	return slices.IndexFunc(params, func(p framework.Param) bool { return p.Name == name })
}

// param makes a parameter from its default or its marker. Its error is a *framework.KeyError.
func (k *kind) param(name string, declared lua.LValue) (framework.Param, error) {
	if strings.EqualFold(name, "type") || strings.EqualFold(name, "script") {
		return framework.Param{}, framework.KeyErrorf(name, "the problem file uses that name to pick the component; choose another")
	}
	param := framework.Param{Name: name, Range: framework.Between(math.Inf(-1), math.Inf(1))}
	var err error
	if param.Kind, param.Default, err = defaultOf(declared); err != nil {
		return param, &framework.KeyError{Key: name, Err: err}
	}
	if at := indexOf(k.common, name); at >= 0 {
		common := k.common[at]
		if common.Kind == framework.NumberOrVector && (param.Kind == framework.Number || param.Kind == framework.Vector) {
			param.Kind = common.Kind
		} else if param.Kind != common.Kind {
			return param, framework.KeyErrorf(name, "must be a %s", common.Kind)
		}
		param.Doc, param.Range = common.Doc, common.Range
	}
	if param.Default != nil {
		_, err = param.Check(param.Default)
	}
	return param, err
}

func defaultOf(declared lua.LValue) (framework.Kind, any, error) {
	switch value := declared.(type) {
	case sandbox.Required:
		return requiredKinds[value], nil, nil
	case lua.LNumber:
		return framework.Number, float64(value), nil
	case lua.LBool:
		return framework.Boolean, bool(value), nil
	case lua.LString:
		return framework.Text, string(value), nil
	case *lua.LFunction:
		return "", nil, errors.New("must be a number, a boolean, a string, a list, a list of rows, " +
			"phi.number, phi.vector or phi.matrix, not a function")
	case *lua.LTable:
		if first := value.RawGetInt(1); first != lua.LNil && first.Type() != lua.LTNumber && value.Len() > 0 {
			rows, err := matrixOf(value)
			return framework.Matrix, rows, err
		}
	}
	entries, err := sandbox.Numbers([]float64{}, declared)
	if err != nil {
		return "", nil, fmt.Errorf("must be %w", err)
	}
	return framework.Vector, entries, nil
}

// maxDefaultEntries keeps a list that names one long row many times from filling the memory.
const maxDefaultEntries = 1 << 22

func matrixOf(rows *lua.LTable) (linalg.Matrix, error) {
	var entries []float64
	cols := 0
	for i := range rows.Len() {
		var err error
		if entries, err = sandbox.Numbers(entries, rows.RawGetInt(i+1)); err != nil {
			return nil, fmt.Errorf("row %d must be %w", i+1, err)
		}
		if i == 0 {
			cols = len(entries)
		}
		switch {
		case len(entries) != (i+1)*cols:
			return nil, fmt.Errorf("row %d has %d entries, but row 1 has %d", i+1, len(entries)-i*cols, cols)
		case len(entries) > maxDefaultEntries:
			return nil, fmt.Errorf("has more than %d entries; pass it through the problem file", maxDefaultEntries)
		}
	}
	return linalg.NewDense(rows.Len(), cols, entries), nil
}

// luaArgs wraps arguments for one Lua state. Vectors and matrices are not copied.
func luaArgs(args framework.Args) map[string]lua.LValue {
	values := make(map[string]lua.LValue, len(args))
	for name, arg := range args {
		switch arg := arg.(type) {
		case float64:
			values[name] = lua.LNumber(arg)
		case bool:
			values[name] = lua.LBool(arg)
		case string:
			values[name] = lua.LString(arg)
		case []float64:
			values[name] = sandbox.SharedVector(arg)
		case linalg.Matrix:
			values[name] = sandbox.Matrix(arg)
		}
	}
	return values
}
