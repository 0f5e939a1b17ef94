package deliver

import (
	"cmp"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unicode"
)

// failure is an attempt that did not succeed.
type failure struct {
	cause      string // holds no part of the URL or of a header
	final      bool   // the receiver will never take this content
	refused    bool   // it will take nothing until a person changes something
	retryAfter time.Duration
}

var (
	// wrongScheme is how Go's servers and nginx say so, both with status 400.
	wrongScheme = regexp.MustCompile(`HTTP request (to an|was sent to) HTTPS`)
	markup      = regexp.MustCompile(`(?is)<(style|script).*?</(style|script)>|</?[a-z!][^<>]*>`)
)

// failureOf returns what an answer says went wrong, or nil.
func (c Config) failureOf(response *http.Response, answer string) *failure {
	code := response.StatusCode
	if code/100 == 2 {
		return nil
	}
	f := &failure{cause: fmt.Sprintf("HTTP %d %s", code, http.StatusText(code)), retryAfter: retryAfter(response.Header)}
	switch code {
	case http.StatusBadRequest, http.StatusConflict, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		f.final = !wrongScheme.MatchString(answer)
	case http.StatusRequestTimeout, http.StatusTooManyRequests:
	default:
		f.refused = code < http.StatusInternalServerError
	}
	if code/100 == 3 {
		f.cause += ": only 307 and 308 to the same host are followed, so set url to the final address"
	} else if reason := c.reason(answer); reason != "" {
		f.cause += ": " + reason
	}
	return f
}

// retryAfter reads either form of RFC 9110, section 10.2.3. A date is held against
// the receiver's own clock, if it gives that.
func retryAfter(h http.Header) time.Duration {
	if seconds, err := strconv.ParseUint(h.Get("Retry-After"), 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	at, err := http.ParseTime(h.Get("Retry-After"))
	if err != nil {
		return 0
	}
	if now, err := http.ParseTime(h.Get("Date")); err == nil {
		return at.Sub(now)
	}
	return time.Until(at)
}

// reason returns the start of an answer as one line of text. Error pages tend to
// quote the request, so each of the receiver's secrets is taken out.
func (c Config) reason(answer string) string {
	const shown = 200 // runes
	for _, secret := range c.secrets() {
		answer = strings.ReplaceAll(answer, secret, "…")
	}
	words := strings.FieldsFunc(markup.ReplaceAllString(answer, " "), func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	line := []rune(strings.Join(words, " "))
	if len(line) > shown {
		line = append(line[:shown], '…')
	}
	return string(line)
}

// secrets returns the pieces of the URL and of the headers' values, the longest first.
func (c Config) secrets() (pieces []string) {
	const shortest = 4 // a shorter piece is no secret, and is part of many words
	texts := []string{c.URL}
	if u, err := url.Parse(c.URL); err == nil {
		password, _ := u.User.Password()
		query, _ := url.QueryUnescape(u.RawQuery)
		texts = append(texts, u.Path, query, password, base64.StdEncoding.EncodeToString([]byte(u.User.Username()+":"+password)))
	}
	for _, value := range c.Headers {
		texts = append(texts, value)
	}
	for _, text := range texts {
		pieces = append(append(pieces, text), strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("/?&=#:@ ", r) })...)
	}
	pieces = slices.DeleteFunc(pieces, func(piece string) bool {
		return len(piece) < shortest || slices.Contains([]string{"http", "https", "token", "Bearer"}, piece)
	})
	slices.SortFunc(pieces, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	return pieces
}

// describe names the kind of a transport error, whose own text holds the URL
// or its host.
func describe(err error) string {
	if e, ok := errors.AsType[net.Error](err); ok && e.Timeout() {
		return "no answer within the timeout"
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "the host name does not resolve"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "the server's certificate is not trusted"
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	if errors.Is(err, http.ErrSchemeMismatch) {
		return "the url says https, but the server speaks http"
	}
	return "the connection failed"
}
