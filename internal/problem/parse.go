package problem

import (
	"errors"
	"fmt"
	"strings"

	"github.com/BurntSushi/toml"
)

// parse reads TOML from the file or, if flag is not empty, from that flag.
func parse(text, flag string) (table, *fault) {
	text = strings.TrimLeft(text, "\ufeff")
	root, s := scan(text, flag)
	if s.excess != nil {
		return nil, s.excess
	}
	wrong := syntaxFault(text, flag)
	if s.repeated != nil && (wrong == nil || s.repeated.at.line < wrong.at.line || strings.Contains(wrong.message, "already")) {
		return nil, s.repeated
	}
	if wrong != nil {
		return nil, wrong
	}
	return root.value.(table), nil
}

// syntaxFault asks the library whether the text is TOML. Its values go unused, because it loses some: the first
// of two dotted keys vanishes if the same key was an array in an earlier [[table]].
func syntaxFault(text, flag string) (wrong *fault) {
	defer func() {
		if cause := recover(); cause != nil {
			wrong = &fault{at: place{flag: flag}, message: fmt.Sprint("not valid TOML: ", cause)}
		}
	}()
	var ignored toml.Primitive
	_, err := toml.Decode(text, &ignored)
	if err == nil {
		return nil
	}
	var syntax toml.ParseError
	if !errors.As(err, &syntax) {
		return &fault{at: place{flag: flag}, message: "not valid TOML: " + err.Error()}
	}
	wrong = &fault{at: place{flag: flag}, message: "not valid TOML: " + clip(syntax.Message)}
	if flag == "" {
		wrong.at.line = syntax.Position.Line
		if line := strings.TrimSpace(lineOf(text, wrong.at.line)); line != "" {
			wrong.message += ", in `" + clip(line) + "`" + syntaxHint(line, syntax.Message)
		}
	}
	return wrong
}

func lineOf(text string, number int) string {
	for line := range strings.Lines(text) {
		if number--; number == 0 {
			return line
		}
	}
	return ""
}

// syntaxHint names the slips that the library's messages leave obscure.
func syntaxHint(line, message string) string {
	switch {
	case strings.ContainsAny(line, "“”‘’„"):
		return `; write straight quotes (")`
	case strings.ContainsAny(line, "−–"):
		return "; write a minus sign as a hyphen (-)"
	case strings.ContainsAny(line, "\u00a0\u202f\u200b\u3000\ufeff"):
		return "; the line has a no-break or invisible space"
	case strings.Contains(line, `\`) && strings.Contains(line, `"`):
		return "; write a path with / or in single quotes"
	case strings.HasPrefix(message, "expected value but found"):
		return "; text goes in quotes, and true, false and inf in lower case"
	}
	return ""
}
