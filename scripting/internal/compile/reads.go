package compile

import (
	"maps"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// usage is what a script does with a local and with its fields, by paths such as "", "next" and "next.af".
type usage struct {
	// loose counts the occurrences of each path, less those that only select a field or hand the value on.
	loose map[string]int
	flows []flow
	// unstable means that it is assigned, and captured that another function names it.
	unstable, captured bool
	// function is its first value, if that is a function's text.
	function *ast.FunctionExpr
}

// A flow hands the value at a path to a local or, if place is not negative, to that parameter of a local function.
type flow struct {
	path  string
	to    *variable
	place int
}

// pathOf returns the local and the path that an expression of at most two fields names, or nil.
func (r *rewriter) pathOf(e ast.Expr) (*variable, string) {
	var keys []string
	for len(keys) <= 2 {
		switch part := e.(type) {
		case *ast.IdentExpr:
			slices.Reverse(keys)
			return r.lookup(part.Value), strings.Join(keys, ".")
		case *ast.AttrGetExpr:
			key, named := part.Key.(*ast.StringExpr)
			if !named || key.Value == "" || strings.Contains(key.Value, ".") {
				return nil, ""
			}
			keys, e = append(keys, key.Value), part.Object
		default:
			return nil, ""
		}
	}
	return nil, ""
}

func (v *variable) count(path string, change int) {
	if v.loose == nil {
		v.loose = map[string]int{}
	}
	v.loose[path] += change
}

// noteRead notes that an expression is evaluated.
func (r *rewriter) noteRead(e ast.Expr) {
	v, path := r.pathOf(e)
	if v == nil {
		return
	}
	v.count(path, 1)
	if v.captured = v.captured || v.owner != r.function; path != "" {
		v.count(path[:max(0, strings.LastIndex(path, "."))], -1)
	}
}

// noteFlow notes that the value of an expression goes nowhere else.
func (r *rewriter) noteFlow(e ast.Expr, to *variable, place int) {
	if v, path := r.pathOf(e); v != nil {
		v.count(path, -1)
		v.flows = append(v.flows, flow{path, to, place})
	}
}

// noteFirstValue follows the declaration of the innermost local.
func (r *rewriter) noteFirstValue(s *ast.LocalAssignStmt) {
	if len(s.Names) != 1 || len(s.Exprs) != 1 {
		return
	}
	declared := r.scope
	declared.function, _ = s.Exprs[0].(*ast.FunctionExpr)
	r.scope = declared.outer
	r.noteFlow(s.Exprs[0], declared, -1)
	r.scope = declared
}

// noteArguments notes what a call hands to a local function.
func (r *rewriter) noteArguments(e *ast.FuncCallExpr) {
	if callee, path := r.pathOf(e.Func); callee != nil && path == "" {
		for place, arg := range e.Args {
			r.noteFlow(arg, callee, place)
		}
	}
}

// reads returns the places, among the paths given, of all that a function reads from its first argument, also in the
// local functions that it hands that to. It reports false if the argument, or a table in it, may be put to any other
// use. Otherwise the host can pass the same plain table in every call.
func (p *Program) reads(fn *lua.LFunction, paths []string) (places []int, ok bool) {
	parameters := p.parameters[p.Source(fn)]
	if len(parameters) == 0 {
		return nil, false
	}
	search := readSearch{p, paths, map[int]bool{}, map[flow]bool{}}
	ok = search.follow(parameters[0], "")
	return slices.Sorted(maps.Keys(search.found)), ok
}

type readSearch struct {
	program *Program
	paths   []string
	found   map[int]bool
	visited map[flow]bool
}

func joined(prefix, path string) string { return strings.Trim(prefix+"."+path, ".") }

func (s readSearch) isTable(path string) bool {
	return path == "" || slices.ContainsFunc(s.paths, func(full string) bool { return strings.HasPrefix(full, path+".") })
}

// follow searches a local that holds the table at a path.
func (s readSearch) follow(v *variable, prefix string) bool {
	if s.visited[flow{path: prefix, to: v}] {
		return true
	}
	if s.visited[flow{path: prefix, to: v}] = true; v.unstable || v.captured {
		return false
	}
	for own, loose := range v.loose {
		path := joined(prefix, own)
		place := slices.Index(s.paths, path)
		switch {
		case place >= 0:
			s.found[place] = true
		case s.isTable(path) && loose == 0:
		case s.isTable(path[:max(0, strings.LastIndex(path, "."))]):
			return false
		}
	}
	for _, f := range v.flows {
		path, to := joined(prefix, f.path), f.to
		if !s.isTable(path) {
			continue
		}
		if f.place >= 0 {
			parameters := s.program.parameters[to.function]
			if to.unstable || f.place >= len(parameters) {
				return false
			}
			to = parameters[f.place]
		}
		if !s.follow(to, path) {
			return false
		}
	}
	return true
}
