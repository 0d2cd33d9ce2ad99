package main

import (
	"io"
	"math"
	"os/exec"
	"strings"
	"testing"
)

func TestEveryRowAgreesWithItsPeersAtASmallSize(t *testing.T) {
	o := options{python: "/usr/bin/python3", rounds: 1, shrink: 200}
	if err := exec.Command(o.python, "-c", "import sklearn, skimage, cvxopt").Run(); err != nil {
		t.Skipf("needs %s with scikit-learn, scikit-image and CVXOPT: %v", o.python, err)
	}
	if err := exec.Command("Rscript", "-e", "library(leaps); library(glmnet)").Run(); err != nil {
		t.Skipf("needs R with leaps and glmnet: %v", err)
	}
	var out strings.Builder
	if err := run(t.Context(), rows, o, &out, io.Discard); err != nil {
		t.Fatal(err)
	}
	if lines := strings.Count(out.String(), "\n| "); lines < len(rows) || strings.Contains(out.String(), "NaN") {
		t.Errorf("%d rows gave:\n%s", len(rows), &out)
	}
}

func giving(answer float64, seconds ...float64) contender {
	return contender{name: "c", turn: func() (sample, error) {
		next := seconds[0]
		seconds = seconds[1:]
		return sample{next, answer, true}, nil
	}}
}

func TestRaceTakesTheBestTurnAndSparesASlowContender(t *testing.T) {
	b := &bench{options: options{rounds: 3}}
	best, err := b.race(1e-9, giving(1, 0.3, 0.1, 0.2), giving(1+1e-10, 60), giving(7, 0.5, 0.6, 0.4).unanswered())
	if err != nil || best[0] != 0.1 || best[1] != 60 || best[2] != 0.4 {
		t.Errorf("got %v, %v", best, err)
	}
}

func TestRaceRefusesAnswersThatDiffer(t *testing.T) {
	b := &bench{options: options{rounds: 1}}
	for _, pair := range [][2]float64{{1, 1 + 1e-8}, {1, math.NaN()}, {math.NaN(), 1}, {math.Inf(1), 1}} {
		if _, err := b.race(1e-9, giving(pair[0], 1), giving(pair[1], 1)); err == nil {
			t.Errorf("%v passed as equal", pair)
		}
	}
}

func TestTablesMarkMisses(t *testing.T) {
	var all tables
	all.compare("a", 2e-7, timing{"p", 4.5e-6}, 25)
	all.compare("b", 0.1, timing{"q", 1.234}, 4)
	all.grow("c", usage{0.5, 20e6}, usage{4, 30e6}, 1.2)
	all.fit("d", "global", usage{3, 1.1e9}, 1e9)
	var out strings.Builder
	all.print(&out)
	for _, line := range []string{
		"| a | 200 ns | p | 4.5 µs | 22.5× | ≥ 25× **missed** |\n",
		"| b | 100 ms | q | 1.23 s | 12.3× | ≥ 4× |\n",
		"| c | 500 ms → 4 s | 8× | ≤ 10× | 20 MB → 30 MB | 1.5× | ≤ 1.2× **missed** |\n",
		"| d | global | 3 s | 1100 MB | ≤ 1000 MB **missed** |\n",
	} {
		if !strings.Contains(out.String(), line) {
			t.Errorf("no line %q in:\n%s", line, &out)
		}
	}
}

func TestChoose(t *testing.T) {
	chosen, err := choose([]string{"read-*", "ball", "read-csv"})
	if err != nil || len(chosen) != 3 || chosen[0].name != "ball" {
		t.Errorf("got %v, %v", chosen, err)
	}
	if _, err := choose([]string{"ball", "bal"}); err == nil {
		t.Error("a misspelt row passed")
	}
}
