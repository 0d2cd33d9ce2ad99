package cli

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// TestSlurm submits the manual's sbatch script to a one-node Slurm of its own.
func TestSlurm(t *testing.T) {
	if os.Getenv("PHIRUN_TEST_SLURM") == "" {
		t.Skip("set PHIRUN_TEST_SLURM=1 to run this; it needs slurm-wlm and munge")
	}
	script, err := filepath.Abs("../../../docs/cluster/sweep.sbatch")
	if err != nil {
		t.Fatal(err)
	}
	w := newWorkspace(t, sweepOfStarts)
	startSlurm(t, w)
	w.run("phirun", "problems.toml", "--out", "whole", "--no-report")

	for i, array := range []string{"0-2", "5-12:3"} {
		out := fmt.Sprint("out ", i)
		job := strings.TrimSpace(w.run("sbatch", "--parsable", "--array="+array, script, "problems.toml", out))
		w.await("the jobs to end", func() bool { return w.run("squeue", "--noheader") == "" })
		t.Log(w.read("phirun-" + job + "-merge.log"))
		if got, want := w.answers(out+"/merged"), w.answers("whole"); !slices.Equal(got, want) {
			t.Errorf("--array=%s gave\n%q, and one process\n%q", array, got, want)
		}
		w.read(out + "/merged/report.html")
	}

	job := strings.TrimSpace(w.run("sbatch", "--parsable", "--array=1,2,7", script, "problems.toml", "uneven"))
	w.await("the jobs to end", func() bool { return w.run("squeue", "--noheader") == "" })
	if log := w.read("phirun-" + job + "_2.log"); !strings.Contains(log, "not a range") {
		t.Errorf("an uneven array was not refused: %s", log)
	}
}

// startSlurm starts munged, slurmctld and slurmd with all their files in a temporary folder, until the test ends.
func startSlurm(t *testing.T, w *workspace) {
	host, _ := os.Hostname()
	// Slurm can be told only to bind to the address of the host's name.
	if addresses, _ := net.DefaultResolver.LookupIP(t.Context(), "ip4", host); len(addresses) != 1 || addresses[0].String() != "127.0.0.1" {
		t.Skipf("%s is %v, so Slurm would not listen on 127.0.0.1 alone", host, addresses)
	}
	host, _, _ = strings.Cut(host, ".")
	me, err := user.Current()
	w.check(err)
	// munged wants a socket that everybody can reach, with a short path.
	dir, err := os.MkdirTemp("", "slurm")
	w.check(err)
	t.Cleanup(func() { w.check(os.RemoveAll(dir)) })
	w.check(os.Chmod(dir, 0o755))
	w.check(os.WriteFile(dir+"/munge.key", []byte(rand.Text()+rand.Text()), 0o600))
	config := strings.NewReplacer("$dir", dir, "$host", host, "$user", me.Username, "$port1", freePort(w), "$port2", freePort(w)).Replace(slurmConfig)
	w.check(os.WriteFile(dir+"/slurm.conf", []byte(config), 0o644))
	w.env = append(w.env, "SLURM_CONF="+dir+"/slurm.conf")

	daemon := func(name string, args ...string) {
		path, err := exec.LookPath(name)
		if err != nil {
			path = "/usr/sbin/" + name
		}
		log, err := os.Create(dir + "/" + name + ".log")
		w.check(err)
		cmd := w.command(path, args...)
		cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
		w.check(cmd.Start())
		t.Cleanup(func() {
			defer time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
			_ = cmd.Process.Signal(syscall.SIGTERM)
			_, _ = cmd.Wait(), log.Close()
			if text, _ := os.ReadFile(log.Name()); t.Failed() {
				t.Logf("%s:\n%s", name, text)
			}
		})
	}
	daemon("munged", "--foreground", "--origin=127.0.0.1", "--socket="+dir+"/munge.socket", "--key-file="+dir+"/munge.key",
		"--pid-file="+dir+"/munged.pid", "--seed-file="+dir+"/munged.seed")
	w.await("munged", func() bool { _, err := os.Stat(dir + "/munge.socket"); return err == nil })
	daemon("slurmctld", "-D")
	daemon("slurmd", "-D", "-N", host)
	w.await("an idle node", func() bool {
		state, _ := w.command("sinfo", "--noheader", "--format=%T").Output()
		return string(state) == "idle\n"
	})
}

func freePort(w *workspace) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	w.check(err)
	w.check(listener.Close())
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

const slurmConfig = `ClusterName=phirun
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port1
SlurmdPort=$port2
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$dir/munge.socket
SlurmUser=$user
SlurmdUser=$user
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
PlugStackConfig=$dir/plugstack.conf
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/pgid
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=ALL Default=YES State=UP
`
