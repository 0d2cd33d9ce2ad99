package framework

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
)

// An abort carries a component's error, or the end of the context, out of a method's inner loops. It is raised by
// must and never leaves the package.
type abort struct{ err error }

func must(err error) {
	if err != nil {
		panic(abort{err})
	}
}

// guard runs work, and returns its abort or a plug-in's panic as an error.
func guard(work func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case abort:
			err = cause.err
		default:
			err = fmt.Errorf("panic in %s: %v", panicSite(), cause)
		}
	}()
	work()
	return nil
}

// panicSite names the function that panicked. It must be called by the deferred function that recovers.
func panicSite() string {
	callers := make([]uintptr, 32)
	frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers)])
	for {
		frame, more := frames.Next()
		if !more || !strings.HasPrefix(frame.Function, "runtime.") {
			return fmt.Sprintf("%s (%s:%d)", filepath.Base(frame.Function), filepath.Base(frame.File), frame.Line)
		}
	}
}

// An ending says why a method stopped. Nil means that it goes on.
type ending struct {
	status  Status
	message string
	// final means that another method would do no better.
	final bool
}

// open reports whether another method should go on from here.
func (e *ending) open() bool { return e == handOver || e.status == Stalled && !e.final }

func end(status Status, format string, args ...any) *ending {
	return &ending{status: status, message: fmt.Sprintf(format, args...)}
}

// endingOf explains an error that cut step n short.
func endingOf(ctx context.Context, err error, n int) *ending {
	switch {
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return end(TimeLimit, "the time limit passed in step %d; raise time_limit", n)
	case ctx.Err() != nil:
		return end(Interrupted, "interrupted in step %d", n)
	}
	return end(Failed, "step %d: %v", n, err)
}
