// Package scriptnames hands the names of a problem's variables to scripts, without a place in the public API.
package scriptnames

import "github.com/phirun/phirun/framework"

// A Reader is a component that can read x by the names of its entries, as in x.width.
type Reader interface{ NameVariables(variables []string) }

// Give has a definition name the variables of each Reader that it builds.
func Give[T any](d framework.Definition[T], variables []string) framework.Definition[T] {
	build := d.New
	d.New = func(args framework.Args) (T, error) {
		component, err := build(args)
		if reader, ok := any(component).(Reader); ok && err == nil {
			reader.NameVariables(variables)
		}
		return component, err
	}
	return d
}
