package cli

import (
	"io"
	"testing"
)

// BenchmarkPaper is the command's work on problems.toml, without the start of the process and the report.
func BenchmarkPaper(b *testing.B) {
	args := []string{"../../../problems.toml", "--no-report", "--out", b.TempDir()}
	b.ReportAllocs()
	for b.Loop() {
		if status := execute(b.Context(), args, io.Discard, io.Discard); status != exitOK {
			b.Fatal(status)
		}
	}
}
