//go:build unix

package cli

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// soft is the lasso of y on one standardised predictor, with an intercept. It returns both in the data's units.
func soft(x, y []float64, lambda float64) (slope, intercept float64) {
	var meanX, meanY, variance, covariance float64
	n := float64(len(x))
	for i := range x {
		meanX, meanY = meanX+x[i]/n, meanY+y[i]/n
	}
	for i := range x {
		variance, covariance = variance+(x[i]-meanX)*(x[i]-meanX)/n, covariance+(x[i]-meanX)*(y[i]-meanY)/n
	}
	deviation := math.Sqrt(variance)
	slope = math.Copysign(max(math.Abs(covariance)/deviation-lambda, 0), covariance) / deviation
	return slope, meanY - slope*meanX
}

// With limits that never bind, the same problem goes to the general solver and not along a path.
func TestCrossValidationHasTheClosedFormHoweverItIsSolved(t *testing.T) {
	lambdas, table := []float64{0.01, 3, 0.3, 0.7}, "fold,t,y\n"
	var x, y []float64
	for i := range 14 {
		x, y = append(x, 1e3*float64(i*i)), append(y, float64(i)/9+2*math.Sin(float64(i*i)))
		table += fmt.Sprintf("%c,%v,%v\n", 'a'+i%3, x[i], y[i])
	}
	w := newWorkspace(t, `[defaults]
objective = { type = "least_squares", data = "t.csv", target = "y", intercept = true, standardize = true }
penalty = "l1"
cross_validate = { column = "fold" }
sweep.penalty.lambda = [0.01, 3, 0.3, 0.7]
[[problem]]
name = "path"
[[problem]]
name = "alone"
set = { type = "box", lower = -1e-3, upper = 1e-3 }`)
	w.check(os.WriteFile(w.dir+"/t.csv", []byte(table), 0o666))
	losses, errors := make([]float64, len(lambdas)), make([]float64, len(lambdas))
	for k, lambda := range lambdas {
		var means, sizes [3]float64
		for fold := range 3 {
			var trainX, trainY []float64
			for i := range x {
				if i%3 != fold {
					trainX, trainY = append(trainX, x[i]), append(trainY, y[i])
				}
			}
			slope, intercept := soft(trainX, trainY, lambda)
			sizes[fold] = float64(len(x) - len(trainX))
			for i := fold; i < len(x); i += 3 {
				miss := slope*x[i] + intercept - y[i]
				means[fold] += miss * miss / 2 / sizes[fold]
			}
			losses[k] += means[fold] * sizes[fold] / 14
		}
		for fold, mean := range means {
			errors[k] += sizes[fold] / 14 * (mean - losses[k]) * (mean - losses[k]) / 2
		}
	}
	chosen := slices.Index(losses, slices.Min(losses))

	printed := w.run("phirun", "problems.toml", "--json", "--out", "whole")
	for _, shard := range []string{"1", "2", "3"} {
		w.run("phirun", "problems.toml", "--shard", shard+"/3", "--out", shard, "--jobs", "1")
	}
	merged := w.run("phirun", "report", "1", "2", "3", "--out", "merged", "--json")
	resumed := w.run("phirun", "problems.toml", "--resume", "--out", "2", "--json")
	for out, lines := range map[string]string{"whole": printed, "merged": merged, "2": resumed} {
		if lines != w.read(out+"/results.jsonl") || !slices.Equal(w.answers(out), w.answers("whole")) || w.read(out+"/coefficients.csv") != w.read("whole/coefficients.csv") {
			t.Errorf("%s differs from what was printed, or from the whole", out)
		}
		for line := range 8 {
			r, k := w.record(out, line), line%4
			slope, _ := soft(x, y, lambdas[k])
			if math.Abs(float64(r.CV.Loss)-losses[k]) > 1e-7 || math.Abs(float64(r.CV.SE)-math.Sqrt(errors[k])) > 1e-7 || r.CV.Selected != (k == chosen) ||
				(r.Algorithm == "path") != (line < 4) || r.Verdict != "global" || math.Abs(float64(r.Coefficients.Values[0])-slope) > 1e-12 {
				t.Errorf("%s, run %d by %s: %+v, not %v ± %v", out, line, r.Algorithm, r.CV, losses[k], math.Sqrt(errors[k]))
			}
		}
	}

	w.check(os.WriteFile(w.dir+"/new.csv", []byte("note,T\nsoon,500\nlater,\n"), 0o666))
	rows, err := csv.NewReader(strings.NewReader(w.run("phirun", "predict", "merged", "new.csv", "--run", "path"))).ReadAll()
	w.check(err)
	slope, intercept := soft(x, y, lambdas[chosen])
	if got, _ := strconv.ParseFloat(rows[1][1], 64); math.Abs(got-(intercept+500*slope)) > 1e-9 || len(rows) != 3 || rows[2][1] != "" {
		t.Errorf("the predictions are %q", rows)
	}
}

// The target is 3a − 2b, so the weakest penalty must come near those and the strongest must not.
func TestAutoLambdaSpansTheUsefulRangeInAnyUnitOfTheTarget(t *testing.T) {
	for _, unit := range []float64{1e-9, 1e6} {
		table := "a,b,y\n"
		for i := range 30 {
			a, b := math.Sin(float64(i)), math.Cos(float64(i*i))
			table += fmt.Sprintf("%v,%v,%v\n", a, b, unit*(3*a-2*b))
		}
		for _, penalty := range []string{"l1", "l2", "tv"} {
			w := newWorkspace(t, `[[problem]]
name = "p"
objective = { type = "least_squares", data = "t.csv", target = "y" }
cross_validate = "none"
penalty = { lambda = "auto", type = "`+penalty+`" }`)
			w.check(os.WriteFile(w.dir+"/t.csv", []byte(table), 0o666))
			w.run("sh", "-ec", "phirun *.toml --no-report")
			text, err := os.ReadFile(w.dir + "/phirun-out/coefficients.csv")
			w.check(err)
			rows, _ := csv.NewReader(strings.NewReader(string(text))).ReadAll()
			difference := func(row []string) float64 {
				a, _ := strconv.ParseFloat(row[len(row)-2], 64)
				b, _ := strconv.ParseFloat(row[len(row)-1], 64)
				return (a - b) / unit
			}
			if first, last := difference(rows[1]), difference(rows[100]); math.Abs(first) > 0.05 || math.Abs(last-5) > 0.05 {
				t.Errorf("%s in units of %g: a − b goes from %v to %v", penalty, unit, first, last)
			}
		}
	}
}
