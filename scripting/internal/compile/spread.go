package compile

import (
	"slices"

	"github.com/yuin/gopher-lua/ast"
)

// A spreadTable is a table in a local of a flat function, which has a local for each field in its place. That works
// if the function does nothing with it but read and set named fields, and return it.
type spreadTable struct {
	Shape
	unique  string
	escapes bool
}

func (t *spreadTable) local(key string) string { return t.unique + "." + key }

func (t *spreadTable) locals() []string {
	names := make([]string, len(t.Keys))
	for i, key := range t.Keys {
		names[i] = t.local(key)
	}
	return names
}

// spreadLocal returns the declaration to make in place of `local t = { a = 1 }`, or nil.
func (e *entry) spreadLocal(r *rewriter, s *ast.LocalAssignStmt) ast.Stmt {
	if e == nil || r.function != e.function || len(s.Names) != 1 || len(s.Exprs) != 1 {
		return nil
	}
	shape := shapeOf(s.Exprs[0])
	if shape == nil {
		return nil
	}
	site, values := r.line(s), r.fieldValues(s.Exprs[0])
	unique := r.declare(s, s.Names...)[0]
	if !e.spreading {
		e.tables[unique] = &spreadTable{Shape: *shape, unique: unique}
	}
	if table := e.tables[unique]; !table.escapes {
		// The last local is there for a table with no field at all.
		return local(site, append(table.locals(), unique), values...)
	}
	constructor := &ast.TableExpr{}
	for i, key := range shape.Keys {
		constructor.Fields = append(constructor.Fields, &ast.Field{Key: r.text(key, site), Value: values[i]})
	}
	return local(site, []string{unique}, at(site, constructor))
}

func (e *entry) spreadTableOf(r *rewriter, expr ast.Expr) *spreadTable {
	name, ok := expr.(*ast.IdentExpr)
	if e == nil || !ok || r.function != e.function {
		return nil
	}
	if v := r.lookup(name.Value); v != nil && e.tables[v.unique] != nil && !e.tables[v.unique].escapes {
		return e.tables[v.unique]
	}
	return nil
}

// spreadField returns the local that stands for t.a, or "".
func (e *entry) spreadField(r *rewriter, field *ast.AttrGetExpr, set bool) string {
	table := e.spreadTableOf(r, field.Object)
	key, named := field.Key.(*ast.StringExpr)
	if table == nil || !named {
		return ""
	}
	if i := slices.Index(table.Keys, key.Value); i < 0 {
		table.Keys, table.Lines = append(table.Keys, key.Value), append(table.Lines, key.Line())
	} else if set {
		table.Lines[i] = key.Line()
	}
	return table.local(key.Value)
}
