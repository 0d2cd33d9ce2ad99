package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func wholeProcess(b *bench) error {
	binary, err := b.phirun()
	if err != nil {
		return err
	}
	running := func(name string, command func() *exec.Cmd) contender {
		return timed(name, func() (float64, error) {
			_, err := output(command())
			return 0, err
		}).unanswered()
	}
	phirun := running("phirun", func() *exec.Cmd {
		return exec.CommandContext(b.ctx, binary, filepath.Join(b.root, "problems.toml"), "--no-report", "--out", b.path("paper"))
	})
	python := running("Python", func() *exec.Cmd { return b.pythonCommand("-c", "import numpy") })
	seconds, err := b.race(0, phirun, python)
	if err != nil {
		return err
	}
	b.tables.compare("`phirun problems.toml --no-report`", seconds[0], timing{"`python3 -c 'import numpy'`", seconds[1]}, 1)
	return nil
}

// usage is what a whole process took.
type usage struct{ Seconds, Bytes float64 }

// A record is the part of phirun's record that shows whether the work was done.
type record struct {
	Status, Message, Verdict, Basis string
	Iterations                      int
	Value, Gap                      float64
}

// runProblem gives the binary a file with one problem, whose paths are relative to the scratch folder.
func (b *bench) runProblem(keys string) (usage, []record, error) {
	binary, err := b.phirun()
	if err != nil {
		return usage{}, nil, err
	}
	file, out := b.path("problem.toml"), b.path("out")
	if err := os.WriteFile(file, []byte("[[problem]]\nname = 'bench'\n"+keys), 0o600); err != nil {
		return usage{}, nil, err
	}
	if err := os.RemoveAll(out); err != nil {
		return usage{}, nil, err
	}
	report, err := output(b.pythonCommand("-S", b.path("peers/usage.py"), binary, file, "--no-report", "--out", out))
	if err != nil {
		return usage{}, nil, err
	}
	var u usage
	if err := json.Unmarshal([]byte(report), &u); err != nil {
		return usage{}, nil, err
	}
	records, err := readRecords(filepath.Join(out, "results.jsonl"))
	return u, records, err
}

func readRecords(path string) ([]record, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var records []record
	for line := range strings.Lines(string(text)) {
		var r record
		if err := json.Unmarshal([]byte(line), &r); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		records = append(records, r)
	}
	if len(records) == 0 {
		return nil, fmt.Errorf("%s is empty", path)
	}
	return records, nil
}
