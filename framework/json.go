package framework

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
)

// JSON has no NaN or infinity. The methods here write NaN as null and the infinities as "+Inf" and "-Inf", and read
// them back. Every other field is written as encoding/json would.

type jsonNumber float64

func (n jsonNumber) MarshalJSON() ([]byte, error) {
	switch v := float64(n); {
	case math.IsNaN(v):
		return []byte("null"), nil
	case math.IsInf(v, 0):
		return fmt.Appendf(nil, `"%v"`, v), nil
	default:
		return json.Marshal(v)
	}
}

func (n *jsonNumber) UnmarshalJSON(text []byte) error {
	switch string(text) {
	case "null":
		*n = jsonNumber(math.NaN())
	case `"+Inf"`:
		*n = jsonNumber(math.Inf(1))
	case `"-Inf"`:
		*n = jsonNumber(math.Inf(-1))
	default:
		return json.Unmarshal(text, (*float64)(n))
	}
	return nil
}

// withJSONNumbers returns the type that has jsonNumber wherever t has float64.
func withJSONNumbers(t reflect.Type) reflect.Type {
	switch t.Kind() {
	case reflect.Float64:
		return reflect.TypeFor[jsonNumber]()
	case reflect.Slice:
		return reflect.SliceOf(withJSONNumbers(t.Elem()))
	case reflect.Array:
		return reflect.ArrayOf(t.Len(), withJSONNumbers(t.Elem()))
	case reflect.Pointer:
		return reflect.PointerTo(withJSONNumbers(t.Elem()))
	case reflect.Struct:
		fields := slices.Collect(t.Fields())
		for i := range fields {
			fields[i].Type = withJSONNumbers(fields[i].Type)
		}
		return reflect.StructOf(fields)
	}
	return t
}

// convert copies between two values whose types differ by withJSONNumbers.
func convert(dst, src reflect.Value) {
	switch src.Kind() {
	case reflect.Slice:
		if dst.SetZero(); !src.IsNil() {
			dst.Set(reflect.MakeSlice(dst.Type(), src.Len(), src.Len()))
		}
		fallthrough
	case reflect.Array:
		for i := range src.Len() {
			convert(dst.Index(i), src.Index(i))
		}
	case reflect.Pointer:
		if dst.SetZero(); !src.IsNil() {
			dst.Set(reflect.New(dst.Type().Elem()))
			convert(dst.Elem(), src.Elem())
		}
	case reflect.Struct:
		for i := range src.NumField() {
			convert(dst.Field(i), src.Field(i))
		}
	default:
		dst.Set(src.Convert(dst.Type()))
	}
}

// jsonForm returns a pointer to a copy of the result with JSON's numbers.
func (r Result) jsonForm() reflect.Value {
	form := reflect.New(withJSONNumbers(reflect.TypeFor[Result]()))
	convert(form.Elem(), reflect.ValueOf(r))
	return form
}

// MarshalJSON writes NaN as null, and the infinities as the strings "+Inf" and "-Inf".
func (r Result) MarshalJSON() ([]byte, error) { return json.Marshal(r.jsonForm().Interface()) }

// UnmarshalJSON reads what MarshalJSON wrote.
func (r *Result) UnmarshalJSON(text []byte) error {
	form := r.jsonForm()
	if err := json.Unmarshal(text, form.Interface()); err != nil {
		return err
	}
	convert(reflect.ValueOf(r).Elem(), form.Elem())
	return nil
}
