package compile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/yuin/gopher-lua/ast"
	"github.com/yuin/gopher-lua/parse"
)

func parseSource(source string) ([]ast.Stmt, error) {
	if len(source) > MaxSource {
		return nil, &Error{1, fmt.Sprintf("is larger than %d MiB; pass data through the problem file", MaxSource>>20)}
	}
	if strings.HasPrefix(source, "#") {
		source = "--" + source
	}
	if err := screen(source); err != nil {
		return nil, err
	}
	chunk, err := parse.Parse(strings.NewReader(source), "")
	if err != nil {
		return nil, syntaxError(source, err)
	}
	return chunk, nil
}

func syntaxError(source string, err error) *Error {
	var fault *parse.Error
	if !errors.As(err, &fault) {
		return &Error{1, err.Error()}
	}
	message := strings.Replace(strings.ToLower(fault.Message), "parse error", "syntax error", 1)
	if !strings.HasPrefix(message, "syntax error") {
		message = "syntax error: " + message
	}
	if fault.Pos.Line == parse.EOF {
		text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimSpace(source))
		leading := source[:len(source)-len(strings.TrimLeft(source, " \t\r\n"))]
		last := 1 + strings.Count(leading, "\n") + strings.Count(text, "\n")
		return &Error{last, message + " at the end of the file; is an `end`, a bracket or a quote missing?"}
	}
	line := fault.Pos.Line
	switch {
	case fault.Message == "unterminated string" && fault.Pos.Column == 0:
		line--
	case fault.Token == "!":
		return &Error{line, "syntax error near \"!\": Lua writes ~= and `not`"}
	case len(fault.Token) == 1 && fault.Token[0] >= 0x80:
		return &Error{line, "syntax error: outside strings and comments Lua takes only ASCII; " +
			"look for a Greek letter, a curly quote, a long dash or a no-break space"}
	}
	return &Error{line, fmt.Sprintf("%s near %.40q", message, fault.Token)}
}

// foreignOperators are habits from other languages, by their two tokens.
var foreignOperators = map[[2]int]string{
	{'/', '/'}: "Lua 5.1 has no //; write math.floor(a / b), and begin a comment with --",
	{'*', '*'}: "Lua has no **; write a ^ b",
	{'+', '='}: "Lua has no +=; write a = a + b",
	{'-', '='}: "Lua has no -=; write a = a - b",
	{'*', '='}: "Lua has no *=; write a = a * b",
	{'/', '='}: "Lua has no /=; write a = a / b",
}

// pending counts the operators that the parser holds on its stack inside one bracket or block.
type pending struct{ concats, tight int }

// screen reads the tokens alone, to refuse nesting before the parser spends gigabytes on it. It leaves malformed
// tokens to the parser.
func screen(source string) error {
	scanner, lexer := parse.NewScanner(strings.NewReader(source), ""), &parse.Lexer{}
	open := []pending{{}}
	for previous := 0; ; {
		token, err := scanner.Scan(lexer)
		if err != nil || token.Type == parse.EOF {
			return nil //nolint:nilerr // The parser meets the same fault, unless an earlier one comes first.
		}
		if advice := foreignOperators[[2]int{previous, token.Type}]; advice != "" {
			return &Error{token.Pos.Line, "syntax error: " + advice}
		}
		top := &open[len(open)-1]
		switch token.Type {
		case '(', '[', '{', parse.TDo, parse.TIf, parse.TFunction, parse.TRepeat:
			open = append(open, pending{})
		case ')', ']', '}', parse.TEnd, parse.TUntil:
			open = open[:max(1, len(open)-1)]
		case '^', '#', parse.TNot:
			top.tight++
		case '-':
			if top.tight++; endsOperand(previous) {
				top.tight = 0
			}
		case '+', '*', '/', '%':
			top.tight = 0
		case parse.T2Comma:
			*top = pending{concats: top.concats + 1}
		case '.', ':':
		default:
			if !endsOperand(token.Type) {
				*top = pending{}
			}
		}
		if max(len(open), top.tight, top.concats) > maxNesting {
			return &Error{token.Pos.Line, tooDeep}
		}
		previous = token.Type
	}
}

var tooDeep = fmt.Sprintf("is nested more than %d levels deep", maxNesting)

func endsOperand(token int) bool {
	switch token {
	case parse.TIdent, parse.TNumber, parse.TString, parse.TNil, parse.TTrue, parse.TFalse, parse.T3Comma,
		parse.TEnd, ')', ']', '}':
		return true
	}
	return false
}
