package compile

import (
	"fmt"
	"maps"
	"slices"

	"github.com/yuin/gopher-lua/ast"
)

// A Site is an operation in the source. gopher-lua knows a line for each instruction and no more, so each is given
// the index of its site as a line, and an error can then name the variables involved.
type Site struct {
	Line int
	// Object is what the operation indexes, and Callee what it calls.
	Object, Callee *Name
	// Operands are those of an operator, or the arguments of a call with any receiver first.
	Operands []*Name

	// function counts a function's place in the source, from 1.
	function int
	// source is a function's text, and scope the locals around it.
	source *ast.FunctionExpr
	scope  *variable
}

// Operand returns the operand at a place from 0, or nil.
func (s Site) Operand(place int) *Name {
	if place < 0 || place >= len(s.Operands) {
		return nil
	}
	return s.Operands[place]
}

// A Name is how the source refers to a value. It is nil for a value that has none, such as a sum.
type Name struct {
	// Kind is "local", "global", "field" or "method".
	Kind string
	// Text is the last part of the name, and Parent the name of the table that has it as a field.
	Text   string
	Parent *Name
	Line   int
	// Subscript is set where Text is an index, as in t[i].
	Subscript bool

	scope *variable
}

// String is as in "local 'rate'" or "field 'p.rate'".
func (n *Name) String() string { return fmt.Sprintf("%s '%s'", n.Kind, n.path()) }

func (n *Name) path() string {
	switch {
	case n.Subscript:
		return n.Parent.path() + "[" + n.Text + "]"
	case n.Parent == nil || n.Kind == "method":
		return n.Text
	}
	return n.Parent.path() + "." + n.Text
}

// Locals lists the local variables in scope where the name stands.
func (n *Name) Locals() []string {
	var visible []string
	for v := n.scope; v != nil; v = v.outer {
		visible = append(visible, v.name)
	}
	return visible
}

// names records what the whole script does with globals and fields.
type names struct {
	globalsRead, globalsSet, localsSet, fieldsRead, fieldsSet map[string]bool
	// computedKeys means that some expression reads t[k] where k is not a literal.
	computedKeys bool
	fieldLines   map[string][]int
}

func newNames() names {
	return names{
		globalsRead: map[string]bool{}, globalsSet: map[string]bool{}, localsSet: map[string]bool{},
		fieldsRead: map[string]bool{}, fieldsSet: map[string]bool{}, fieldLines: map[string][]int{},
	}
}

// Site returns the site that the bytecode gives as a line, or the zero Site.
func (p *Program) Site(index int) Site {
	if index < 0 || index >= len(p.sites) {
		return Site{}
	}
	return p.sites[index]
}

// ReadsGlobal reports whether any expression names the global.
func (p *Program) ReadsGlobal(name string) bool { return p.names.globalsRead[name] }

// SetsGlobal reports whether any statement assigns the global.
func (p *Program) SetsGlobal(name string) bool { return p.names.globalsSet[name] }

// Globals lists the globals that the script assigns.
func (p *Program) Globals() []string { return slices.Sorted(maps.Keys(p.names.globalsSet)) }

// SetsField reports whether any statement assigns a field of that name, in any table.
func (p *Program) SetsField(name string) bool { return p.names.fieldsSet[name] }

// MayReadField reports whether the script has any way to read a field of that name from a value of the host's.
func (p *Program) MayReadField(name string) bool {
	return p.names.fieldsRead[name] || p.names.computedKeys ||
		slices.ContainsFunc([]string{"pairs", "setmetatable", "_G"}, p.ReadsGlobal)
}

// Fields lists the fields that the script gives a value, in any table.
func (p *Program) Fields() []string { return slices.Sorted(maps.Keys(p.names.fieldLines)) }

// FieldLine finds where a field of the returned table, or of a table inside it, is given its value.
func (p *Program) FieldLine(name string) int { return p.FieldLineFrom(name, p.ReturnLine) }

// FieldLineFrom returns the first line from the given one on that sets a field of that name, or else the last one
// before it, or else the given line.
func (p *Program) FieldLineFrom(name string, from int) int {
	line := from
	for _, line = range p.names.fieldLines[name] {
		if line >= from {
			break
		}
	}
	return line
}

func (r *rewriter) site(s Site) int {
	r.program.sites = append(r.program.sites, s)
	return len(r.program.sites) - 1
}

// line returns a site that names nothing.
func (r *rewriter) line(node ast.PositionHolder) int {
	if r.lineSites[node.Line()] == 0 {
		r.lineSites[node.Line()] = r.site(Site{Line: node.Line()})
	}
	return r.lineSites[node.Line()]
}

func (r *rewriter) operation(node ast.PositionHolder, operands ...ast.Expr) int {
	return r.site(Site{Line: node.Line(), Operands: r.namesOf(operands)})
}

func (r *rewriter) namesOf(exprs []ast.Expr) []*Name {
	list := make([]*Name, len(exprs))
	for i, e := range exprs {
		list[i] = r.nameOf(e)
	}
	return list
}

func (r *rewriter) nameOf(e ast.Expr) *Name {
	const longestPath = 4
	return r.nameWithin(e, longestPath)
}

func (r *rewriter) nameWithin(e ast.Expr, parts int) *Name {
	if parts == 0 {
		return nil
	}
	switch e := e.(type) {
	case *ast.IdentExpr:
		if r.lookup(e.Value) != nil {
			return &Name{Kind: "local", Text: e.Value, Line: e.Line()}
		}
		return &Name{Kind: "global", Text: e.Value, Line: e.Line(), scope: r.scope}
	case *ast.AttrGetExpr:
		name := &Name{Kind: "field", Text: "…", Parent: r.nameWithin(e.Object, parts-1), Line: e.Line(), Subscript: true}
		switch key := e.Key.(type) {
		case *ast.StringExpr:
			name.Text, name.Subscript = key.Value, false
			return name
		case *ast.IdentExpr:
			name.Text = key.Value
		case *ast.NumberExpr:
			name.Text = key.Value
		}
		if name.Parent != nil {
			return name
		}
	}
	return nil
}
