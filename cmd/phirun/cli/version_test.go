package cli

import (
	"runtime/debug"
	"testing"
)

func TestVersionOf(t *testing.T) {
	vcs := []debug.BuildSetting{{Key: "vcs.revision", Value: "0123456789abcdef"}, {Key: "vcs.modified", Value: "true"}}
	for want, info := range map[string]*debug.BuildInfo{
		"(devel)":            nil,
		"v1.2.3":             {Main: debug.Module{Path: modulePath, Version: "v1.2.3"}, Settings: vcs},
		"0123456789ab+dirty": {Main: debug.Module{Path: modulePath, Version: "(devel)"}, Settings: vcs},
		"v1.0.0 in example.com/mine": {
			Main: debug.Module{Path: "example.com/mine", Version: "v9.0.0"},
			Deps: []*debug.Module{{Path: modulePath, Version: "v1.0.0"}},
		},
	} {
		if got := versionOf(info); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
