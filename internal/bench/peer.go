package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// A peer is the Python process that generates the data and runs the other libraries. See peers/serve.py.
type peer struct {
	process  *exec.Cmd
	requests io.WriteCloser
	replies  *json.Decoder
	versions string
}

// numbers are the arguments of a case, or the facts that it returns.
type numbers map[string]float64

// pythonCommand drops the variables that would make OpenBLAS run other kernels, or fewer threads, than users get.
func (b *bench) pythonCommand(args ...string) *exec.Cmd {
	command := exec.CommandContext(b.ctx, b.python, args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "OPENBLAS_") || strings.HasPrefix(variable, "OMP_NUM_THREADS=")
	})
	return command
}

func startPeer(process *exec.Cmd) (*peer, error) {
	process.Stderr = os.Stderr
	requests, err := process.StdinPipe()
	if err != nil {
		return nil, err
	}
	replies, err := process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	p := &peer{process: process, requests: requests, replies: json.NewDecoder(replies)}
	if err = process.Start(); err == nil {
		if err = p.replies.Decode(&p.versions); err != nil {
			err = errors.Join(p.stop(), err)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s did not start with the peers; on Debian install python3-sklearn, python3-skimage, python3-cvxopt "+
			"and libopenblas0-pthread, or name another Python with -python: %w", process.Path, err)
	}
	return p, nil
}

func (p *peer) stop() error { return errors.Join(p.requests.Close(), p.process.Wait()) }

func (p *peer) ask(verb, name string, args numbers) (numbers, error) {
	if err := json.NewEncoder(p.requests).Encode([]any{verb, name, args}); err != nil {
		return nil, fmt.Errorf("asking Python for %s: %w", name, err)
	}
	var reply struct {
		Numbers numbers
		Error   string
	}
	if err := p.replies.Decode(&reply); err != nil {
		return nil, fmt.Errorf("reading Python's reply for %s: %w", name, err)
	}
	if reply.Error != "" {
		return nil, errors.New(reply.Error)
	}
	return reply.Numbers, nil
}

// prepare makes a function in peers the current case, which saves its data in the scratch folder.
func (p *peer) prepare(name string, args numbers) (numbers, error) {
	return p.ask("prepare", name, args)
}

// contender is one of the current case's ways to do the work.
func (p *peer) contender(name string) contender {
	return contender{name: name, external: true, turn: func() (sample, error) {
		reply, err := p.ask("time", name, nil)
		answer, answered := reply["answer"]
		return sample{reply["seconds"], answer, answered}, err
	}}
}
