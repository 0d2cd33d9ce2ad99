// Package store keeps the results of runs in a folder.
package store

import (
	"github.com/phirun/phirun/framework"
)

// Format is the version of the records that this build writes.
const Format = 1

// A Record is the stored outcome of one run.
type Record struct {
	Format      int            `json:"format"`
	Problem     string         `json:"problem"`
	Description string         `json:"description,omitempty"`
	Params      map[string]any `json:"params"`
	// Swept lists the keys of Params in the file's order.
	Swept     []string            `json:"swept,omitempty"`
	Algorithm framework.Algorithm `json:"algorithm"`
	Settings  map[string]any      `json:"settings"`

	Status   framework.Status `json:"status"`
	Message  string           `json:"message"`
	Warnings []string         `json:"warnings,omitempty"`

	X            []Number      `json:"x"`
	Value        Number        `json:"value"`
	Coefficients *Coefficients `json:"coefficients,omitempty"`
	Iterations   int           `json:"iterations"`
	Evaluations  int           `json:"evaluations"`
	Residual     Number        `json:"residual"`
	Seconds      float64       `json:"seconds"`

	LowerBound Number            `json:"lower_bound"`
	Gap        Number            `json:"gap"`
	Basis      *framework.Basis  `json:"basis"`
	NoBound    string            `json:"no_bound,omitempty"`
	Verdict    framework.Verdict `json:"verdict"`
	Theory     *Theory           `json:"theory"`

	Starts       int      `json:"starts"`
	StartsAtBest int      `json:"starts_at_best"`
	StartValues  []Number `json:"start_values,omitempty"`
	// Optimum is the problem file's known optimal value.
	Optimum *float64 `json:"optimum,omitempty"`

	// Trace and Scene are paths relative to the folder. Scene holds what the report needs to draw a problem in one
	// or two dimensions.
	Trace string `json:"trace"`
	Scene string `json:"scene,omitempty"`
}

// Theory is framework.Theory as stored. Holds is nil where a needed constant is unknown.
type Theory struct {
	Holds           *bool   `json:"holds"`
	Step            *int    `json:"step"`
	Condition       *string `json:"condition"`
	Left            Number  `json:"left"`
	Right           Number  `json:"right"`
	Missing         string  `json:"missing,omitempty"`
	GammaSum        Number  `json:"gamma_sum"`
	GammaSumStopped bool    `json:"gamma_sum_stopped"`
}
