// Package setting lets a model or a kind of derived series declare keys of a watch.
// Config files and flags learn them from the registries.
package setting

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Key is one key of a [[watch]] table. Its value is as TOML gives it: a string, a
// bool, an int64, a float64, or a []any or map[string]any of those. Whoever declares
// a key checks its value.
type Key struct {
	Name string
	// Flag is the name of its flag, if that is not Name with dashes for underscores.
	Flag string
	// Usage is the flag's help, with the word for its argument in `backquotes`.
	Usage string
	// NamesField says that a value that is text names a field or column of the input.
	// Its numbers come with the samples, as their companion.
	NamesField bool
	// WholeWatch says that it cannot differ between the series of a watch.
	WholeWatch bool
	// Files says that its value is a table, in which a text is the path of a file. Whoever
	// reads the config puts a [File] in its place.
	Files bool
	// FromFlag makes the value from the flag's text, once for each time that the flag
	// is given. If it is nil, [FromText] reads the last.
	FromFlag func(texts []string) (any, error)
}

// File is a file that a key names, with its text.
type File struct{ Path, Text string }

// FromText reads a flag's text as a number if it is one, and as a list if it has commas.
func FromText(text string) any {
	if strings.Contains(text, ",") {
		var list []any
		for item := range strings.SplitSeq(text, ",") {
			list = append(list, FromText(strings.TrimSpace(item)))
		}
		return list
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil {
		return x
	}
	return text
}

// Number returns a value that is a number, which need not be finite.
func Number(value any) (float64, bool) {
	switch x := value.(type) {
	case int:
		return float64(x), true
	case int64:
		return float64(x), true
	case float64:
		return x, true
	}
	return 0, false
}

// Show writes a value for a message, about as it was typed.
func Show(value any) string {
	switch value := value.(type) {
	case string:
		return strconv.Quote(value)
	case []any:
		shown := make([]string, len(value))
		for i, item := range value {
			shown[i] = Show(item)
		}
		return "[" + strings.Join(shown, ", ") + "]"
	case map[string]any:
		var shown []string
		for _, key := range slices.Sorted(maps.Keys(value)) {
			shown = append(shown, key+" = "+Show(value[key]))
		}
		return "{ " + strings.Join(shown, ", ") + " }"
	}
	return fmt.Sprint(value)
}
