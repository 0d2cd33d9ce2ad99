// Package scripting loads objectives, penalties, sets, selectors and step policies from Lua scripts.
package scripting

import (
	"context"
	"embed"
	"errors"
	"io/fs"
	"time"

	"github.com/phirun/phirun/framework"
)

// Limits bound what a script may use. A zero field means its default.
type Limits struct {
	// CallTime limits each call into the script, and its top level. The default is 60 s.
	CallTime time.Duration
	// Memory limits, in bytes, what each instance of the script holds. The default is 1 GiB.
	Memory int64
}

//go:embed all:editor
var editorFiles embed.FS

// EditorFiles returns .luarc.json and the annotations that it names. Copied into a folder of scripts, they let the
// Lua language server complete s. and phi.
func EditorFiles() fs.FS {
	files, _ := fs.Sub(editorFiles, "editor") // Sub fails only on a malformed name.
	return files
}

// Objective loads an objective.
func Objective(_ context.Context, _ string, _ Limits) (framework.Definition[framework.Objective], error) {
	return framework.Definition[framework.Objective]{}, errors.ErrUnsupported
}

// Penalty loads a penalty.
func Penalty(_ context.Context, _ string, _ Limits) (framework.Definition[framework.Penalty], error) {
	return framework.Definition[framework.Penalty]{}, errors.ErrUnsupported
}

// Set loads a set.
func Set(_ context.Context, _ string, _ Limits) (framework.Definition[framework.Set], error) {
	return framework.Definition[framework.Set]{}, errors.ErrUnsupported
}

// Selector loads a subgradient selector.
func Selector(_ context.Context, _ string, _ Limits) (framework.Definition[framework.SubgradientSelector], error) {
	return framework.Definition[framework.SubgradientSelector]{}, errors.ErrUnsupported
}

// Policy loads a step policy.
func Policy(_ context.Context, _ string, _ Limits) (framework.Definition[framework.StepPolicy], error) {
	return framework.Definition[framework.StepPolicy]{}, errors.ErrUnsupported
}
