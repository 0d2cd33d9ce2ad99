//go:build unix

package cli

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// sweepOfStarts has runs whose answers depend on their seeds.
const sweepOfStarts = `
[[problem]]
name = "saddle"
objective = { type = "quadratic", Q = [[1, 2], [2, -3]] }
set = { type = "box", lower = -1, upper = 2 }
x0 = "random"
starts = 3
max_iter = 2
sweep = { seed = [1, 2, 3, 4, 5, 6, 7] }
`

// A workspace is a folder in which a test runs real processes, for what a script cannot do.
type workspace struct {
	t   *testing.T
	dir string
	env []string
	// lastLogged is the line at which startUntil returned.
	lastLogged string
}

func newWorkspace(t *testing.T, problems string) *workspace {
	w := &workspace{t: t, dir: t.TempDir()}
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "SLURM_") && !strings.HasPrefix(variable, "SBATCH_") {
			w.env = append(w.env, variable)
		}
	}
	w.check(os.WriteFile(filepath.Join(w.dir, "problems.toml"), []byte(problems), 0o666))
	return w
}

func (w *workspace) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *workspace) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = w.dir, w.env
	return cmd
}

// run returns the standard output of a command that must succeed.
func (w *workspace) run(name string, args ...string) string {
	w.t.Helper()
	output, err := w.command(name, args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		w.t.Fatalf("%s %q: %v\n%s", name, args, err, exit.Stderr)
	}
	w.check(err)
	return string(output)
}

func (w *workspace) read(name string) string {
	w.t.Helper()
	text, err := os.ReadFile(filepath.Join(w.dir, name))
	w.check(err)
	return string(text)
}

func (w *workspace) await(what string, done func() bool) {
	w.t.Helper()
	for deadline := time.Now().Add(45 * time.Second); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			w.t.Fatal("gave up waiting for", what)
		}
	}
}

// answers returns each record of a result folder without its time, and with its trace.
func (w *workspace) answers(out string) (answers []string) {
	w.t.Helper()
	for line := range strings.Lines(w.read(out + "/results.jsonl")) {
		var record map[string]any
		w.check(json.Unmarshal([]byte(line), &record))
		delete(record, "seconds")
		text, err := json.Marshal(record)
		w.check(err)
		answers = append(answers, string(text)+w.read(out+"/"+record["trace"].(string)))
	}
	return answers
}
