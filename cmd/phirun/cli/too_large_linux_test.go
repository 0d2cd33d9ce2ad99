package cli

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestInputTooLargeForTheMemoryIsRefusedInOneLine(t *testing.T) {
	for _, problem := range []string{
		`objective = { type = "least_squares", A = { random = "normal", rows = 190000, cols = 1000 }, b = [1] }`,
		`objective = { type = "quadratic", Q = "declared.mtx" }`,
		`objective = { type = "logistic", data = "wide.svm" }`,
		"dim = 1e7\npenalty = { type = \"l1\", lambda = 1 }",
	} {
		w := newWorkspace(t, "[[problem]]\nname = \"large\"\n"+problem+"\n")
		cmd := w.command("phirun", "problems.toml")
		for name, content := range map[string]string{
			"declared.mtx": "%%MatrixMarket matrix coordinate real general\n10000000 10000000 1\n1 1 1\n",
			"wide.svm":     "1 1:2 10000000:1\n-1 2:1\n",
		} {
			w.check(os.WriteFile(filepath.Join(cmd.Dir, name), []byte(content), 0o600))
		}
		limited := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -v 2200000 && exec "$0" problems.toml`, cmd.Path)
		limited.Dir, limited.Env = cmd.Dir, cmd.Env
		output, _ := limited.CombinedOutput()
		lines := strings.Split(strings.TrimSpace(string(output)), "\n")
		if limited.ProcessState.ExitCode() != 2 || len(lines) > 2 || !strings.Contains(lines[len(lines)-1], "iB of memory") {
			t.Errorf("%s: exit status %d, and\n%.1000s", problem, limited.ProcessState.ExitCode(), output)
		}
	}
}
