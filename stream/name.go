package stream

import (
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/ouwatch/ouwatch/stream/internal/intern"
)

// defaultMaxName is the default limit on a series' name, in bytes. Escaping can
// triple a name, which must still fit a NATS protocol line of 4,096 bytes.
const defaultMaxName = 256

// SeriesName names one of a list of values: "pump7" and "x" give "pump7.x".
// Either part may be empty.
func SeriesName(base, field string) string {
	if base == "" || field == "" {
		return base + field
	}
	return base + "." + field
}

// Namer names the series of the readings that arrive on one subscription.
// It is not safe for concurrent use.
type Namer struct {
	wildcards []int // the positions of the wildcard tokens
	openEnded bool  // whether the last wildcard is ">"
	maxName   int
	scratch   []byte
	names     intern.Table
}

// NewNamer returns a Namer for a subject that may have wildcards. Names longer
// than maxName bytes are refused; 0 means [defaultMaxName].
func NewNamer(pattern string, maxName int) (*Namer, error) {
	if maxName < 0 {
		return nil, fmt.Errorf("the limit on names is %d: make it positive", maxName)
	}
	n := &Namer{maxName: cmp.Or(maxName, defaultMaxName)}
	for i, token := range strings.Split(pattern, ".") {
		switch {
		case token == "":
			return nil, fmt.Errorf("subject = %q has an empty token: write it like \"ticks.>\"", pattern)
		case strings.ContainsAny(token, " \t\r\n\f"):
			return nil, fmt.Errorf("subject = %q has white space, which NATS refuses: remove it", pattern)
		case n.openEnded:
			return nil, fmt.Errorf("subject = %q goes on after \">\": use \"*\" to match one token", pattern)
		case token == "*" || token == ">":
			n.wildcards = append(n.wildcards, i)
			n.openEnded = token == ">"
		}
	}
	return n, nil
}

// Name returns the series of a reading that arrived on subject: the reading's
// key, or else what the wildcards matched, or else the subject's last token;
// then the reading's field. The result may share memory with subject.
//
// If the name is too long, or is not UTF-8 and so could not keep its spelling
// in JSON or a label, Name marks r as dropped and returns "".
func (n *Namer) Name(subject string, r *Reading) string {
	name := r.Key
	if name == "" {
		name = n.matched(subject)
	}
	size := len(name)
	if r.Field != "" {
		size += 1 + len(r.Field)
	}
	switch {
	case size > n.maxName:
		r.Drop = NameTooLong
		r.Detail = fmt.Sprintf("the name %.40q… has %d bytes, and the limit is %d", name, size, n.maxName)
		return ""
	case !utf8.ValidString(name):
		r.Drop, r.Detail = BadKey, fmt.Sprintf("the name %.40q is not UTF-8", name)
		return ""
	case r.Field == "":
		return name
	}
	n.scratch = append(append(append(n.scratch[:0], name...), '.'), r.Field...)
	return n.names.String(n.scratch)
}

// matched joins the tokens that the wildcards matched.
func (n *Namer) matched(subject string) string {
	if len(n.wildcards) == 0 {
		return subject[strings.LastIndexByte(subject, '.')+1:]
	}
	n.scratch = n.scratch[:0]
	position := 0
	for i, wildcard := range n.wildcards {
		for ; position < wildcard; position++ {
			_, subject, _ = strings.Cut(subject, ".")
		}
		part := subject
		if !n.openEnded || i < len(n.wildcards)-1 {
			part, _, _ = strings.Cut(subject, ".")
		}
		if len(n.wildcards) == 1 {
			return part
		}
		n.scratch = append(append(n.scratch, '.'), part...)
	}
	return n.names.String(n.scratch[1:])
}
