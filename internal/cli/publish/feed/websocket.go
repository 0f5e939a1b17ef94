package feed

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"time"

	"github.com/coder/websocket"

	"github.com/ouwatch/ouwatch/internal/base/wait"
)

// WebSocket is a [Source].
type WebSocket struct {
	URL  string
	Send []string // sent in order after each connection, to subscribe
	Only string   // the text that a message must contain to be passed on
	// Silence is how long the server may give no data before the subscription is
	// taken for dead. Pongs and heartbeats are no data: they go on without it.
	Silence time.Duration

	client *http.Client // nil but in tests
}

const (
	// Binance disconnects a client that sends more than five messages a second,
	// pongs among them. This leaves room for one.
	sendEvery = 300 * time.Millisecond
	// Pings keep firewalls, and servers that expect them, from closing a quiet connection.
	pingEvery = 10 * time.Second
)

// TakesAcks is false: what was missed is gone.
func (*WebSocket) TakesAcks() bool { return false }

// socketRun is one Run of a WebSocket.
type socketRun struct {
	*WebSocket
	Sink
	host      string    // the rest of the address may hold a key
	heard     time.Time // the last data, or else the first connection
	lastError time.Time // when one of the server's was last repeated
}

// Run is [Source.Run].
func (w *WebSocket) Run(ctx context.Context, sink Sink) error {
	address, err := url.Parse(w.URL)
	if err != nil || address.Host == "" {
		return errors.New("the WebSocket's address is not a URL: write it like wss://host/path")
	}
	r := &socketRun{WebSocket: w, Sink: sink, host: address.Host}
	return keepConnected(ctx, r.host, r.Say, func() error { return r.session(ctx) })
}

func (r *socketRun) session(ctx context.Context) error {
	conn, err := r.dial(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.CloseNow() }()
	if r.heard.IsZero() {
		r.heard = time.Now()
		r.Say("connected to " + r.host)
	} else {
		r.Say(fmt.Sprintf("reconnected to %s: the feed was away for %v, from %s, and its messages of that time are missing",
			r.host, time.Since(r.heard).Round(time.Millisecond), r.heard.UTC().Format(time.RFC3339)))
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	silence := watchSilence(r.Silence, stop)
	defer silence.Stop()
	go r.speak(ctx, conn, silence)
	err = r.read(ctx, conn, silence)
	if closed, ok := errors.AsType[websocket.CloseError](err); ok {
		return fmt.Errorf("the server closed the connection with code %d %q", closed.Code, closed.Reason)
	} else if errors.As(err, new(fatal)) {
		return err
	}
	return cmp.Or(context.Cause(ctx), err)
}

func (r *socketRun) dial(ctx context.Context) (*websocket.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, min(r.Silence, longestWait))
	defer cancel()
	conn, response, err := websocket.Dial(ctx, r.URL, &websocket.DialOptions{HTTPClient: r.client}) //nolint:bodyclose // Dial closes it
	if err == nil {
		return conn, nil
	}
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	first := r.heard.IsZero()
	if first && errors.As(err, new(*tls.CertificateVerificationError)) {
		return nil, fatal{err}
	} else if response == nil {
		return nil, unreached{error: err}
	}
	err = fmt.Errorf("the server answered %q, and opened no WebSocket", response.Status)
	// Binance answers 418 to a client that it has banned for a while.
	status := response.StatusCode
	if busy := status == http.StatusTooManyRequests || status == http.StatusTeapot || status >= 500; first && !busy {
		return nil, fatal{fmt.Errorf("%w: check the address", err)}
	}
	seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 20)
	return nil, unreached{err, time.Duration(seconds) * time.Second}
}

// speak subscribes, and then pings. A failure to write shows in the reading.
func (r *socketRun) speak(ctx context.Context, conn *websocket.Conn, silence *time.Timer) {
	for i, text := range r.Send {
		if i > 0 && !wait.For(ctx, sendEvery) || conn.Write(ctx, websocket.MessageText, []byte(text)) != nil {
			return
		}
		silence.Reset(r.Silence)
	}
	for wait.For(ctx, pingEvery) && conn.Ping(ctx) == nil {
	}
}

// read passes on messages until the connection ends. The library answers the
// server's pings as it reads.
func (r *socketRun) read(ctx context.Context, conn *websocket.Conn, silence *time.Timer) error {
	conn.SetReadLimit(-1)
	var buffer bytes.Buffer
	for read, passed := 1, 0; ; read++ {
		if err := readMessage(ctx, conn, r.MaxBytes, &buffer); err != nil {
			return err
		}
		message := buffer.Bytes()
		wanted := bytes.Contains(message, []byte(r.Only))
		// A refusal of the subscription comes first, or calls itself an error.
		const firstFew = 2
		if !wanted && read <= firstFew && passed == 0 && !isHeartbeat(message) || r.isNewError(message) {
			r.Say(fmt.Sprintf("the server said %.300s", message))
		}
		if !wanted {
			continue
		}
		if passed++; !isHeartbeat(message) {
			r.heard = time.Now()
			silence.Reset(r.Silence)
		}
		if err := r.Message(Message{Data: message}); err != nil {
			return fatal{err}
		}
	}
}

// isNewError is true of a message that says it is an error, at most once a minute.
func (r *socketRun) isNewError(message []byte) bool {
	if !bytes.Contains(message, []byte(`"error"`)) || !errorWord.Match(message) || time.Since(r.lastError) < time.Minute {
		return false
	}
	r.lastError = time.Now()
	return true
}

var (
	errorWord = regexp.MustCompile(`:\s*"error"|"error"\s*:\s*(\{|"[^"]|\[\s*")`)
	// A heartbeat is named in a value, or is the whole message or its only field.
	heartbeat = regexp.MustCompile(`(?i)^\W*(pong|ping|heartbeat)\W*\d*\W*$|[:,]\s*"(heartbeats?|hb|ping|pong|keep-?alive)"\s*[,}\]]`)
)

func isHeartbeat(message []byte) bool {
	const longest = 400 // Coinbase's, with its sequence and times, is half of this
	return len(message) <= longest && heartbeat.Match(message) || len(bytes.Trim(message, " \r\n{}[]")) == 0
}

func readMessage(ctx context.Context, conn *websocket.Conn, maxBytes int64, into *bytes.Buffer) error {
	_, body, err := conn.Reader(ctx)
	if err != nil {
		return err
	}
	into.Reset()
	n, err := into.ReadFrom(io.LimitReader(body, maxBytes+1))
	if err == nil && n > maxBytes {
		_, err = io.Copy(io.Discard, body)
	}
	return err
}
