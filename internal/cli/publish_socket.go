package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ouwatch/ouwatch/internal/cli/socket"
)

// socketFlags are the flags of publish for a WebSocket.
type socketFlags struct {
	send    []string
	only    string
	silence time.Duration
}

func (f *socketFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVar(&f.send, "send", nil, "a `message` for the WebSocket after each connection, to subscribe; repeat it for several")
	flags.StringVar(&f.only, "only", "", "pass on only the WebSocket's messages that contain this `text`, and so no heartbeats")
	flags.DurationVar(&f.silence, "silence", 30*time.Second, "connect again after this `duration` with no message and no answer to a ping")
}

// checkSource refuses the flags that are for the other kind of source.
func checkSource(cmd *cobra.Command, isSocket bool) (err error) {
	const ofSockets, ofBoth = " send only silence ", " subject url creds nkey tlsca tlscert tlskey "
	if isSocket && cmd.Flags().NArg() > 1 {
		return usagef("publish takes one WebSocket: start another for each")
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch name := " " + flag.Name + " "; {
		case strings.Contains(ofBoth, name):
		case isSocket && !strings.Contains(ofSockets, name):
			err = usagef("--%s is for a file: a WebSocket's messages are passed on as they come", flag.Name)
		case !isSocket && strings.Contains(ofSockets, name):
			err = usagef("--%s is for a WebSocket, whose address starts with wss:// or ws://", flag.Name)
		}
	})
	return err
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

func (f *publishFlags) runSocket(cmd *cobra.Command, address string) error {
	if f.socket.silence < time.Millisecond {
		return usagef("--silence %v is too short: give one such as 30s", f.socket.silence)
	}
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	r := &relay{only: []byte(f.socket.only)}
	stderr := cmd.ErrOrStderr()
	say := func(text string) { r.say(stderr, text) }
	conn, err := f.nats.connect(nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond), nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { say("NATS is away: holding up to 8 MiB of messages for it") }),
		nats.ReconnectHandler(func(*nats.Conn) { say("NATS is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { say(err.Error()) }))
	if err != nil {
		return fmt.Errorf("%w (is ouwatch running, and is --url right?)", err)
	}
	defer conn.Close()
	if r.sender, err = newSender(ctx, conn, f.subject, stderr); err != nil {
		return err
	}
	feed := socket.Feed{URL: address, Send: f.socket.send, Silence: f.socket.silence, MaxBytes: conn.MaxPayload(), Message: r.pass, Say: say}
	if err := feed.Run(ctx); err != nil {
		return err
	}
	const lastWait = 2 * time.Second
	summary := fmt.Sprintf("passed %d messages to %s; --only kept back %d, and %d were lost", r.sent, f.subject, r.held, r.lost)
	if err := conn.FlushTimeout(lastWait); err != nil {
		return fmt.Errorf("%s, but NATS did not confirm the last of them: %w", summary, err)
	}
	say(summary)
	return nil
}

func (r *relay) say(stderr io.Writer, text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	fmt.Fprintln(stderr, time.Now().UTC().Format(time.RFC3339), printable(text))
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
