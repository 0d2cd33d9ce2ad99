package cli

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// onTerminal runs a command on a pseudo-terminal and returns what it showed. It interrupts the command at the word.
func (w *workspace) onTerminal(cmd *exec.Cmd, width uint16, word string) string {
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		w.t.Skip("no pseudo-terminals:", err)
	}
	defer func() { w.check(master.Close()) }()
	fd := int(master.Fd())
	w.check(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	w.check(unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: width}))
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	w.check(err)
	slave, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	w.check(err)
	cmd.Stdout, cmd.Stderr = slave, slave
	w.check(cmd.Start())
	w.check(slave.Close())
	defer exitCode(cmd)

	shown, chunk := "", make([]byte, 4096)
	for {
		n, err := master.Read(chunk)
		if err != nil { // the command has ended
			return strings.ReplaceAll(shown, "\r\n", "\n")
		}
		if shown += string(chunk[:n]); word != "" && strings.Contains(shown, word) {
			w.check(cmd.Process.Signal(os.Interrupt))
			word = ""
		}
	}
}

func TestProgressIsShownAndCleared(t *testing.T) {
	w := newWorkspace(t, strings.Replace(quickThenEndless, `script = "announce.lua"`, `type = "constant"`, 1)+"time_limit = 30")
	w.env = append(w.env, "TERM=xterm", "NO_COLOR=1")
	shown := w.onTerminal(w.command("phirun", "problems.toml", "--no-report"), 100, " left")
	w.expectMatch(`\r[█░]+  1 of 2 runs  \d+ s, .* left\x1b\[K\r\x1b\[Kproblem `, shown)
}

func TestProgressShowsTheGapOfAProof(t *testing.T) {
	w := newWorkspace(t, `[[problem]]
name = "hard"
objective = { formula = "sin(A*x):sum()", A = { random = "normal", rows = 60, cols = 12 } }
set = { type = "box", lower = -9, upper = 9 }
dim = 12
prove = true
time_limit = 30`)
	w.env = append(w.env, "TERM=xterm", "NO_COLOR=1")
	shown := w.onTerminal(w.command("phirun", "problems.toml", "--no-report"), 100, " boxes")
	w.expectMatch(`(?s), gap \d\S* at -\d\S*, \d+ boxes.*interrupted +\d+ +-\d\S* +\d`, shown)
}

func TestColourAndWidth(t *testing.T) {
	w := newWorkspace(t, sweepOfStarts)
	for setting, coloured := range map[string]bool{"NO_COLOR=": true, "NO_COLOR=1": false, "TERM=dumb": false} {
		cmd := w.command("phirun", "problems.toml", "--no-report")
		cmd.Env = append(cmd.Env, "TERM=xterm", "NO_COLOR=", setting)
		shown := w.onTerminal(cmd, 70, "")
		if strings.Contains(shown, "\x1b[0m") != coloured {
			t.Errorf("with %s: %q", setting, shown)
		}
		for line := range strings.SplitSeq(shown, "\n") {
			if !strings.Contains(line, "\x1b") && len([]rune(line)) > 70 {
				t.Errorf("with %s a line is too wide: %s", setting, line)
			}
		}
	}
}

func TestFullStandardOutputIsAnError(t *testing.T) {
	w := newWorkspace(t, sweepOfStarts)
	said, _ := w.command("sh", "-c", "phirun problems.toml --no-report --json >/dev/full; echo status $?").CombinedOutput()
	w.expectMatch(`saved in phirun-out, but printing them failed: .*no space.*\nstatus 1`, string(said))
}
