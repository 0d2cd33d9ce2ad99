// Package frameworktest tests that components keep the promises of their interfaces.
package frameworktest

import (
	"context"
	"errors"

	"github.com/phirun/phirun/framework"
)

// TestProblem tests each component of p where a run would use it. It returns the faults as joined
// *framework.KeyError values, keyed "objective", "penalty", "set", "selector" or "policy".
func TestProblem(ctx context.Context, p framework.Problem) error { return errors.ErrUnsupported }
