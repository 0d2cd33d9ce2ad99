package scripting_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/framework/frameworktest"
	"github.com/phirun/phirun/scripting"
)

func constraintOf(t *testing.T, text string) (framework.Constraint, error) {
	d, err := scripting.Formula{Text: text, Variables: []string{"a", "b"}}.Constraint(t.Context(), scripting.Limits{Memory: 1 << 24})
	if err != nil {
		return nil, err
	}
	return d.Build(nil)
}

// rowsAt describes a formula at a = 2 and b = 3 as its lower limits, values and upper limits, or gives its error.
func rowsAt(t *testing.T, text string) string {
	c, err := constraintOf(t, text)
	if err != nil {
		return err.Error()
	}
	lower, upper, err := c.Limits([]float64{2, 3})
	if err != nil {
		return err.Error()
	}
	values := make([]float64, len(lower))
	if err := c.Eval([]float64{2, 3}, values, values, nil); err != nil {
		return err.Error()
	}
	return fmt.Sprint(lower, values, upper)
}

func TestComparisonsBecomeRows(t *testing.T) {
	for text, want := range map[string]string{
		"a^2 + b <= 1":                  "[-Inf] [6] [0]",
		"a - 1 >= b - 5 -- a <= note":   "[0] [3] [+Inf]",
		"a*b==1e-1*60":                  "[0] [0] [0]",
		"-1 <= a + b <= 2":              "[-1] [5] [2]",
		"2 >= a >= -1":                  "[-1] [2] [2]",
		"(a < b and a or b) <= x[1]*-1": "[-Inf] [4] [0]",
		"x * 2 >= 1":                    "[0 0] [3 5] [+Inf +Inf]",
		"a < 1":                         "takes <=, >= or ==",
		"a = 1":                         "takes <=, >= or ==",
		"a =< 1":                        "compares by =<",
		"a <= 1 and b <= 1":             "a constraint of its own",
		"a <= b <= 1":                   "NUMBER <= FORMULA <= NUMBER",
		"a <=":                          "on each side",
		"a + b":                         "needs <=, >= or ==",
	} {
		if got := rowsAt(t, text); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestAScriptWithSeveralRowsPassesTheChecker(t *testing.T) {
	for _, rows := range []string{"{ x[1]*x[2], math.sin(x[1]) + 1, 4 }", "x * x - x:sum()"} {
		c := fromSource(t, scripting.Constraint, "return { value = function(x) return "+rows+" end }", framework.Args{"upper": 5.0})
		if err := frameworktest.TestConstraint(c, 2); err != nil {
			t.Errorf("%s: %v", rows, err)
		}
	}
}

func FuzzComparison(f *testing.F) {
	for _, seed := range []string{"a^2 <= b", "1 <= a <= 2", "a) <= (b", "x == {1, 2} -- <=\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got := rowsAt(t, text); strings.Contains(got, "runtime error") {
			t.Fatal(got)
		}
	})
}
