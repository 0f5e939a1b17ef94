package deliver

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"syscall"
	"time"
)

// failure is an attempt that did not succeed.
type failure struct {
	cause      string // holds no part of the URL
	final      bool   // another attempt would fail alike
	retryAfter time.Duration
}

func newClient(timeout time.Duration, transport http.RoundTripper) *http.Client {
	if transport == nil {
		transport = &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute}
	}
	return &http.Client{
		Timeout: timeout, Transport: transport,
		// Following a redirect would turn the POST into a GET, which may
		// succeed without delivering anything.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// post makes one attempt, in its turn.
func (r *Receiver) post(t *target, list []notice) *failure {
	t.posting.Lock()
	defer t.posting.Unlock()
	return t.post(list)
}

// post needs the lock on posting.
func (t *target) post(list []notice) (f *failure) {
	defer func(start time.Time) { t.metrics.attempted(time.Since(start), f == nil) }(time.Now())
	if t.renewer != nil {
		list = t.renewer.prepare(list, time.Now())
		defer func() {
			if f == nil {
				t.renewer.note(list, time.Now())
			}
		}()
	}
	body, err := json.Marshal(t.encode(list))
	if err != nil {
		return &failure{cause: err.Error(), final: true}
	}
	request, err := http.NewRequestWithContext(t.ctx, http.MethodPost, t.address, bytes.NewReader(body))
	if err != nil {
		return &failure{cause: "the url is not valid", final: true}
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "ouwatch")
	response, err := t.client.Do(request)
	if err != nil {
		return &failure{cause: describe(err)}
	}
	defer response.Body.Close()
	// Reading the answer frees the connection. It is not logged, as error
	// pages tend to quote the path.
	_, _ = io.Copy(io.Discard, io.LimitReader(response.Body, 64<<10))
	return failureOf(response)
}

// failureOf returns what an answer says went wrong, or nil.
func failureOf(response *http.Response) *failure {
	code := response.StatusCode
	if code/100 == 2 {
		return nil
	}
	seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16)
	return &failure{
		cause:      fmt.Sprintf("HTTP %d %s", code, http.StatusText(code)),
		final:      code < 500 && code != http.StatusRequestTimeout && code != http.StatusTooManyRequests,
		retryAfter: time.Duration(seconds) * time.Second,
	}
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
