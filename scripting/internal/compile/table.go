package compile

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

const (
	// longTable is the number of fields from which gopher-lua's constructors lose or overwrite items.
	longTable = 50
	// holesPerCall leaves registers for the expressions that fill the holes.
	holesPerCall = 32
)

// A Template is a long table constructor with its constants in place.
type Template struct {
	Fields []TemplateField
}

// A TemplateField is an item or, if Keyed, a field. A Key or Value that is nil is a hole, to be filled in order.
// A Value may be a *Template without holes, which stands for a new table.
type TemplateField struct {
	Keyed      bool
	Key, Value lua.LValue
}

func (*Template) String() string { return "template" }

// Type implements lua.LValue.
func (*Template) Type() lua.LValueType { return lua.LTUserData }

func (r *rewriter) table(e *ast.TableExpr) ast.Expr {
	// A key that may depend on x has to be set by the host, which then knows its table.
	computed := func(field *ast.Field) bool { return field.Key != nil && constantOf(field.Key) == nil }
	if len(e.Fields) >= longTable || r.program.traced && slices.ContainsFunc(e.Fields, computed) {
		return r.longTable(e)
	}
	site, out := r.line(e), &ast.TableExpr{}
	for _, field := range e.Fields {
		if field.Key == nil {
			out.Fields = append(out.Fields, &ast.Field{Value: r.expr(field.Value)})
			continue
		}
		key := r.expr(field.Key)
		if name, ok := field.Key.(*ast.StringExpr); ok {
			r.noteField(name)
		} else {
			key = r.call(r.program.helpers.Key, r.operation(field.Key, field.Key), key)
		}
		// Left as it is, a call in a last keyed field would also be appended as an item.
		out.Fields = append(out.Fields, &ast.Field{Key: key, Value: single(r.expr(field.Value))})
	}
	if r.program.traced {
		return r.call(r.program.helpers.Fresh, site, at(site, out))
	}
	return at(site, out)
}

func (r *rewriter) longTable(e *ast.TableExpr) ast.Expr {
	site, template := r.line(e), &Template{}
	var holes, further []ast.Expr
	part := func(e ast.Expr) lua.LValue {
		value := constantOf(e)
		if value == nil {
			holes = append(holes, single(r.expr(e)))
		}
		return value
	}
	for i, field := range e.Fields {
		switch {
		case field.Key != nil:
			if name, ok := field.Key.(*ast.StringExpr); ok {
				r.noteField(name)
			}
			template.Fields = append(template.Fields, TemplateField{true, part(field.Key), part(field.Value)})
		case i == len(e.Fields)-1 && constantOf(field.Value) == nil:
			further = []ast.Expr{r.expr(field.Value)}
		default:
			template.Fields = append(template.Fields, TemplateField{Value: part(field.Value)})
		}
	}
	// A chain of calls f(…)(…)(…) takes no more registers than one.
	out := r.call(r.program.helpers.Fill, site, r.inject(template, site))
	for ; len(holes) > holesPerCall; holes = holes[holesPerCall:] {
		args := slices.Concat([]ast.Expr{at(site, &ast.FalseExpr{})}, holes[:holesPerCall])
		out = at(site, &ast.FuncCallExpr{Func: out, Args: args, AdjustRet: true})
	}
	args := slices.Concat([]ast.Expr{at(site, &ast.TrueExpr{})}, holes, further)
	return at(site, &ast.FuncCallExpr{Func: out, Args: args, AdjustRet: true})
}

// constantOf returns the value of a literal, a *Template for a constructor of literals, and otherwise nil.
func constantOf(e ast.Expr) lua.LValue {
	if value, ok := numberOf(e); ok {
		return lua.LNumber(value)
	}
	switch e := e.(type) {
	case *ast.NilExpr:
		return lua.LNil
	case *ast.TrueExpr:
		return lua.LTrue
	case *ast.FalseExpr:
		return lua.LFalse
	case *ast.StringExpr:
		return lua.LString(e.Value)
	case *ast.TableExpr:
		template := &Template{Fields: make([]TemplateField, len(e.Fields))}
		for i, field := range e.Fields {
			part := TemplateField{field.Key != nil, constantOf(field.Key), constantOf(field.Value)}
			if part.Value == nil || part.Keyed && part.Key == nil {
				return nil
			}
			template.Fields[i] = part
		}
		return template
	}
	return nil
}
