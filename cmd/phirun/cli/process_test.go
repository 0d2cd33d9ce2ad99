//go:build unix

package cli

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// quickThenEndless has a run that ends at once, and one that only a signal ends.
const quickThenEndless = `
[defaults]
objective = { type = "quadratic", Q = [[1]] }
x0 = 1

[[problem]]
name = "quick"

[[problem]]
name = "endless"
policy = { script = "announce.lua", gamma = 1e-9 }
tol = 0
max_iter = 1e12
`

// startUntil starts phirun, and returns when it has logged the word.
func (w *workspace) startUntil(word string, stdout *os.File, args ...string) *exec.Cmd {
	w.check(os.WriteFile(w.dir+"/announce.lua", []byte(`return { next = function(s) if s.n == 3 then print("underway") end return {} end }`), 0o666))
	cmd := w.command("phirun", append([]string{"problems.toml", "--jobs", "1", "--no-report"}, args...)...)
	if stdout != nil {
		cmd.Stdout = stdout
	}
	log, err := cmd.StderrPipe()
	w.check(err)
	w.check(cmd.Start())
	w.t.Cleanup(func() { _ = cmd.Process.Kill() })
	var seen strings.Builder
	for lines := bufio.NewScanner(log); lines.Scan(); seen.WriteString(lines.Text()) {
		if w.lastLogged = lines.Text(); strings.Contains(w.lastLogged, word) {
			return cmd
		}
	}
	w.t.Fatalf("phirun ended before it logged %q: %s", word, &seen)
	return nil
}

func exitCode(cmd *exec.Cmd) int {
	_ = cmd.Wait()
	return cmd.ProcessState.ExitCode()
}

func (w *workspace) expectMatch(pattern, text string) {
	w.t.Helper()
	if !regexp.MustCompile(pattern).MatchString(text) {
		w.t.Errorf("%s does not match\n%s", pattern, text)
	}
}

func TestSignalSavesTheBestPoint(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		w := newWorkspace(t, quickThenEndless)
		cmd := w.startUntil("underway", nil)
		w.check(cmd.Process.Signal(signal))
		if code := exitCode(cmd); code != 130 {
			t.Errorf("%v gave the exit status %d", signal, code)
		}
		w.expectMatch(`\A.*"converged".*\n.*"interrupted".*"x":\[0\.9\d+\].*\n\z`, w.read("phirun-out/results.jsonl"))
	}
}

func TestSecondSignalExitsAtOnce(t *testing.T) {
	// The records fill a pipe that nobody reads, so the first signal cannot end the process.
	w := newWorkspace(t, strings.Replace(quickThenEndless, `"quick"`, `"quick"`+"\ndescription = '"+strings.Repeat("long ", 1<<16)+"'", 1))
	unread, stdout, err := os.Pipe()
	w.check(err)
	cmd := w.startUntil("underway", stdout, "--json")
	ended := make(chan int)
	go func() { ended <- exitCode(cmd) }()
	w.await("the process to end", func() bool {
		_ = cmd.Process.Signal(os.Interrupt)
		select {
		case code := <-ended:
			if code != 130 {
				t.Errorf("exit status %d", code)
			}
			return true
		case <-time.After(2 * echoWindow):
			return false
		}
	})
	w.check(errors.Join(unread.Close(), stdout.Close()))
}

func TestKilledCommandResumes(t *testing.T) {
	w := newWorkspace(t, quickThenEndless)
	cmd := w.startUntil("underway", nil)
	refusal, _ := w.command("phirun", "problems.toml").CombinedOutput()
	w.expectMatch("in use by another phirun", string(refusal))
	w.check(cmd.Process.Kill())
	exitCode(cmd)

	// The same command now begins with the endless run, and has the quick one from before.
	cmd = w.startUntil("solving", nil, "--resume", "--log-level", "debug")
	w.check(cmd.Process.Signal(os.Interrupt))
	exitCode(cmd)
	w.expectMatch(`solving: run=endless`, w.lastLogged)
	w.expectMatch(`\A.*"quick".*"converged".*\n.*"interrupted".*\n\z`, w.read("phirun-out/results.jsonl"))
}

func TestClosedPipeLosesNothing(t *testing.T) {
	w := newWorkspace(t, sweepOfStarts)
	closed, stdout, err := os.Pipe()
	w.check(err)
	w.check(closed.Close())
	cmd := w.command("phirun", "problems.toml", "--json", "--no-report")
	cmd.Stdout, cmd.Stderr = stdout, stdout
	w.check(errors.Join(cmd.Run(), stdout.Close()))
	if saved := len(w.answers("phirun-out")); saved != 7 {
		t.Errorf("%d of 7 runs were saved", saved)
	}
}

// A limit on the size of files makes writes fail as a full disk does.
func TestFailedWriteLeavesEarlierResults(t *testing.T) {
	w := newWorkspace(t, sweepOfStarts)
	w.run("phirun", "problems.toml", "--no-report")
	before := w.answers("phirun-out")
	cmd := w.command("sh", "-c", "ulimit -f 16; exec phirun problems.toml --set algorithm=psg --set tol=0 --set max_iter=2000")
	said, _ := cmd.CombinedOutput()
	w.expectMatch(`cannot write phirun-out/traces/saddle.*: file too large`, string(said))
	if code := cmd.ProcessState.ExitCode(); code != 1 || !slices.Equal(w.answers("phirun-out"), before) {
		t.Errorf("exit status %d, and the results are now %q", code, w.answers("phirun-out"))
	}
}

func TestUnwritableFolderIsRefusedBeforeSolving(t *testing.T) {
	w := newWorkspace(t, sweepOfStarts)
	w.run("phirun", "problems.toml", "--no-report")
	before := w.answers("phirun-out")
	w.run("chmod", "-R", "a-w,a+rX", "phirun-out")
	defer w.run("chmod", "-R", "u+w", "phirun-out")
	cmd := w.command(w.copyOfPhirun(func([]byte) {}), "problems.toml")
	if os.Geteuid() == 0 { // root may write anywhere
		const nobody = 65534
		w.run("chmod", "a+rX", "..", ".", "problems.toml", "phirun")
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	said, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Skip("cannot run as another user:", err)
	}
	w.expectMatch(`\Aphirun: cannot write to phirun-out: permission denied\n\z`, string(said))
	if code := cmd.ProcessState.ExitCode(); code != 2 || !slices.Equal(w.answers("phirun-out"), before) {
		t.Errorf("exit status %d, and the results are now %q", code, w.answers("phirun-out"))
	}
}

// copyOfPhirun puts the executable in the workspace, after a change to its bytes.
func (w *workspace) copyOfPhirun(change func(executable []byte)) string {
	path, err := os.Executable()
	w.check(err)
	executable, err := os.ReadFile(path)
	w.check(err)
	change(executable)
	w.check(os.WriteFile(w.dir+"/phirun", executable, 0o777))
	return w.dir + "/phirun"
}

func TestAnotherBuildResumesNothing(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("a changed executable would lose its signature")
	}
	w := newWorkspace(t, sweepOfStarts)
	args := []string{"problems.toml", "--no-report", "--resume"}
	w.run("phirun", args...)
	w.expectMatch(`7 kept`, w.run(w.copyOfPhirun(func([]byte) {}), args...))
	rebuilt := w.copyOfPhirun(func(executable []byte) {
		buildID := regexp.MustCompile(`(?:[\w-]{20}/){3}[\w-]{20}`).FindIndex(executable)
		copy(executable[buildID[1]-10:], "0123456789")
	})
	w.expectMatch(`(?m)^7 runs: `, w.run(rebuilt, args...))
}

func TestAnswersDoNotDependOnJobsOrShards(t *testing.T) {
	w := newWorkspace(t, sweepOfStarts)
	w.run("phirun", "problems.toml", "--no-report", "--out", "one", "--jobs", "1")
	w.run("phirun", "problems.toml", "--no-report", "--out", "many", "--jobs", "8")
	var shards []*exec.Cmd
	for _, shard := range []string{"1/3", "2/3", "3/3"} {
		shards = append(shards, w.command("phirun", "problems.toml", "--no-report", "--out", "shared", "--shard", shard))
		w.check(shards[len(shards)-1].Start())
	}
	for _, shard := range shards {
		w.check(shard.Wait())
	}
	for _, out := range []string{"many", "shared"} {
		if got, want := w.answers(out), w.answers("one"); !slices.Equal(got, want) || len(got) != 7 {
			t.Errorf("%s has\n%q, and one job gave\n%q", out, got, want)
		}
	}
}
