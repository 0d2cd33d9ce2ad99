// Command bench times phirun beside NumPy, SciPy and scikit-learn, checks that the answers agree, and prints the
// ratios as Markdown. Run it from a clone:
//
//	go run ./internal/bench [flags] [ROW...]
//
// A ROW is a name from -list, or a glob such as 'dense-*'. The exit status is 1 if a row could not be measured or
// two answers differ. A missed target is only marked.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"runtime/pprof"
	"syscall"
	"time"

	_ "github.com/phirun/phirun/builtin"
)

type options struct {
	python, binary, profile string
	rounds                  int
	// shrink divides every size, so that tests can run all rows in moments.
	shrink int
}

func main() {
	o := options{shrink: 1}
	list := flag.Bool("list", false, "print the names of the rows")
	flag.StringVar(&o.python, "python", "/usr/bin/python3", "a Python with NumPy, SciPy and scikit-learn")
	flag.StringVar(&o.binary, "phirun", "", "the phirun `binary` to time (default: build one)")
	flag.StringVar(&o.profile, "cpuprofile", "", "write a profile of this process to the `file`")
	flag.IntVar(&o.rounds, "rounds", 7, "the most turns that each side takes")
	flag.Parse()

	chosen, err := choose(flag.Args())
	if err == nil && o.rounds < 1 {
		err = errors.New("-rounds must be at least 1")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	if *list {
		for _, r := range chosen {
			fmt.Println(r.name)
		}
		return
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err = run(ctx, chosen, o, os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// run measures the rows and prints those that succeeded.
func run(ctx context.Context, chosen []row, o options, out, progress io.Writer) (err error) {
	b, err := open(ctx, o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.close()) }()
	if o.profile != "" {
		file, err := os.Create(o.profile)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}

	var failures []error
	for _, r := range chosen {
		if err := ctx.Err(); err != nil {
			failures = append(failures, err)
			break
		}
		began := time.Now()
		if err := r.measure(b); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", r.name, err))
		}
		debug.FreeOSMemory()
		fmt.Fprintf(progress, "%s took %.1f s\n", r.name, time.Since(began).Seconds())
	}
	fmt.Fprintf(out, "%s. %s.\n", describeMachine(), b.peer.versions)
	b.tables.print(out)
	return errors.Join(failures...)
}
