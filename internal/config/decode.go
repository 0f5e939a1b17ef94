package config

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/BurntSushi/toml"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// decode fills the struct that dst points to from TOML. The library parses, and
// the rest of this file assigns: the library's own decoding takes a bare number
// for nanoseconds, and its errors give Go's types rather than the fix.
func decode(text string, dst any, ignore []string) error {
	var tree map[string]any
	text = plainSpaces(text)
	if _, err := toml.Decode(text, &tree); err != nil {
		return syntaxError(text, err)
	}
	for _, key := range ignore {
		delete(tree, key)
	}
	return decodeTable("", tree, reflect.ValueOf(dst).Elem())
}

// textOrOddSpace matches TOML's four kinds of string, a comment, or one of the
// no-break, wide and zero-width spaces that web pages hold and TOML refuses.
var textOrOddSpace = regexp.MustCompile(`(?s)"""(?:\\.|[^\\])*?"{3,5}|'''.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*` +
	`|[\p{Zs}\x{200B}\x{2060}\x{FEFF}]`)

// plainSpaces lets a config be pasted from a web page. Quoted text is left alone.
func plainSpaces(text string) string {
	return textOrOddSpace.ReplaceAllStringFunc(text, func(match string) string {
		if strings.ContainsAny(match[:1], `"'#`) {
			return match
		}
		return " "
	})
}

// secret reports whether the value of a key, or of a line, must not be shown.
func secret(key string) bool {
	return strings.Contains(key, "password") || strings.Contains(key, "token") || strings.Contains(key, "url") ||
		strings.Contains(key, "headers") || strings.Contains(strings.ToLower(key), "authorization")
}

func syntaxError(text string, err error) error {
	parse, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return err
	}
	lines := strings.Split(text, "\n")
	line := lines[min(max(parse.Position.Line, 1), len(lines))-1]
	problem := parse.Message
	if secret(line) {
		problem = "this is not valid TOML (the line is not shown, as it may hold a secret)"
	}
	switch {
	case strings.ContainsAny(line, "“”‘’"):
		problem += `: use straight quotes ("), not curly ones`
	case strings.Contains(line, `\`):
		problem += `: put text with backslashes in single quotes, as in 'C:\data'`
	case strings.Contains(line, "=") && !strings.Contains(problem, "already"):
		problem += `: text and durations need quotes, as in bar = "1m"`
	}
	return fmt.Errorf("line %d: %s", parse.Position.Line, problem)
}

// setter is a field that has more than one form in TOML.
type setter interface{ set(value any) error }

func decodeTable(prefix string, table map[string]any, dst reflect.Value) error {
	if d, ok := dst.Addr().Interface().(interface{ setDefaults() }); ok {
		d.setDefaults()
	}
	fields := map[string]reflect.Value{}
	for _, field := range reflect.VisibleFields(dst.Type()) {
		if key := field.Tag.Get("toml"); key != "" && key != "-" {
			fields[key] = dst.FieldByIndex(field.Index)
		}
	}
	known := slices.Collect(maps.Keys(fields))
	var more []string
	var err error
	switch dst := dst.Addr().Interface().(type) { // these have keys that are no fields
	case *Watch:
		table, more, err = dst.takeKeys(table)
	case *alerts.Rule:
		table, more, err = takeRuleKeys(table, fields, dst)
	}
	if err != nil {
		return fmt.Errorf("%s%w", prefix, err)
	}
	known = append(known, more...)
	slices.Sort(known)
	for _, key := range slices.Sorted(maps.Keys(table)) {
		field, ok := fields[key]
		if !ok {
			return unknownKey(prefix, key, slices.Compact(known))
		}
		if err := decodeField(prefix+key, table[key], field); err != nil {
			return err
		}
	}
	if w, ok := dst.Addr().Interface().(*Watch); ok {
		if err := w.takeSeries(); err != nil {
			return fmt.Errorf("%s%w", prefix, err)
		}
	}
	return nil
}

func decodeField(key string, value any, dst reflect.Value) error {
	if dst.Kind() == reflect.Pointer {
		dst.Set(reflect.New(dst.Type().Elem()))
		dst = dst.Elem()
	}
	_, isCustom := dst.Addr().Interface().(setter)
	switch {
	case !isCustom && dst.Kind() == reflect.Struct:
		table, ok := value.(map[string]any)
		if !ok {
			return fmt.Errorf("%s must be one table: head it [%s]", key, key)
		}
		return decodeTable(key+".", table, dst)
	case dst.Kind() == reflect.Slice && dst.Type().Elem().Kind() == reflect.Struct:
		return decodeTables(key, value, dst)
	}
	return decodeKey(key, value, func(expanded any) error { return decodeValue(expanded, dst.Addr().Interface()) })
}

// decodeValue assigns a value to what dst points to.
func decodeValue(value, dst any) error {
	if custom, ok := dst.(setter); ok {
		return custom.set(value)
	}
	return setPlain(value, dst)
}

// decodeKey expands a key's value for assign, and names both in an error.
func decodeKey(key string, value any, assign func(expanded any) error) error {
	expanded, err := expand(value)
	if err == nil {
		err = assign(expanded)
	}
	if err == nil {
		return nil
	}
	if secret(key) {
		return fmt.Errorf("%s: %w", key, err)
	}
	return fmt.Errorf("%s = %s: %w", key, setting.Show(value), err)
}

// asTables reads a list of tables, in either of TOML's ways to write one.
func asTables(value any) ([]map[string]any, bool) {
	tables, ok := value.([]map[string]any)
	if inline, isList := value.([]any); isList {
		for _, item := range inline {
			if table, isTable := item.(map[string]any); isTable {
				tables = append(tables, table)
			}
		}
		ok = len(tables) == len(inline)
	}
	return tables, ok
}

func decodeTables(key string, value any, dst reflect.Value) error {
	tables, ok := asTables(value)
	if !ok {
		return fmt.Errorf("%s must be a list of tables: head each with two pairs of brackets, as in [[watch]]", key)
	}
	dst.Set(reflect.MakeSlice(dst.Type(), len(tables), len(tables)))
	for i, table := range tables {
		name, _ := table["name"].(string)
		if err := decodeTable(label(key, name, i)+": ", table, dst.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

// label names one table of a list: by its name, or else by its place.
func label(key, name string, index int) string {
	if name == "" {
		return fmt.Sprintf("%s %d", key, index+1)
	}
	return fmt.Sprintf("%s %q", key, name)
}

func setPlain(value, dst any) (err error) {
	ok, want := false, ""
	switch dst := dst.(type) {
	case *string:
		*dst, ok = value.(string)
		want = "text in quotes"
	case *bool:
		*dst, ok = value.(bool)
		want = "true or false, without quotes"
	case *float64:
		*dst, ok = number(value)
		want = "a finite number, without quotes"
	case *int:
		x, isNumber := number(value)
		*dst, ok = int(x), isNumber && x == float64(int(x))
		want = "a whole number, without quotes"
	case *[]string:
		*dst, ok = texts(value)
		want = `a list of texts, such as ["a", "b"]`
	case *map[string]string:
		*dst, err = textTable(value)
		return err
	case *time.Duration:
		*dst, err = duration(value)
		return err
	}
	if !ok {
		return errors.New("it must be " + want)
	}
	return nil
}

func number(value any) (float64, bool) {
	x, ok := setting.Number(value)
	return x, ok && maths.Finite(x)
}

// texts reads a list of texts. One text alone is a list of one.
func texts(value any) ([]string, bool) {
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	}
	list := make([]string, len(items))
	for i, item := range items {
		var ok bool
		if list[i], ok = item.(string); !ok {
			return nil, false
		}
	}
	return list, true
}

// textTable reads a table of texts, each of which may name environment variables.
func textTable(value any) (map[string]string, error) {
	table, ok := value.(map[string]any)
	out := map[string]string{}
	for key, item := range table {
		expanded, err := expand(item)
		if err != nil {
			return nil, err
		}
		text, isText := expanded.(string)
		out[key], ok = text, ok && isText
	}
	if !ok {
		return nil, errors.New(`it must be a table of texts, such as { Authorization = "Bearer ${TOKEN}" }`)
	}
	return out, nil
}

// expand replaces each ${NAME} in a text with that environment variable, and
// $${ with ${. It runs after parsing, so a secret needs no TOML escapes.
func expand(value any) (_ any, err error) {
	switch value := value.(type) {
	case string:
		return regexp.MustCompile(`\$\$\{|\$\{\w+\}`).ReplaceAllStringFunc(value, func(match string) string {
			if match == "$${" {
				return "${"
			}
			name := match[2 : len(match)-1]
			text := os.Getenv(name)
			if text == "" { // an empty password would turn a check off, and an empty url start a server
				err = fmt.Errorf("the environment variable %s is not set, or is empty: set it", name)
			}
			return text
		}), err
	case []any:
		items := make([]any, len(value))
		for i := 0; i < len(items) && err == nil; i++ {
			items[i], err = expand(value[i])
		}
		return items, err
	}
	return value, nil
}

func unknownKey(prefix, key string, known []string) error {
	table, shown := prefix, key
	if strings.HasSuffix(prefix, ".") {
		table, shown = "", prefix+key
	}
	closest := slices.MinFunc(known, func(a, b string) int { return distance(key, a) - distance(key, b) })
	if distance(key, closest) <= 1+len(closest)/5 {
		return fmt.Errorf("%sunknown key %q: did you mean %q?", table, shown, closest)
	}
	return fmt.Errorf("%sunknown key %q: the keys here are %s", table, shown, strings.Join(known, ", "))
}

// distance is Levenshtein's, with the typed text in lower case.
func distance(typed, key string) int {
	row := make([]int, len(key)+1)
	for j := range row {
		row[j] = j
	}
	for _, c := range []byte(strings.ToLower(typed)) {
		diagonal := row[0]
		row[0]++
		for j := 1; j < len(row); j++ {
			if c != key[j-1] {
				diagonal++
			}
			diagonal, row[j] = row[j], min(diagonal, row[j]+1, row[j-1]+1)
		}
	}
	return row[len(key)]
}
