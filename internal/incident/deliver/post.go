package deliver

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"time"
)

// answerLimit is how much of an answer is read, in bytes. Reading it frees the connection.
const answerLimit = 64 << 10

func newClient(timeout time.Duration, transport http.RoundTripper) *http.Client {
	if transport == nil {
		transport = &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute}
	}
	return &http.Client{Timeout: timeout, Transport: transport, CheckRedirect: checkRedirect}
}

// checkRedirect follows 307 and 308 on the same host. Any other status would turn the
// POST into a GET, which may succeed without delivering anything. Another host, or a
// step down from https, would be given the secrets in the headers.
func checkRedirect(next *http.Request, via []*http.Request) error {
	const mostRedirects = 5
	first, code := via[0].URL, next.Response.StatusCode
	if code != http.StatusTemporaryRedirect && code != http.StatusPermanentRedirect || len(via) > mostRedirects ||
		!strings.EqualFold(next.URL.Hostname(), first.Hostname()) || first.Scheme == "https" && next.URL.Scheme != "https" {
		return http.ErrUseLastResponse
	}
	if next.URL.User == nil {
		next.URL.User = first.User
	}
	return nil
}

// post makes one attempt, in its turn.
func (t *target) post(list []notice) *failure {
	t.posting.Lock()
	defer t.posting.Unlock()
	return t.postLocked(list)
}

func (t *target) postLocked(list []notice) *failure {
	if t.renewer == nil {
		return t.request(list)
	}
	p := t.renewer.plan(list, t.outage.Load() != nil)
	if len(p.posts) > 0 {
		if f := t.request(p.posts); f != nil {
			return f
		}
	}
	p.commit()
	return nil
}

// request sends notices as they are.
func (t *target) request(list []notice) (f *failure) {
	defer func(start time.Time) {
		if f == nil || t.ctx.Err() == nil {
			t.metrics.attempted(time.Since(start), f == nil)
			t.note(f)
		}
	}(time.Now())
	body, err := json.Marshal(t.encode(list))
	if err != nil {
		return &failure{cause: err.Error(), final: true}
	}
	request, err := http.NewRequestWithContext(t.ctx, http.MethodPost, t.address, bytes.NewReader(body))
	if err != nil {
		return &failure{cause: "the url is not valid"}
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "ouwatch")
	for name, value := range t.Headers {
		if request.Header.Set(name, value); strings.EqualFold(name, "Host") {
			request.Host = value
		}
	}
	response, err := t.client.Do(request)
	if err != nil {
		return &failure{cause: describe(err)}
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, answerLimit)) // the status is what counts
	return t.failureOf(response, string(answer))
}
