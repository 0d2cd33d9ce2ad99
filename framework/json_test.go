package framework_test

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/phirun/phirun/framework"
)

func TestAResultSurvivesJSON(t *testing.T) {
	square := framework.ObjectiveFunc(func(x, slope []float64) (float64, error) {
		if slope != nil {
			slope[0] = 2 * x[0]
		}
		return x[0] * x[0], nil
	})
	halving := framework.PolicyFunc(func(s *framework.State) (framework.Decision, error) {
		return framework.Decision{Gamma: s.Gamma / 2}, nil
	})
	options := framework.DefaultOptions()
	options.MaxIter, options.Trace = 2, true
	result, err := framework.Solve(t.Context(), framework.Problem{Objective: square, Policy: halving, Gamma0: 0.25, X0: []float64{8}}, options)
	if err != nil || result.X[0] != 8*(1-2*0.25)*(1-2*0.125) {
		t.Fatalf("x = %v, error %v", result.X, err)
	}
	result.StartValues = []float64{math.Inf(1), math.Inf(-1), math.NaN(), 0.1}

	text, err := json.Marshal(result)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`"Gap":null`, `"StartValues":["+Inf","-Inf",null,0.1]`, `"Status":"max_iter"`, `"X":[3]`} {
		if !strings.Contains(string(text), want) {
			t.Errorf("no %s in %s", want, text)
		}
	}
	var back framework.Result
	if err := json.Unmarshal(text, &back); err != nil {
		t.Fatal(err)
	}
	// NaN equals nothing, so the printed forms are compared.
	theories := fmt.Sprint(*back.Theory) == fmt.Sprint(*result.Theory)
	back.Theory, result.Theory = nil, nil
	if !theories || fmt.Sprint(back) != fmt.Sprint(result) {
		t.Errorf("wrote %v and read %v", result, back)
	}
	if err := json.Unmarshal([]byte(`{"Value":"many"}`), &back); err == nil {
		t.Error("a word was read as a number")
	}
}
