package problem

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/internal/spelling"
	"github.com/phirun/phirun/scripting"
)

// none stands for an absent component, sweep or limit, which lets a problem or a flag undo a default.
const none = "none"

var (
	componentKeys = []string{"objective", "penalty", "set", "selector", "policy"}
	problemKeys   = slices.Concat([]string{"name"}, componentKeys, []string{"x0"}, names(plainKeys),
		[]string{"time_limit", "solution", "sweep", "script_time_limit", "script_memory_limit"})
	algorithms = []string{
		string(framework.Auto), string(framework.PPA), string(framework.FB), string(framework.PSG), string(framework.PANOC),
	}
)

// plainKeys are the keys of a problem that read like parameters.
var plainKeys = func() []framework.Param {
	d := framework.DefaultOptions()
	return []framework.Param{
		{Name: "description", Kind: framework.Text, Default: ""},
		{Name: "algorithm", Kind: framework.Text, Default: string(framework.Auto)},
		{Name: "dim", Kind: framework.Integer, Optional: true, Range: framework.Between(1, maxDim)},
		{Name: "max_iter", Kind: framework.Integer, Default: d.MaxIter, Range: framework.AtLeast(0)},
		{Name: "tol", Kind: framework.Number, Default: d.Tol, Range: framework.AtLeast(0)},
		{Name: "starts", Kind: framework.Integer, Default: d.Starts, Range: framework.Between(1, maxStarts)},
		{Name: "seed", Kind: framework.Integer, Default: int(d.Seed), Range: framework.AtLeast(0)},
		{Name: "certify", Kind: framework.Boolean, Default: d.Certify},
		{Name: "gap_rel", Kind: framework.Number, Default: d.GapRel, Range: framework.AtLeast(0)},
		{Name: "gap_abs", Kind: framework.Number, Default: d.GapAbs, Range: framework.AtLeast(0)},
		{Name: "optimum", Kind: framework.Number, Optional: true},
	}
}()

// misplaced maps what people write as a key of a problem to the key that they mean.
var misplaced = map[string]string{
	"gamma": "policy.gamma", "a0": "policy.a0", "lambda": "penalty.lambda", "data": "objective.data",
	"constraint": "set", "method": "algorithm", "solver": "algorithm", "tolerance": "tol", "timeout": "time_limit",
	"iterations": "max_iter", "max_iterations": "max_iter", "start": "starts",
}

func unknownProblemKey(key string) string {
	if meant := misplaced[strings.ToLower(key)]; meant != "" {
		return fmt.Sprintf("unknown key; did you mean %q? (allowed: %s)", meant, strings.Join(problemKeys, ", "))
	}
	return unknownKey(key, problemKeys)
}

func unknownKey(key string, allowed []string) string {
	return fmt.Sprintf("unknown key%s (allowed: %s)", spelling.Hint(key, allowed), strings.Join(allowed, ", "))
}

// match returns the fields of the table under key by their proper names. unknown explains any other field.
func (l *loader) match(key string, fields table, allowed []string, unknown func(key string) string) map[string]*node {
	given, winners := make(map[string]*node, len(fields)), make(map[string]field, len(fields))
	for _, f := range fields {
		name := spelt(f.key, allowed)
		switch other, taken := winners[name]; {
		case name == "" && unknown != nil:
			l.fail(f.at, dotted(key, f.key), "%s", unknown(f.key))
		case name == "":
			l.fail(f.at, dotted(key, f.key), "%s", unknownKey(f.key, allowed))
		case taken && other.rank == f.rank:
			l.fail(f.at, dotted(key, f.key), "is the same key as %q%s; keep one", other.key, firstSeen(other.at))
		case !taken || other.rank < f.rank:
			given[name], winners[name] = f.node, f
		}
	}
	return given
}

// choice returns the allowed word that n spells.
func (l *loader) choice(key string, n *node, allowed []string) string {
	word, _ := n.value.(string)
	name := spelt(word, allowed)
	if name == "" {
		l.fail(n.at, key, "%v is unknown%s (allowed: %s)", n, spelling.Hint(word, allowed), strings.Join(allowed, ", "))
	}
	return name
}

// duration reads seconds or a text such as "2m". It returns 0 for no limit.
func (l *loader) duration(key string, n *node) time.Duration {
	if n == nil || n.is(none) {
		return 0
	}
	seconds, _ := n.value.(float64)
	if text, ok := n.value.(string); ok {
		text = strings.ToLower(strings.ReplaceAll(text, " ", ""))
		if d, err := time.ParseDuration(strings.Replace(text, "min", "m", 1)); err == nil {
			seconds = d.Seconds()
		} else if number, err := strconv.ParseFloat(text, 64); err == nil {
			seconds = number
		}
	}
	if !(seconds > 0) {
		l.fail(n.at, key, `must be seconds greater than 0, a time such as "90s", "2m" or "1h30m", or "none", not %v`, n)
		return 0
	}
	if seconds >= forever.Seconds() {
		return 0
	}
	return max(1, time.Duration(math.Round(seconds*float64(time.Second))))
}

// forever is a century, which can still be added to the present.
const forever = 100 * 365 * 24 * time.Hour

var byteUnits = map[string]float64{
	"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
}

// bytes reads a number of bytes or a text such as "512MiB".
func (l *loader) bytes(key string, n *node) int64 {
	size, _ := n.value.(float64)
	if text, ok := n.value.(string); ok {
		text = strings.ToLower(strings.ReplaceAll(text, " ", ""))
		digits := strings.TrimRight(text, "kmgtib")
		size, _ = strconv.ParseFloat(digits, 64)
		size *= byteUnits[text[len(digits):]]
	}
	if !(size >= 1<<20 && size <= 1<<50) {
		l.fail(n.at, key, `must be a size such as "512MiB" or "4GB", or a number of bytes, from 1 MiB to 1024 TiB, not %v`, n)
		return 0
	}
	return int64(size)
}

func (l *loader) scriptLimits(keys map[string]*node) scripting.Limits {
	limits := scripting.Limits{CallTime: time.Minute, Memory: 1 << 30}
	if n := keys["script_time_limit"]; n != nil {
		if limits.CallTime = l.duration("script_time_limit", n); limits.CallTime == 0 {
			limits.CallTime = forever
		}
	}
	if n := keys["script_memory_limit"]; n != nil {
		limits.Memory = l.bytes("script_memory_limit", n)
	}
	return limits
}
