package store

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/phirun/phirun/framework"
)

// CV is a run's loss under cross-validation.
type CV struct {
	Loss Number `json:"loss"`
	SE   Number `json:"se"`
	// Selected depends on the problem's other runs, so it is worked out whenever records come together.
	Selected bool `json:"selected"`
}

// Select gives the first run with the least loss in each problem a CV that is selected, and the others one that is not.
func Select(records []*Record) {
	best := map[string]*Record{}
	for _, r := range records {
		if r.CV == nil {
			continue
		}
		r.CV = &CV{Loss: r.CV.Loss, SE: r.CV.SE}
		if other := best[r.Problem]; r.CV.Loss.Finite() && !r.Broke() && r.Status != framework.Interrupted && (other == nil || r.CV.Loss < other.CV.Loss) {
			best[r.Problem] = r
		}
	}
	for _, r := range best {
		r.CV.Selected = true
	}
}

func selectAmong(entries []*entry) {
	records := make([]*Record, len(entries))
	for i, e := range entries {
		records[i] = &e.Record
	}
	Select(records)
}

// Stamp returns a record's line with this Selected. A nil CV leaves the line as it is.
func (cv *CV) Stamp(line []byte) []byte {
	const key = `"selected":` // No later field of a record has such a key.
	if cv == nil {
		return line
	}
	at := bytes.LastIndex(line, []byte(key+strconv.FormatBool(!cv.Selected)))
	if at < 0 || at < bytes.LastIndex(line, []byte(`"cv":`)) {
		return line
	}
	at += len(key)
	return slices.Concat(line[:at], strconv.AppendBool(nil, cv.Selected), line[at+len(strconv.FormatBool(!cv.Selected)):])
}
