package scripting

import "github.com/phirun/phirun/framework"

var setKind = kind{name: "a set", required: []string{"project"}, constants: []string{"dim"}}

type set struct{ in *instance }

func newSet(in *instance) framework.Set { return set{in} }

func (s set) Instance(env framework.Env) (framework.Set, error) { return spawn(s.in, env, newSet) }

func (s set) Project(dst, v []float64) error { return s.in.fill(dst, "project", v) }

func (s set) Dim() int { return s.in.dim }
