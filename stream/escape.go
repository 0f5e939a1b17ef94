package stream

import (
	"fmt"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"
)

// EscapeSubject turns a name into the tail of a NATS subject. Names such as
// AAPL, pump7.x and EUR/USD stay as they are. Wildcards, white space,
// unprintable characters, the percent sign and dots that would leave a token
// empty become %XX, byte by byte. The empty name is a lone percent sign.
//
// Distinct names give distinct results, and [UnescapeSubject] gives them back.
func EscapeSubject(name string) string {
	return escape(name, func(r rune, at int) bool {
		switch r {
		case '*', '>', '%', ' ', utf8.RuneError:
			return false
		case '.':
			return at > 0 && at < len(name)-1 && name[at-1] != '.'
		}
		return unicode.IsPrint(r)
	})
}

// UnescapeSubject undoes [EscapeSubject].
func UnescapeSubject(tail string) (string, error) {
	if tail == "%" {
		return "", nil
	}
	return url.PathUnescape(tail)
}

// escape writes the bytes of each rune that keep refuses as %XX.
func escape(name string, keep func(r rune, at int) bool) string {
	if name == "" {
		return "%"
	}
	var out strings.Builder
	copied := 0
	for at, r := range name {
		if keep(r, at) {
			continue
		}
		out.WriteString(name[copied:at])
		_, size := utf8.DecodeRuneInString(name[at:])
		for copied = at; copied < at+size; copied++ {
			fmt.Fprintf(&out, "%%%02X", name[copied])
		}
	}
	if copied == 0 {
		return name
	}
	return out.String() + name[copied:]
}
