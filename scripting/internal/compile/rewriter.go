package compile

import (
	"crypto/sha256"
	"fmt"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

const (
	// maxVisible keeps the search through a scope short. gopher-lua allows a tenth of it to each function.
	maxVisible = 2000
	// maxConstantSearch bounds gopher-lua's linear search for each use of a constant to a few seconds in all.
	maxConstantSearch = 1 << 30
)

// A rewriter builds the mended syntax tree. Every local gets a name of its own, so that gopher-lua cannot confuse
// two of them, as it does in `local f = function() return f end`.
type rewriter struct {
	program *Program
	entry   *entry

	scope    *variable
	function *function
	loop     *loop

	depth, functions, variables, constantSearch int

	lineSites map[int]int
	// marker begins each placeholder. It holds the hash of the source, so the source cannot contain it.
	marker       string
	placeholders map[lua.LValue]string
	injected     map[string]lua.LValue
}

type variable struct {
	name, unique string
	owner        *function
	outer        *variable
	visible      int
	usage
}

type function struct {
	constants map[string]bool
	// birth names the hidden local that holds Now(), once a closure assigns one of this function's variables.
	birth string
}

type loop struct {
	breaks bool
}

func newRewriter(p *Program, entry *entry) *rewriter {
	return &rewriter{
		program: p, entry: entry, lineSites: map[int]int{},
		marker:       fmt.Sprintf("%x", sha256.Sum256([]byte(p.source))),
		placeholders: map[lua.LValue]string{}, injected: map[string]lua.LValue{},
	}
}

func (r *rewriter) chunk(stmts []ast.Stmt) []ast.Stmt {
	r.function = &function{constants: map[string]bool{}}
	return r.body(stmts, r.site(Site{Line: 1}))
}

// body rewrites the statements of the current function.
func (r *rewriter) body(stmts []ast.Stmt, site int) []ast.Stmt {
	out := r.block(stmts)
	if birth := r.function.birth; birth != "" {
		out = append([]ast.Stmt{local(site, []string{birth}, r.call(r.program.helpers.Now, site))}, out...)
	}
	return out
}

func (r *rewriter) functionExpr(e *ast.FunctionExpr, parameters []string) ast.Expr {
	scope, outer, loop := r.scope, r.function, r.loop
	defer func() { r.scope, r.function, r.loop = scope, outer, loop }()
	r.functions++
	r.function, r.loop = &function{constants: map[string]bool{}}, nil
	site := r.site(Site{Line: e.Line(), function: r.functions, source: e, scope: scope})

	list := &ast.ParList{HasVargs: e.ParList.HasVargs, Names: r.declare(e, parameters...)}
	for v := r.scope; v != scope && r.entry == nil; v = v.outer {
		r.program.parameters[e] = append([]*variable{v}, r.program.parameters[e]...)
	}
	flat := r.entry != nil && r.entry.place == r.functions
	if flat {
		r.entry.begin(r, site, len(parameters), list.HasVargs)
	}
	stmts := r.body(e.Stmts, site)
	if flat {
		list.Names = append(r.entry.parameters(), list.Names...)
	}
	return at(site, &ast.FunctionExpr{ParList: list, Stmts: stmts})
}

// declare brings locals into scope and returns their unique names.
func (r *rewriter) declare(node ast.PositionHolder, names ...string) []string {
	unique := r.temporaries(len(names))
	for i, name := range names {
		v := &variable{name: name, unique: unique[i], owner: r.function, outer: r.scope}
		if r.scope != nil {
			v.visible = r.scope.visible + 1
		}
		if v.visible > maxVisible {
			refuse(node.Line(), "has too many local variables; a function may have 200")
		}
		r.scope = v
	}
	return unique
}

// temporaries returns names that no script can spell.
func (r *rewriter) temporaries(count int) []string {
	unique := make([]string, count)
	for i := range unique {
		r.variables++
		unique[i] = fmt.Sprintf("(%d)", r.variables)
	}
	return unique
}

func (r *rewriter) lookup(name string) *variable { return r.scope.lookup(name) }

func (v *variable) lookup(name string) *variable {
	for v != nil && v.name != name {
		v = v.outer
	}
	return v
}

// descend counts a level of recursion. The caller takes it off r.depth again.
func (r *rewriter) descend(node ast.PositionHolder) {
	if r.depth++; r.depth > maxChain+maxNesting {
		refuse(node.Line(), "has an expression or an if with more than %d parts; use a loop", maxChain)
	}
}

func (r *rewriter) countConstant(text string, site int) {
	r.function.constants[text] = true
	if r.constantSearch += len(r.function.constants); r.constantSearch > maxConstantSearch {
		refuse(r.program.Site(site).Line, "has too many constants; put them in one table, or in a data file")
	}
}

func (r *rewriter) text(value string, site int) ast.Expr {
	r.countConstant(value, site)
	return at(site, &ast.StringExpr{Value: value})
}

// inject returns an expression whose value is any Go value: a string for now, which link replaces.
func (r *rewriter) inject(value lua.LValue, site int) ast.Expr {
	placeholder := r.placeholders[value]
	if placeholder == "" {
		placeholder = fmt.Sprint(len(r.injected), r.marker)
		r.placeholders[value], r.injected[placeholder] = placeholder, value
	}
	return r.text(placeholder, site)
}

// call calls a helper with one value for each argument, and takes one result.
func (r *rewriter) call(helper *lua.LFunction, site int, args ...ast.Expr) ast.Expr {
	for _, arg := range args {
		single(arg)
	}
	return at(site, &ast.FuncCallExpr{Func: r.inject(helper, site), Args: args, AdjustRet: true})
}

func (r *rewriter) callStmt(helper *lua.LFunction, site int, args ...ast.Expr) ast.Stmt {
	return at(site, &ast.FuncCallStmt{Expr: r.call(helper, site, args...)})
}

// single cuts a call or ... down to its first value, as brackets do.
func single(e ast.Expr) ast.Expr {
	switch e := e.(type) {
	case *ast.FuncCallExpr:
		e.AdjustRet = true
	case *ast.Comma3Expr:
		e.AdjustRet = true
	}
	return e
}

func at[N ast.PositionHolder](site int, node N) N {
	node.SetLine(site)
	node.SetLastLine(site)
	return node
}

func ident(site int, name string) ast.Expr { return at(site, &ast.IdentExpr{Value: name}) }

func idents(site int, names []string) []ast.Expr {
	list := make([]ast.Expr, len(names))
	for i, name := range names {
		list[i] = ident(site, name)
	}
	return list
}

func local(site int, names []string, values ...ast.Expr) ast.Stmt {
	return at(site, &ast.LocalAssignStmt{Names: names, Exprs: values})
}

func do(site int, stmts ...ast.Stmt) ast.Stmt { return at(site, &ast.DoBlockStmt{Stmts: stmts}) }
