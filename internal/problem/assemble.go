package problem

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/linalg"
	"github.com/phirun/phirun/internal/textio"
	"github.com/phirun/phirun/scripting"
)

// run makes one run of a plan. It means nothing if there are faults.
func (l *loader) run(p plan, index, size int) Run {
	before := l.faults.count
	swept := combination(p.axes, index)
	keys := l.overridden(p.keys, slices.Concat(swept, p.flags))
	r := Run{Name: p.name, ProblemIndex: p.index, SweepIndex: index, SweepSize: size}
	l.readOptions(&r, p.at, keys)
	if p.damaged {
		return r
	}
	optionFaults := l.faults.count - before

	l.readComponents(&r, keys)
	l.readStart(&r, keys["x0"])
	// A wrong option does not hide a size that does not fit, but a missing part would make the rest look wrong.
	if l.faults.count == before+optionFaults && (r.Problem.Dim > 0 || keys["dim"] == nil) {
		l.validate(&r, p, keys)
	}
	l.warnOfIdleSteps(r, keys["policy"])
	for _, o := range swept {
		r.Params = append(r.Params, Param{properKey(o.path, r.Settings), plain(l, o.value)})
	}
	return r
}

// warnOfIdleSteps speaks up once for each problem that gives a₀ or γ₀ to a method that picks its own steps.
func (l *loader) warnOfIdleSteps(r Run, policy *node) {
	p := r.Problem
	picksSteps := p.Policy == nil && p.Selector == nil && (p.Algorithm == framework.Auto || p.Algorithm == framework.PANOC)
	if !picksSteps || policy == nil || l.faults.count > 0 || p.A0 == 0 && p.Gamma0 == 1 {
		return
	}
	type warningID int
	once(l, warningID(r.ProblemIndex), policy.at, func() bool {
		idle := fault{at: policy.at, problem: l.problem, key: "policy", message: fmt.Sprintf(
			`a0 and gamma have no effect, since %s picks its own steps; name a policy, such as type = "constant"`, p.Algorithm)}
		l.log.Warn(textio.Printable(idle.text(l.file)))
		return true
	})
}

func (l *loader) readOptions(r *Run, at place, keys map[string]*node) {
	args, settings := l.arguments(at, "", keys, plainKeys)
	r.Description, r.Settings = args.Text("description"), settings
	delete(settings, "description")

	r.Problem.Algorithm, r.Problem.Dim = framework.Auto, args.Integer("dim")
	if n := keys["algorithm"]; n != nil && args.Has("algorithm") {
		r.Problem.Algorithm = framework.Algorithm(l.choice("algorithm", n, algorithms))
		settings["algorithm"] = string(r.Problem.Algorithm)
	}
	r.Options = framework.Options{
		MaxIter: args.Integer("max_iter"), Tol: args.Number("tol"), TimeLimit: l.duration("time_limit", keys["time_limit"]),
		Starts: args.Integer("starts"), Seed: uint64(args.Integer("seed")),
		Certify: args.Boolean("certify"), GapRel: args.Number("gap_rel"), GapAbs: args.Number("gap_abs"),
	}
	settings["time_limit"] = nil
	if r.Options.TimeLimit > 0 {
		settings["time_limit"] = r.Options.TimeLimit.Seconds()
	}
	if args.Has("optimum") {
		r.Optimum = new(args.Number("optimum"))
	}
}

func (l *loader) readComponents(r *Run, keys map[string]*node) {
	limits := l.scriptLimits(keys, r.Options.TimeLimit)
	r.Settings["script_time_limit"], r.Settings["script_memory_limit"] = limits.CallTime.Seconds(), limits.Memory

	l.readObjective(r, keys["objective"], limits)
	penalty := penalties.read(l, "penalty", keys["penalty"], limits)
	r.Problem.Penalty, r.Settings["penalty"] = penalty.value, penalty.settings
	set := sets.read(l, "set", keys["set"], limits)
	r.Problem.Set, r.Settings["set"] = set.value, set.settings
	selector := selectors.read(l, "selector", keys["selector"], limits)
	r.Problem.Selector, r.Settings["selector"] = selector.value, selector.settings
	policy := policies.read(l, "policy", keys["policy"], limits)
	r.Problem.Policy, r.Settings["policy"] = policy.value, policy.settings
	r.policyID = policy.id
	r.Problem.A0, r.Problem.Gamma0 = policy.common.Number("a0"), policy.common.Number("gamma")
}

// readObjective reads one term or an array of them.
func (l *loader) readObjective(r *Run, n *node, limits scripting.Limits) {
	r.Settings["objective"] = nil
	if n == nil {
		return
	}
	items, before := n.items(), l.faults.count
	if len(items) == 0 {
		l.fail(n.at, "objective", "is an empty array; give at least one term, or leave it out")
	} else if len(items) > maxTerms {
		l.fail(n.at, "objective", "has %d terms; at most %d are allowed", len(items), maxTerms)
		return
	}
	var terms []framework.Term
	var settings []any
	id := []byte("sum")
	for i, item := range items {
		key := "objective"
		if len(items) > 1 {
			key = fmt.Sprintf("objective.%d", i+1)
		}
		term := objectives.read(l, key, item, limits)
		if settings = append(settings, term.settings); term.value == nil {
			continue
		}
		weight := 1.0
		if term.common.Has("weight") {
			weight = term.common.Number("weight")
		}
		terms = append(terms, framework.Term{Weight: weight, Objective: term.value})
		r.Terms = append(r.Terms, Term{term.value, term.settings})
		id = fmt.Appendf(id, " %v(%s)", weight, term.id)
	}
	if r.Settings["objective"] = settings; len(settings) == 1 {
		r.Settings["objective"] = settings[0]
	}
	if len(terms) == 0 || l.faults.count > before {
		return
	}
	r.Problem.Objective, _ = once(l, string(id), n.at, func() framework.Objective {
		sum, err := guarded(func() (framework.Objective, error) { return framework.Sum(terms...) })
		if err != nil {
			l.blame(err, n.at, "objective", nil)
		}
		return sum
	})
}

// readStart reads x0, but leaves a single number to validate, which learns the dimension.
func (l *loader) readStart(r *Run, n *node) {
	r.Settings["x0"] = 0.0
	if n == nil {
		return
	}
	if n.is("random") {
		r.Problem.RandomX0, r.Settings["x0"] = true, "random"
		return
	}
	if word, ok := n.value.(string); ok && !strings.ContainsAny(word, `./\`) && !exists(l.resolve(word)) {
		l.fail(n.at, "x0", `must be a vector, one number, the path of a file or "random", not %v`, n)
		return
	}
	start := l.argument("", n, framework.Param{Name: "x0", Kind: framework.NumberOrVector})
	r.Problem.X0, _ = start.value.([]float64)
	r.Settings["x0"] = start.setting
}

// validate checks that the parts fit together, and then fills in what depends on the dimension.
func (l *loader) validate(r *Run, p plan, keys map[string]*node) {
	// Validating may take time in proportion to the dimension, which a sweep over seeds or steps need not repeat.
	type partsID [8]string
	id := partsID{r.policyID}
	for i, key := range []string{"objective", "penalty", "set", "selector", "algorithm", "dim", "x0"} {
		if n := keys[key]; n != nil {
			id[i+1] = n.digest()
		}
	}
	dim, err := attempt(l, id, r.Problem.Validate)
	if err != nil {
		l.blameParts(err, r, p, keys)
		return
	}
	r.Settings["dim"], r.Settings["solution"] = dim, nil
	if n := keys["x0"]; n != nil {
		if number, ok := n.value.(float64); ok && number != 0 {
			r.Problem.X0 = l.filled("x0", n, dim)
		}
	}
	if n := keys["solution"]; n != nil && !n.is(none) {
		type solutionID struct {
			content string
			dim     int
		}
		known, _ := once(l, solutionID{n.digest(), dim}, n.at, func() argument { return l.solutions(n, dim) })
		r.Options.Solutions, _ = known.value.([][]float64)
		r.Settings["solution"] = known.setting
	}
}

// blameParts reports why the parts of a problem do not fit together.
func (l *loader) blameParts(err error, r *Run, p plan, keys map[string]*node) {
	penalty, set := ComponentName(r.Settings["penalty"]), ComponentName(r.Settings["set"])
	isEmpty := r.Problem.Objective == nil && r.Problem.Penalty == nil && r.Problem.Set == nil
	params, _ := r.Settings["penalty"].(map[string]any)
	_, listsLambda := params["lambda"].([]any)
	for _, one := range unjoin(err) {
		keyed, ok := errors.AsType[*framework.KeyError](one)
		switch {
		case !ok:
		case !slices.Contains(problemKeys, keyed.Key) && keys["penalty"] != nil: // The penalty blames a parameter.
			fields, _ := keys["penalty"].value.(table)
			l.blame(one, placeOf(fields.get(keyed.Key), keys["penalty"].at), "penalty", nil)
			continue
		case p.partial && keys[keyed.Key] == nil: // Most likely it is the key that was misspelt.
			continue
		case isEmpty && keyed.Key == "dim":
			continue
		case strings.HasPrefix(keyed.Err.Error(), "has size"):
			if keyed.Key == "penalty" && listsLambda {
				one = framework.KeyErrorf(keyed.Key, `%w; for a run with each lambda, write sweep = { "penalty.lambda" = […] }`, keyed.Err)
			}
		case keyed.Key == "penalty" && strings.Contains(keyed.Err.Error(), "this set"):
			one = framework.KeyErrorf(keyed.Key, "%s %s", penalty, strings.Replace(keyed.Err.Error(), "this set", "the set "+set, 1))
		case (keyed.Key == "penalty" || keyed.Key == "set") && penalty != "" && set != "":
			one = framework.KeyErrorf(keyed.Key, "%w (the penalty is %s and the set %s)", keyed.Err, penalty, set)
		}
		l.blame(one, p.at, "", keys)
	}
}

// filled returns a vector with the number n in every coordinate.
func (l *loader) filled(key string, n *node, dim int) []float64 {
	type filledID struct {
		content string
		dim     int
	}
	vector, _ := once(l, filledID{n.digest(), dim}, n.at, func() []float64 {
		if !l.generate(n.at, key, float64(dim)) {
			return nil
		}
		return slices.Repeat([]float64{n.value.(float64)}, dim)
	})
	return vector
}

// solutions reads one known minimiser, or several as a list or as the rows of a matrix.
func (l *loader) solutions(n *node, dim int) argument {
	const key = "solution"
	switch v := n.value.(type) {
	case float64:
		l.argument("", n, framework.Param{Name: key, Kind: framework.Number})
		return argument{[][]float64{l.filled(key, n, dim)}, plain(l, n)}
	case []*node:
		if column := asColumn(v); len(column) == dim {
			return l.solutions(newArray(n.at, column), dim)
		}
		var all [][]float64
		var settings []any
		for _, item := range v {
			one := l.solutions(item, dim)
			points, _ := one.value.([][]float64)
			all, settings = append(all, points...), append(settings, one.setting)
		}
		if len(all)*dim > maxListed {
			return argument{all, summary([]int{len(all), dim}, n.digest())}
		}
		return argument{all, settings}
	}
	kind := framework.Matrix
	if n.isArray() {
		kind = framework.Vector
	}
	read := l.argument("", n, framework.Param{Name: key, Kind: kind})
	switch v := read.value.(type) {
	case []float64:
		if len(v) != dim {
			l.fail(n.at, key, "has %d entries, but the problem has %d variables", len(v), dim)
		}
		return argument{[][]float64{v}, read.setting}
	case linalg.Matrix:
		rows, cols := v.Dims()
		if cols != dim && (cols != 1 || rows != dim) {
			l.fail(n.at, key, "is %d × %d, but the problem has %d variables; give one solution in each row", rows, cols, dim)
		} else if l.generate(n.at, key, float64(rows)*float64(cols)) {
			return argument{slices.Collect(slices.Chunk(entries(v), dim)), read.setting}
		}
	}
	return argument{}
}
