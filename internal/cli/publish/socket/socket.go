// Package socket keeps a WebSocket feed flowing, through its server's
// disconnections and the network's silences.
package socket

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/coder/websocket"
)

const (
	// Exchanges ban a client that connects more than about once a second for long.
	firstWait, longestWait = 250 * time.Millisecond, 30 * time.Second
	// A connection that has lasted this long was stable, so the waits start again.
	stableAfter = 10 * time.Second

	pingsInASilence = 3
)

// Feed is one WebSocket, and what to do with it.
type Feed struct {
	URL  string
	Send []string // sent in order after each connection, to subscribe
	// Silence is how long the server may give neither a message nor an answer to
	// a ping before the connection is taken for dead.
	Silence time.Duration
	// MaxBytes is the longest message. Of a longer one, Message gets a byte more.
	MaxBytes int64

	// Message receives each message, which it must not keep. An error ends Run.
	Message func(data []byte) error
	// Say receives a sentence for each change of the connection. The server's
	// words in it are not made safe for a terminal.
	Say func(text string)
}

// IsURL reports whether text names a WebSocket rather than a file.
func IsURL(text string) bool {
	scheme, _, found := strings.Cut(strings.ToLower(text), "://")
	return found && (scheme == "ws" || scheme == "wss")
}

// fatal is a fault that another try would not mend.
type fatal struct{ error }

// Run reads the feed until ctx ends, and then returns nil. It fails only if
// Message does, or if the first connection is refused for good.
func (f *Feed) Run(ctx context.Context) error {
	address, err := url.Parse(f.URL)
	if err != nil || address.Host == "" {
		return errors.New("the WebSocket's address is not a URL: write it like wss://host/path")
	}
	host := address.Host // the rest may hold a key
	var lost time.Time   // when the feed was last heard before it went away; zero at first
	for wait := firstWait; ; wait = min(2*wait, longestWait) {
		conn, atLeast, err := f.dial(ctx, lost.IsZero())
		if err == nil {
			start := time.Now()
			if lost.IsZero() {
				f.Say("connected to " + host)
			} else {
				f.Say(fmt.Sprintf("reconnected to %s: the feed was away for %v, from %s, and its messages of that time are missing",
					host, start.Sub(lost).Round(time.Millisecond), lost.UTC().Format(time.RFC3339)))
			}
			if lost, err = f.read(ctx, conn); lost.Sub(start) >= stableAfter {
				wait = firstWait
			}
		}
		if final, ok := errors.AsType[fatal](err); ok {
			return final.error
		}
		if ctx.Err() != nil {
			return nil
		}
		// Clients that were cut off together should not all come back together.
		pause := max(wait/2+rand.N(wait/2), atLeast)
		what := "disconnected from"
		if conn == nil {
			what = "cannot connect to"
		}
		f.Say(fmt.Sprintf("%s %s: %v; trying again in %v", what, host, err, pause.Round(10*time.Millisecond)))
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil
		}
	}
}

// dial connects. If it fails, it also returns the wait that the server asks for.
func (f *Feed) dial(ctx context.Context, first bool) (*websocket.Conn, time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, f.Silence)
	defer cancel()
	conn, response, err := websocket.Dial(ctx, f.URL, nil) //nolint:bodyclose // Dial closes it
	if err == nil {
		return conn, 0, nil
	}
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	if response == nil {
		if first && untrusted {
			err = fatal{err}
		}
		return nil, 0, err
	}
	err = fmt.Errorf("the server answered %q, and opened no WebSocket", response.Status)
	// Binance answers 418 to a client that it has banned for a while.
	status := response.StatusCode
	if busy := status == http.StatusTooManyRequests || status == http.StatusTeapot || status >= 500; first && !busy {
		err = fatal{fmt.Errorf("%w: check the address", err)}
	}
	seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 20)
	return nil, time.Duration(seconds) * time.Second, err
}

// read subscribes, and passes on messages until the connection ends. It returns
// the time of the last. The library answers the server's pings as it reads.
func (f *Feed) read(ctx context.Context, conn *websocket.Conn) (heard time.Time, err error) {
	defer func() { _ = conn.CloseNow() }()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	silence := time.AfterFunc(f.Silence, func() { stop(fmt.Errorf("nothing came for %v", f.Silence)) })
	defer silence.Stop()
	go f.ping(ctx, conn, silence)

	heard = time.Now()
	conn.SetReadLimit(-1)
	for i := 0; err == nil && i < len(f.Send); i++ {
		err = conn.Write(ctx, websocket.MessageText, []byte(f.Send[i]))
	}
	var message bytes.Buffer
	for err == nil {
		if err = f.readMessage(ctx, conn, &message); err != nil {
			break
		}
		heard = time.Now()
		silence.Reset(f.Silence)
		if err := f.Message(message.Bytes()); err != nil {
			return heard, fatal{err}
		}
	}
	if closed, ok := errors.AsType[websocket.CloseError](err); ok {
		return heard, fmt.Errorf("the server closed the connection with code %d %q", closed.Code, closed.Reason)
	}
	return heard, cmp.Or(context.Cause(ctx), err)
}

func (f *Feed) readMessage(ctx context.Context, conn *websocket.Conn, into *bytes.Buffer) error {
	_, body, err := conn.Reader(ctx)
	if err != nil {
		return err
	}
	into.Reset()
	n, err := into.ReadFrom(io.LimitReader(body, f.MaxBytes+1))
	if err == nil && n > f.MaxBytes {
		_, err = io.Copy(io.Discard, body)
	}
	return err
}

// ping tells a quiet market from a dead connection: an answer ends a silence.
func (f *Feed) ping(ctx context.Context, conn *websocket.Conn, silence *time.Timer) {
	ticker := time.NewTicker(f.Silence / pingsInASilence)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if conn.Ping(ctx) == nil {
				silence.Reset(f.Silence)
			}
		}
	}
}
