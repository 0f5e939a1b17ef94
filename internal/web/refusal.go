package web

import (
	"bytes"
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/config/starter"
	"github.com/ouwatch/ouwatch/stream"
)

// Refusal says why a watch is dropping all of its messages.
type Refusal struct {
	Reason  string `json:"reason"`
	Detail  string `json:"detail"`
	Subject string `json:"subject"`
	Message string `json:"message"`       // the start of one; quoted if it is not text
	Key     string `json:"key"`           // of the config, to change; "" if only the publisher can mend it
	Try     string `json:"try,omitempty"` // settings that would read the message
}

// remedies gives the key to change for each reason, and words for the engine's
// reasons, which come with none.
var remedies = map[string]struct{ key, detail string }{
	string(stream.Malformed):     {key: "format"},
	string(stream.TooLarge):      {key: "limits.max_payload"},
	string(stream.TooDeep):       {key: "limits.max_depth"},
	string(stream.BadTime):       {key: "time_format"},
	string(stream.BadKey):        {key: "key"},
	string(stream.BadRate):       {key: "rate"},
	string(stream.BadBlock):      {key: "sample_format"},
	string(stream.NameTooLong):   {"limits.max_name_length", "the series' name is too long"},
	string(engine.NotPositive):   {"transform", "a logarithm needs values above 0, and diff does not"},
	string(engine.TooManySeries): {"limits.max_series", "there are more series than the limit"},
	string(engine.Ignored):       {"ignore", "the values are among those to ignore"},
	string(engine.Late):          {"time", "the times are out of order"},
	string(engine.Future):        {"time", "the times are out of order"},
	string(engine.Repeated):      {"id", "the readings have come before"},
}

// base64Text matches a JSON string that is too long for a word or a number.
var base64Text = regexp.MustCompile(`"[A-Za-z0-9+/\\]{40,}={0,2}("|$)`)

// NewRefusal explains the drop of one message.
func NewRefusal(w config.Watch, reason, detail, subject string, message []byte) *Refusal {
	const shown = 400
	remedy := remedies[reason]
	r := &Refusal{Reason: reason, Detail: cmp.Or(detail, remedy.detail), Subject: subject[:min(len(subject), shown)], Key: cmp.Or(remedy.key, "value")}
	isText := !strings.ContainsFunc(string(message), func(c rune) bool { return c < '\t' })
	if r.Message = strings.ToValidUTF8(string(message[:min(len(message), shown)]), "\ufffd"); !isText {
		r.Message = strconv.QuoteToASCII(string(message[:min(len(message), shown/4)]))
	}
	if len(message) > shown {
		r.Message += "…"
	}
	names := func(field string) bool { return field != "" && strings.Contains(detail, strconv.Quote(field)) }
	switch missing := reason == string(stream.MissingField); {
	case isText && !utf8.Valid(message) && bytes.HasPrefix(bytes.TrimSpace(message), []byte("{")):
		r.Detail += "; the message is not UTF-8, as JSON must be"
		// A name in ASCII would have been found in any such encoding.
		if !missing || strings.ContainsFunc(detail, func(c rune) bool { return c >= utf8.RuneSelf }) {
			r.Key = ""
		}
	case w.SampleFormat == "" && (!isText || !utf8.Valid(message)):
		r.Key = "sample_format"
	case w.SampleFormat == "" && reason == string(stream.NotANumber) && base64Text.Match(message):
		r.Key, r.Detail = "sample_format", r.Detail+"; it looks like a block in base64"
	case missing && names(w.Time):
		r.Key = "time"
	case missing && names(w.Key):
		r.Key = "key"
	}
	if r.Key == "value" || r.Key == "time" || r.Key == "key" {
		r.Try = starter.Suggest(message)
	}
	return r
}
