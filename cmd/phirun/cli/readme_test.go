//go:build unix

package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// TestReadme runs the README's commands, whose output must have every line that the README shows.
func TestReadme(t *testing.T) {
	w := newWorkspace(t, manualPage(t, "../problems.toml"))
	for _, folder := range []string{"scripts", "docs/examples/data"} {
		w.check(os.CopyFS(filepath.Join(w.dir, folder), os.DirFS(repository+folder)))
	}
	blocks := regexp.MustCompile("(?s)```(toml|console)\n(.*?)```").FindAllStringSubmatch(manualPage(t, "../README.md"), -1)
	if len(blocks) == 0 {
		t.Fatal("the README has no examples")
	}
	for _, block := range blocks {
		if block[1] == "toml" {
			w.check(os.WriteFile(w.dir+"/lasso.toml", []byte(block[2]), 0o666))
			continue
		}
		var output string
		for line := range strings.Lines(block[2]) {
			if strings.HasPrefix(line, "$ phirun ") {
				output = w.run("sh", "-ec", line[2:])
			} else if line != "...\n" && line[0] != '$' && !strings.Contains(withoutRounding(output), withoutRounding(line)) {
				t.Errorf("the README shows\n%sbut the command prints\n%s", line, output)
			}
		}
	}
}
