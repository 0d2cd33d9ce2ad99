package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/phirun/phirun/builtin/set"
	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/scripting"
)

var globalPeers = []string{"differential_evolution", "dual_annealing"}

// found reports that a value is the published minimum.
func (f testFunction) found(value float64) bool {
	return math.Abs(value-f.Minimum) <= 1e-4*max(1, math.Abs(f.Minimum))
}

// searchAll times phirun, from the formula's text on, and then each peer. It also says which found the minimum.
func (b *bench) searchAll(f testFunction) (seconds []float64, found []bool, proved bool, err error) {
	text, _ := json.Marshal(f) // Its numbers are finite.
	if err := os.WriteFile(b.path("function.json"), text, 0o600); err != nil {
		return nil, nil, false, err
	}
	if _, err := b.peer.prepare("global_minimum", nil); err != nil {
		return nil, nil, false, err
	}
	formula := scripting.Formula{Text: f.Formula}
	for i := range f.Dim {
		formula.Variables = append(formula.Variables, fmt.Sprint("x", i+1))
	}
	var result framework.Result
	own, err := b.race(0, timed("phirun", func() (float64, error) {
		definition, err := formula.Objective(b.ctx, scripting.Limits{})
		if err != nil {
			return 0, err
		}
		objective, err := definition.Build(nil)
		if err != nil {
			return 0, err
		}
		box, err := set.Box(slices.Repeat([]float64{f.Lower}, f.Dim), slices.Repeat([]float64{f.Upper}, f.Dim))
		if err != nil {
			return 0, err
		}
		centre := slices.Repeat([]float64{(f.Lower + f.Upper) / 2}, f.Dim)
		result, err = framework.Solve(b.ctx, framework.Problem{Objective: objective, Set: box, X0: centre}, framework.DefaultOptions())
		return result.Value, err
	}))
	if err != nil {
		return nil, nil, false, err
	}
	if proved = result.Verdict == framework.Global; proved && !f.found(result.Value) {
		return nil, nil, false, fmt.Errorf("%s is global at %.10g, but its published minimum is %.10g", f.Name, result.Value, f.Minimum)
	}
	seconds, found = own, []bool{f.found(result.Value)}
	for _, name := range globalPeers {
		if f.Dim > 10 && name == globalPeers[0] { // It would take many minutes.
			seconds, found = append(seconds, math.NaN()), append(found, false)
			continue
		}
		s, err := b.peer.contender(name).turn()
		if err != nil {
			return nil, nil, false, err
		}
		seconds, found = append(seconds, s.seconds), append(found, f.found(s.answer))
	}
	return seconds, found, proved, nil
}

func standardFunctions(b *bench) error {
	functions := testFunctions[:max(2, len(testFunctions)/b.shrink)]
	times, hits, proofs := make([][]float64, 3), make([]int, 3), 0
	for _, f := range functions {
		seconds, found, proved, err := b.searchAll(f)
		if err != nil {
			return err
		}
		for k := range times {
			if times[k] = append(times[k], seconds[k]); found[k] {
				hits[k]++
			}
		}
		if proved {
			proofs++
		}
	}
	median := func(k int) float64 { return slices.Sorted(slices.Values(times[k]))[len(functions)/2] }
	work := fmt.Sprintf("median of %d standard functions: %d found, %d proved", len(functions), hits[0], proofs)
	for k, name := range globalPeers {
		b.tables.compare(work, median(0), timing{fmt.Sprintf("SciPy `%s`: %d found", name, hits[k+1]), median(k + 1)}, 20)
	}
	return nil
}

func separableFunction(b *bench) error {
	f := schwefel(b.size(200))
	seconds, found, proved, err := b.searchAll(f)
	if err != nil {
		return err
	}
	if !proved {
		return fmt.Errorf("%s is not proved", f.Name)
	}
	peer := "SciPy `dual_annealing`"
	if !found[2] {
		peer += ": not found"
	}
	b.tables.compare(fmt.Sprintf("Schwefel's function, n = %d, solved and proved", f.Dim), seconds[0], timing{peer, seconds[2]}, 20)
	return nil
}
