package data

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/phirun/phirun/internal/spelling"
)

// Options settle what a file leaves open. The zero value detects everything. They are comparable.
type Options struct {
	// Key picks an array of an .npz file.
	Key string
	// Format is "table", "libsvm", "mtx", "npy" or "npz".
	Format string
	// Delimiter separates a table's cells; a space stands for any run of spaces and tabs.
	Delimiter byte
	// Decimal is the decimal mark, '.' or ','.
	Decimal byte
	// Header says whether a table's first row names its columns.
	Header Choice
	// Skip is the number of lines to pass over at the top of a text file.
	Skip int
}

// A Choice is a yes or a no that may be left to detection.
type Choice uint8

// The choices.
const (
	Detect Choice = iota
	Yes
	No
)

// OptionKeys are the keys that Options.Set takes: those of `{ file = … }` besides "file" and "columns".
var OptionKeys = []string{"key", "format", "delimiter", "decimal", "header", "skip"}

const (
	formatTable  = "table"
	formatLIBSVM = "libsvm"
	formatMarket = "mtx"
	formatNpy    = "npy"
	formatNpz    = "npz"
)

var (
	formats        = []string{formatTable, formatLIBSVM, formatMarket, formatNpy, formatNpz}
	formatAliases  = map[string]string{"csv": formatTable, "tsv": formatTable, "svmlight": formatLIBSVM}
	delimiterNames = map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', "space": ' '}
)

// Set sets the option of one of OptionKeys to a value decoded from TOML: a string, bool, int64 or float64.
// Its error says what is allowed and does not repeat the key.
func (o *Options) Set(key string, value any) error {
	text, _ := value.(string)
	switch key {
	case "key":
		if text == "" {
			return fmt.Errorf("must be the name of an array in the .npz file, not %#v", value)
		}
		o.Key = text
	case "format":
		format := strings.ToLower(text)
		if alias, ok := formatAliases[format]; ok {
			format = alias
		}
		if !slices.Contains(formats, format) {
			return fmt.Errorf("must be one of %s, not %#v%s", strings.Join(formats, ", "), value, spelling.Hint(text, formats))
		}
		o.Format = format
	case "delimiter":
		if named, ok := delimiterNames[strings.ToLower(text)]; ok {
			text = string(named)
		}
		if len(text) != 1 || !strings.Contains(",;\t |:", text) {
			return fmt.Errorf(`must be ",", ";", "|", ":", "tab" or "space", not %#v`, value)
		}
		o.Delimiter = text[0]
	case "decimal":
		if text != "." && text != "," {
			return fmt.Errorf(`must be "." or ",", not %#v`, value)
		}
		o.Decimal = text[0]
	case "header":
		has, ok := value.(bool)
		if !ok {
			return fmt.Errorf("must be true or false, not %#v", value)
		}
		if o.Header = No; has {
			o.Header = Yes
		}
	case "skip":
		lines, ok := value.(float64)
		if whole, isInt := value.(int64); isInt {
			lines, ok = float64(whole), true
		}
		if !ok || lines < 0 || lines > math.MaxInt32 || lines != math.Trunc(lines) {
			return fmt.Errorf("must be a whole number of lines from 0, not %#v", value)
		}
		o.Skip = int(lines)
	default:
		return fmt.Errorf("not an option of a data file%s", spelling.Hint(key, OptionKeys))
	}
	return nil
}
