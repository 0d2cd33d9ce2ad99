// Package builtin registers everything that ships with phirun. Import it for that effect alone:
//
//	import _ "github.com/phirun/phirun/builtin"
package builtin

import (
	_ "github.com/phirun/phirun/builtin/constraint" // registers the constraints
	_ "github.com/phirun/phirun/builtin/objective"  // registers the objectives
	_ "github.com/phirun/phirun/builtin/penalty"    // registers the penalties
	_ "github.com/phirun/phirun/builtin/policy"     // registers the policies
	_ "github.com/phirun/phirun/builtin/selector"   // registers the selectors
	_ "github.com/phirun/phirun/builtin/set"        // registers the sets
)
