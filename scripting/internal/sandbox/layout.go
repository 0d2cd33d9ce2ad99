package sandbox

import (
	"reflect"
	"unsafe"

	lua "github.com/yuin/gopher-lua"
)

// gopher-lua does not say how much a table or a stack holds, so this file reads three of its private slices.
// It writes none, and a version that lacks one panics at start-up, in every test.

var (
	arrayOffset = sliceOffset(reflect.TypeFor[lua.LTable](), "array")
	keysOffset  = sliceOffset(reflect.TypeFor[lua.LTable](), "keys")

	registryField, _ = reflect.TypeFor[lua.LState]().FieldByName("reg")
	stackOffset      = sliceOffset(registryField.Type.Elem(), "array")
)

func sliceOffset(structure reflect.Type, name string) uintptr {
	field, _ := structure.FieldByName(name)
	if field.Type != reflect.TypeFor[[]lua.LValue]() {
		panic("sandbox: gopher-lua's " + structure.Name() + " has no slice " + name)
	}
	return field.Offset
}

func sliceAt(structure unsafe.Pointer, offset uintptr) []lua.LValue {
	return *(*[]lua.LValue)(unsafe.Add(structure, offset))
}

// arrayOf is the part of a table that holds t[1], t[2], … up to the largest index, with nil in the gaps.
func arrayOf(t *lua.LTable) []lua.LValue { return sliceAt(unsafe.Pointer(t), arrayOffset) }

// keysOf lists every other key that a table has ever had.
func keysOf(t *lua.LTable) []lua.LValue { return sliceAt(unsafe.Pointer(t), keysOffset) }

// stackOf holds the functions, locals and temporaries of all active calls.
func stackOf(state *lua.LState) []lua.LValue {
	return sliceAt(*(*unsafe.Pointer)(unsafe.Add(unsafe.Pointer(state), registryField.Offset)), stackOffset)
}

// addressOf is where a value's data lies. Go's heap does not move.
func addressOf(v lua.LValue) uintptr {
	if text, ok := v.(lua.LString); ok {
		return uintptr(unsafe.Pointer(unsafe.StringData(string(text))))
	}
	return uintptr((*[2]unsafe.Pointer)(unsafe.Pointer(&v))[1])
}

// An addressSet is a set of objects that does not keep them alive. It has a bit for every 8 bytes.
type addressSet map[uintptr]uint64

func (s addressSet) has(address uintptr) bool { return s[address>>9]>>(address>>3&63)&1 == 1 }

// add reports whether the address is new.
func (s addressSet) add(address uintptr) bool {
	word, bit := s[address>>9], uint64(1)<<(address>>3&63)
	if word&bit != 0 {
		return false
	}
	s[address>>9] = word | bit
	return true
}
