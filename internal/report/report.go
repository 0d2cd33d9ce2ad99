// Package report draws stored results as one self-contained HTML page, and as figures for a paper.
package report

import (
	"context"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/internal/scene"
	"github.com/phirun/phirun/internal/store"
)

// Page is the path of the page among the files that Render returns.
const Page = "report.html"

// Input is what a report is drawn from.
type Input struct {
	// Title names the experiment, such as the problem file's name. It may be empty.
	Title string
	// Records are the runs in the problem file's order.
	Records []store.Record
	// Trace and Scene read the files of a record that names them. They are called from several goroutines.
	// An error leaves the run out of the plots, with a note on the page.
	Trace func(store.Record) ([]framework.Iterate, error)
	Scene func(store.Record) (*scene.Scene, error)
	// Figures is "svg", "png" or "pdf" for a file of each plot besides the page, or else empty.
	Figures string
	// Missing names the runs that have no record, and Notes is anything else that a reader must know.
	Missing, Notes []string
}

// A File is part of a report.
type File struct {
	// Path is relative and has forward slashes: Page, or a name under "figures/".
	Path string
	Data []byte
}

// Render returns the page, and then any figures.
func Render(ctx context.Context, _ Input) ([]File, error) {
	return []File{{Page, []byte("<!doctype html>\n<title>phirun</title>\n")}}, ctx.Err()
}
