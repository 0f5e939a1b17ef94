// Package glob matches the names of series against patterns. A name is any text, so
// unlike in a path or a subject, a wildcard also matches slashes and dots.
package glob

import (
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"
)

// Pattern is a compiled pattern, in which * stands for any text and ? for any one
// character. A backslash makes the next character stand for itself.
type Pattern struct{ expression *regexp.Regexp }

// Compile reads a pattern.
func Compile(text string) (Pattern, error) {
	var expression strings.Builder
	escaped := false
	for _, c := range text {
		switch {
		case escaped || !strings.ContainsRune(`\*?`, c):
			expression.WriteString(regexp.QuoteMeta(string(c)))
		case c == '*':
			expression.WriteString(".*")
		case c == '?':
			expression.WriteString(".")
		}
		escaped = !escaped && c == '\\'
	}
	switch {
	case text == "":
		return Pattern{}, errors.New(`the pattern is empty: write "*" for every series`)
	case escaped:
		return Pattern{}, errors.New("the pattern ends in a backslash: write two for one")
	case !utf8.ValidString(text):
		return Pattern{}, errors.New("the pattern is not UTF-8: write ? for each odd byte")
	}
	compiled, err := regexp.Compile("(?s)^" + expression.String() + "$")
	return Pattern{compiled}, err
}

// Match reports whether the pattern matches all of a name.
func (p Pattern) Match(name string) bool { return p.expression.MatchString(name) }
