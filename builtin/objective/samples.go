package objective

import (
	"errors"
	"slices"
	"strconv"

	"github.com/phirun/phirun/builtin/internal/input"
	"github.com/phirun/phirun/framework"
)

// sampleParams are the parameters of every regression.
var sampleParams = []framework.Param{
	{Name: "A", Kind: framework.Matrix, Doc: "the predictors, a row for each sample", Optional: true},
	{Name: "b", Kind: framework.Vector, Doc: "the targets, with A", Optional: true},
	{Name: "data", Kind: framework.Data, Doc: "a table, in place of A and b", Optional: true},
	{Name: "target", Kind: framework.Columns, Doc: "the column of data to predict, by name or number", Optional: true},
	{Name: "columns", Kind: framework.Columns, Doc: "the predictors in data; all others if left out", Optional: true},
	{Name: "drop", Kind: framework.Columns, Doc: "columns of data to leave out", Optional: true},
	{
		Name: "sample_weights", Kind: framework.Vector, Optional: true, Range: framework.AtLeast(0),
		Doc: "one for each row; a weight of 2 equals a repeated row",
	},
	{Name: "intercept", Kind: framework.Boolean, Doc: "add an intercept, free of penalty and set", Default: false},
	{
		Name: "standardize", Kind: framework.Boolean, Default: false,
		Doc: "scale columns to unit deviation, and centre them if there is an intercept",
	},
}

// samples are the rows of a regression.
type samples struct {
	framework.Samples
	// targetKey is the parameter to blame for the targets.
	targetKey string
	// shares are the weights divided by their sum, or nil if there are none.
	shares []float64
}

func readSamples(args framework.Args) (samples, error) {
	read := matrixSamples
	if args.Has("data") {
		read = tableSamples
	}
	s, err := read(args)
	if err != nil || !args.Has("sample_weights") {
		return s, err
	}
	weights := args.Vector("sample_weights")
	if err := input.CheckRows("sample_weights", weights, "the data", s.Predictors); err != nil {
		return s, err
	}
	largest, sum := slices.Max(weights), 0.0
	if largest == 0 {
		return s, framework.KeyErrorf("sample_weights", "are all 0; at least one row must count")
	}
	for _, w := range weights {
		sum += w / largest
	}
	s.shares = make([]float64, len(weights))
	for i, w := range weights {
		s.shares[i] = w / largest / sum
	}
	return s, nil
}

func matrixSamples(args framework.Args) (samples, error) {
	faults := refuse(args, "picks from data, which is not given", "target", "columns", "drop")
	switch {
	case !args.Has("A"):
		faults = append(faults, framework.KeyErrorf("A", "is required: give A and b, or data and target"))
	case !args.Has("b"):
		faults = append(faults, framework.KeyErrorf("b", "is required with A: a target for each row"))
	default:
		faults = append(faults, checkSystem(args))
	}
	s := framework.Samples{Predictors: args.Matrix("A"), Target: args.Vector("b")}
	return samples{Samples: s, targetKey: "b"}, errors.Join(faults...)
}

// checkSystem checks the parameters A and b against each other.
func checkSystem(args framework.Args) error {
	a := args.Matrix("A")
	return errors.Join(input.CheckMatrix("A", a), input.CheckRows("b", args.Vector("b"), "A", a))
}

func tableSamples(args framework.Args) (samples, error) {
	faults := refuse(args, "cannot stand beside data: give A and b, or data and target", "A", "b")
	var target framework.Column
	if targets := args.Columns("target"); len(targets) == 1 {
		target = targets[0]
	} else if args.Has("target") {
		faults = append(faults, framework.KeyErrorf("target", "must be one column, not %d", len(targets)))
	}
	if args.Has("columns") && len(args.Columns("columns")) == 0 {
		faults = append(faults, framework.KeyErrorf("columns", "names no column; leave it out to use them all"))
	}
	if len(faults) > 0 {
		return samples{}, errors.Join(faults...)
	}
	s, err := args.Data("data").Samples(target, args.Columns("columns"), args.Columns("drop"))
	if err != nil {
		return samples{}, err
	}
	key := "data"
	if args.Has("target") {
		key = "target"
	}
	return samples{Samples: s, targetKey: key}, input.CheckMatrix("data", s.Predictors)
}

// refuse blames each of the keys that has a value.
func refuse(args framework.Args, why string, keys ...string) (faults []error) {
	for _, key := range keys {
		if args.Has(key) {
			faults = append(faults, framework.KeyErrorf(key, "%s", why))
		}
	}
	return faults
}

// coefficientNames returns n distinct names. Beside an intercept, a column called "intercept" becomes "intercept_2".
func coefficientNames(columns []string, n int, intercept bool) []string {
	names := make([]string, n)
	for j := copy(names, columns); j < n; j++ {
		names[j] = "x" + strconv.Itoa(j+1)
	}
	if !intercept {
		return names
	}
	if clash := slices.Index(columns, "intercept"); clash >= 0 {
		for k := 2; slices.Contains(columns, names[clash]); k++ {
			names[clash] = "intercept_" + strconv.Itoa(k)
		}
	}
	names[n-1] = "intercept"
	return names
}
