package cli

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/rivo/uniseg"
	"github.com/spf13/cobra"

	"github.com/phirun/phirun/framework"
	"github.com/phirun/phirun/internal/problem"
	"github.com/phirun/phirun/internal/spelling"
)

const listWidth = 100

// A shelf lists the builtins of one kind.
type shelf struct {
	kind, plural string
	// common are the parameters that a problem file adds to each of them.
	common   []framework.Param
	builtins []listed
}

type listed struct {
	name, formula string
	params        []framework.Param
}

func shelves() []shelf {
	return []shelf{
		{"objective", "objectives", problem.ObjectiveParams, listedIn(&framework.Objectives)},
		{"penalty", "penalties", nil, listedIn(&framework.Penalties)},
		{"set", "sets", nil, listedIn(&framework.Sets)},
		{"selector", "selectors", nil, listedIn(&framework.Selectors)},
		{"policy", "policies", problem.PolicyParams, listedIn(&framework.Policies)},
	}
}

func listedIn[T any](registry *framework.Registry[T]) []listed {
	var all []listed
	for _, d := range registry.All() {
		all = append(all, listed{d.Name, d.Formula, d.Params})
	}
	return all
}

func newListCommand() *cobra.Command {
	var kinds []string
	for _, s := range shelves() {
		kinds = append(kinds, s.plural)
	}
	return &cobra.Command{
		Use:       "list [KIND]",
		Short:     "List the builtins, with formulas, parameters and defaults",
		Long:      "List the builtins, with formulas, parameters and defaults.\nKIND is " + strings.Join(kinds, ", ") + ", or the name of one builtin.",
		Example:   "  phirun list\n  phirun list penalties\n  phirun list mcp",
		Args:      argumentCount(0, "at most one kind or builtin"),
		ValidArgs: kinds,
		RunE: func(cmd *cobra.Command, args []string) error {
			chosen := shelves()
			if len(args) > 0 {
				var known []string
				if chosen, known = pickShelves(chosen, args[0]); len(chosen) == 0 {
					return fmt.Errorf("unknown kind %q%s (allowed: %s, or the name of a builtin)",
						args[0], spelling.Hint(args[0], known), strings.Join(kinds, ", "))
				}
			}
			var sections []string
			for _, s := range chosen {
				sections = append(sections, s.text())
			}
			_, err := io.WriteString(cmd.OutOrStdout(), strings.Join(sections, "\n"))
			return err
		},
	}
}

// pickShelves keeps the kind or the builtins that word names. It also returns every word that names something.
func pickShelves(all []shelf, word string) (chosen []shelf, known []string) {
	for _, s := range all {
		if strings.EqualFold(word, s.kind) || strings.EqualFold(word, s.plural) {
			return []shelf{s}, nil
		}
		known = append(known, s.kind, s.plural)
		for _, b := range s.builtins {
			if known = append(known, b.name); strings.EqualFold(word, b.name) {
				chosen = append(chosen, shelf{s.kind, s.plural, s.common, []listed{b}})
			}
		}
	}
	return chosen, known
}

func (s shelf) text() string {
	const column = 22
	var b strings.Builder
	writeParams := func(params []framework.Param) {
		for _, p := range params {
			about := paramType(p) + "; " + paramDefault(p)
			if p.Doc != "" {
				about = p.Doc + " (" + about + ")"
			}
			writeWrapped(&b, "    "+p.Name, column, about)
		}
	}
	fmt.Fprintln(&b, strings.ToUpper(s.plural))
	for i, builtin := range s.builtins {
		writeWrapped(&b, "  "+builtin.name, column, builtin.formula)
		like, own := s.abridged(i)
		if like != "" {
			writeWrapped(&b, "", column, "the parameters of "+like)
		}
		writeParams(own)
	}
	if len(s.common) > 0 {
		fmt.Fprintf(&b, "  every %s also takes\n", s.kind)
		writeParams(s.common)
	}
	return b.String()
}

// abridged returns the parameters of builtin i, less a long list that it shares with the earlier builtin like.
func (s shelf) abridged(i int) (like string, own []framework.Param) {
	const long = 5
	own = s.builtins[i].params
	same := func(p, q framework.Param) bool {
		return p.Name == q.Name && p.Doc == q.Doc && paramType(p) == paramType(q) && paramDefault(p) == paramDefault(q)
	}
	for _, earlier := range s.builtins[:i] {
		if n := len(earlier.params); n >= long && n <= len(own) && slices.EqualFunc(earlier.params, own[:n], same) {
			return earlier.name, own[n:]
		}
	}
	return "", own
}

func paramType(p framework.Param) string {
	switch limits := p.Range.String(); limits {
	case framework.Range{}.String():
		return string(p.Kind)
	case framework.Between(math.Inf(-1), math.Inf(1)).String():
		return string(p.Kind) + ", inf allowed"
	default:
		return string(p.Kind) + ", " + strings.NewReplacer("+Inf", "inf", "-Inf", "-inf").Replace(limits)
	}
}

func paramDefault(p framework.Param) string {
	switch value := p.Default.(type) {
	case nil:
		if p.Optional {
			return "optional"
		}
		return "required"
	case string:
		return fmt.Sprintf("default %q", value)
	}
	return "default " + strings.NewReplacer("+Inf", "inf", "-Inf", "-inf", " ", ", ").Replace(fmt.Sprint(p.Default))
}

// writeWrapped writes label, and then text from the given column on, in as many lines as it needs.
func writeWrapped(b *strings.Builder, label string, column int, text string) {
	line := label + strings.Repeat(" ", max(0, column-1-uniseg.StringWidth(label)))
	for i, word := range strings.Fields(text) {
		if i > 0 && uniseg.StringWidth(line+" "+word) > listWidth {
			fmt.Fprintln(b, line)
			line = strings.Repeat(" ", column-1)
		}
		line += " " + word
	}
	fmt.Fprintln(b, strings.TrimRight(line, " "))
}
