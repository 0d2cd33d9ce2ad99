package framework

import (
	"errors"
	"slices"

	"github.com/phirun/phirun/framework/internal/model"
	"github.com/phirun/phirun/internal/numeric"
	"github.com/phirun/phirun/internal/units"
)

// Validate returns the number of variables, with any intercept, or every reason why the problem cannot start.
// Each reason is a *KeyError that blames a key of the problem file.
func (p Problem) Validate() (dim int, err error) {
	dim, err = p.dimension()
	faults := []error{err, p.checkAlgorithm()}
	if p.Objective == nil && p.Penalty == nil && p.Set == nil {
		faults = append(faults, KeyErrorf("objective", "is missing: a problem needs an objective, a penalty or a set"))
	}
	if at := slices.IndexFunc(p.X0, func(v float64) bool { return !numeric.Finite(v) }); at >= 0 {
		faults = append(faults, KeyErrorf("x0", "entry %d must be finite, not %g", at+1, p.X0[at]))
	}
	if !numeric.Finite(p.A0) || !numeric.Finite(p.Gamma0) || p.Gamma0 < 0 {
		faults = append(faults, KeyErrorf("policy", "needs a finite a0 and a positive gamma, not %g and %g", p.A0, p.Gamma0))
	}
	if err == nil {
		set, err := p.restatedSet()
		faults = append(faults, err, checkDomain(p.Penalty, set, dim-intercepts(p.Objective)))
		if sized, ok := p.Penalty.(interface{ CheckDim(n int) error }); ok {
			faults = append(faults, sized.CheckDim(dim-intercepts(p.Objective)))
		}
	}
	return dim, errors.Join(faults...)
}

// restatedSet is the set for the variables of a standardised regression, and otherwise the set as it is.
func (p Problem) restatedSet() (Set, error) {
	set, _, err := units.Restate(p.Objective, p.Set)
	if err != nil {
		return p.Set, &KeyError{"set", err}
	}
	return set, nil
}

// algorithm resolves Auto where the problem names a policy or a selector.
func (p Problem) algorithm() Algorithm {
	switch {
	case p.Algorithm != "" && p.Algorithm != Auto:
		return p.Algorithm
	case p.Policy == nil && p.Selector == nil:
		return Auto
	case p.Penalty != nil:
		return FB
	}
	return PSG
}

func (p Problem) checkAlgorithm() error {
	switch p.algorithm() {
	case PSG:
		return nil
	case PANOC:
		if p.Policy != nil || p.Selector != nil {
			return KeyErrorf("algorithm", "panoc picks its own steps: remove the policy and the selector, or use fb or psg")
		}
	case Auto, PPA, FB:
	default:
		return KeyErrorf("algorithm", "must be auto, ppa, fb, psg or panoc, not %q", p.Algorithm)
	}
	if !model.HasProx(describe(p.Penalty), p.Set) {
		return KeyErrorf("penalty", "has no exact prox together with this set; a coordinate-wise penalty combines with "+
			`box or nonnegative, and l1 with a ball at the origin; algorithm = "psg" needs no such prox`)
	}
	return nil
}

// dimension compares the sizes that the parts give. It counts without the intercept until the end.
func (p Problem) dimension() (int, error) {
	free := intercepts(p.Objective)
	size, source := 0, ""
	var faults []error
	compare := func(key, subject string, n int, mayHoldIntercept bool) {
		switch {
		case n <= 0:
		case size == 0:
			size, source = n, subject
		case n != size && (!mayHoldIntercept || n != size+free):
			faults = append(faults, KeyErrorf(key, "has size %d, but %s has size %d", n, source, size))
		}
	}
	compare("objective", "the objective", dimOf(p.Objective)-free, false)
	compare("penalty", "the penalty", dimOf(p.Penalty), false)
	compare("set", "the set", dimOf(p.Set), false)
	compare("dim", "dim", p.Dim, true)
	compare("x0", "x0", len(p.X0), true)
	if size == 0 && dimOf(p.Objective) == 0 {
		faults = append(faults, KeyErrorf("dim", "is needed: nothing else gives the number of variables; set dim, or give x0 as a list"))
	}
	return size + free, errors.Join(faults...)
}

// checkDomain refuses a box that misses the penalty's domain.
func checkDomain(penalty Penalty, set Set, n int) error {
	if _, bounded := penalty.(Box); !bounded {
		return nil
	}
	lower, upper := model.BoxOf(describe(penalty), set, n)
	for i := range lower {
		if !(lower[i] <= upper[i]) {
			return KeyErrorf("set", "has no point where the penalty is finite, in coordinate %d", i+1)
		}
	}
	return nil
}

func (o Options) validate() error {
	var faults []error
	require := func(ok bool, key, rule string) {
		if !ok {
			faults = append(faults, KeyErrorf(key, "must be %s", rule))
		}
	}
	require(o.MaxIter >= 0, "max_iter", "at least 0")
	require(o.Tol >= 0 && numeric.Finite(o.Tol), "tol", "finite and at least 0")
	require(o.TimeLimit >= 0, "time_limit", "at least 0")
	require(o.ProveMemory >= 0, "prove_memory_limit", "at least 0")
	require(o.Certify || !o.Prove, "prove", "false where certify is")
	require(o.Starts >= 0, "starts", "at least 0")
	require(o.GapRel >= 0 && numeric.Finite(o.GapRel), "gap_rel", "finite and at least 0")
	require(o.GapAbs >= 0 && numeric.Finite(o.GapAbs), "gap_abs", "finite and at least 0")
	return errors.Join(faults...)
}

// The functions here ask a component for a capability, and give the neutral answer for a nil one.

func dimOf(component any) int {
	if sized, ok := component.(Sized); ok {
		return sized.Dim()
	}
	return 0
}
