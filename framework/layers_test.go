package framework_test

import (
	"go/build"
	"slices"
	"strings"
	"testing"
)

// The compiler refuses only cycles. This holds the layers to the picture in docs/architecture.md.
func TestImportsPointOneWay(t *testing.T) {
	const prefix = "github.com/phirun/phirun/framework/internal/"
	allowed := map[string][]string{
		"model":     nil,
		"condition": nil,
		"branch":    nil,
		"driver":    {"model"},
		"method":    {"driver", "model"},
		"confirm":   {"method", "driver", "model"},
		"auto":      {"confirm", "method", "driver", "model"},
		"composite": {"driver", "model"},
		"spatial":   {"branch", "model"},
		"boxqp":     {"branch"},
		"subset":    {"branch"},
		"bound":     {"boxqp", "subset", "spatial", "branch", "model"},
	}
	for layer, below := range allowed {
		pkg, err := build.ImportDir("internal/"+layer, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range pkg.Imports {
			other := strings.TrimPrefix(path, prefix)
			if _, isLayer := allowed[other]; isLayer && !slices.Contains(below, other) {
				t.Errorf("%s imports %s", layer, other)
			}
		}
	}
}
