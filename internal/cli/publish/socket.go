package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/cli/publish/socket"
)

// Socket says how to pass on the messages of a WebSocket.
type Socket struct {
	URL     string
	Send    []string // after each connection, to subscribe
	Only    string   // the text that a message must contain
	Silence time.Duration
	Subject string
	Stderr  io.Writer
}

// Run passes on messages until ctx ends.
func (s *Socket) Run(ctx context.Context, connect func(...nats.Option) (*nats.Conn, error)) error {
	r := &relay{only: []byte(s.Only)}
	say := func(text string) { r.say(s.Stderr, text) }
	conn, err := connect(nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond), nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { say("NATS is away: holding up to 8 MiB of messages for it") }),
		nats.ReconnectHandler(func(*nats.Conn) { say("NATS is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { say(err.Error()) }))
	if err != nil {
		return err
	}
	defer conn.Close()
	if r.sender, err = newSender(ctx, conn, s.Subject, s.Stderr); err != nil {
		return err
	}
	feed := socket.Feed{URL: s.URL, Send: s.Send, Silence: s.Silence, MaxBytes: conn.MaxPayload(), Message: r.pass, Say: say}
	if err := feed.Run(ctx); err != nil {
		return err
	}
	const lastWait = 2 * time.Second
	summary := fmt.Sprintf("passed %d messages to %s; --only kept back %d, and %d were lost", r.sent, s.Subject, r.held, r.lost)
	if err := conn.FlushTimeout(lastWait); err != nil {
		return fmt.Errorf("%s, but NATS did not confirm the last of them: %w", summary, err)
	}
	say(summary)
	return nil
}

// relay passes a feed's messages to NATS. A feed cannot be made to wait, so it
// asks for no acknowledgements, and holds messages while NATS is away.
type relay struct {
	*sender
	only []byte

	mu         sync.Mutex // of stderr, which NATS' callbacks share
	held, lost int        // the messages that --only kept back, and those that NATS could not take
	lastShown  time.Time
}

func (r *relay) say(stderr io.Writer, text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	fmt.Fprintln(stderr, time.Now().UTC().Format(time.RFC3339), output.Printable(text))
}

// sayRarely keeps a fault that repeats with each message from flooding the log.
func (r *relay) sayRarely(format string, args ...any) {
	if time.Since(r.lastShown) > time.Minute {
		r.lastShown = time.Now()
		r.say(r.stderr, fmt.Sprintf(format, args...))
	}
}

func (r *relay) pass(message []byte) error {
	if !bytes.Contains(message, r.only) {
		// A refusal of the subscription comes first, or calls itself an error.
		const firstFew = 2
		if r.held++; r.held <= firstFew && r.sent == 0 {
			r.say(r.stderr, fmt.Sprintf("the server said %.300s", message))
		} else if bytes.Contains(message, []byte(`"error"`)) {
			r.sayRarely("the server said %.300s", message)
		}
		return nil
	}
	if r.sent == 0 && r.stream == "" && r.conn.IsConnected() && int64(len(message)) <= r.conn.MaxPayload() {
		return r.sendFirst(message)
	}
	switch err := r.conn.Publish(r.subject, message); {
	case err == nil:
		r.sent++
	case errors.Is(err, nats.ErrMaxPayload), errors.Is(err, nats.ErrReconnectBufExceeded):
		r.lost++
		r.sayRarely("a message is lost, which makes %d: %v", r.lost, err)
	default:
		return fmt.Errorf("publishing: %w", err)
	}
	return nil
}
