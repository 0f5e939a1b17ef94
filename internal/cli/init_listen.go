package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/cli/publish/feed"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// A sample of this size tells what a longer one would.
const (
	enoughMessages = 2000
	enoughBytes    = 8 << 20
)

// heard is a sample of a live feed.
type heard struct {
	messages [][]byte
	bytes    int
	first    time.Time
	span     time.Duration // from the first message to the last
}

var errEnough = errors.New("the sample is large enough")

func (h *heard) add(message []byte) error {
	if len(h.messages) == 0 {
		h.first = time.Now()
	}
	h.messages, h.bytes, h.span = append(h.messages, bytes.Clone(message)), h.bytes+len(message), time.Since(h.first)
	if len(h.messages) == enoughMessages || h.bytes >= enoughBytes {
		return errEnough
	}
	return nil
}

// hear listens to the feed in args, or else to the subject.
func (f *initFlags) hear(cmd *cobra.Command, args []string) (*heard, error) {
	if f.listen <= 0 || f.feed.silence < time.Millisecond {
		return nil, usagef("--listen and --silence need a length, such as 5s")
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "listening for up to %v\n", f.listen)
	ctx, cancel := context.WithTimeout(cmd.Context(), f.listen)
	defer cancel()
	var h heard
	var err error
	if len(args) == 0 {
		err = f.hearSubject(ctx, &h)
	} else {
		var source feed.Source
		if source, err = f.feed.source(cmd, args[0], ""); err != nil {
			return nil, err
		}
		err = source.Run(ctx, feed.Sink{MaxBytes: payload.DefaultMaxBytes,
			Say: func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), output.Printable(text)) },
			Message: func(m feed.Message) error {
				if m.Ack != nil {
					m.Ack()
				}
				return h.add(m.Data)
			}})
	}
	if err != nil && !errors.Is(err, errEnough) {
		return nil, err
	} else if len(h.messages) == 0 {
		return nil, fmt.Errorf("no message came in %v, so nothing is written: check that the feed is running, or raise --listen", f.listen)
	}
	return &h, nil
}

func (f *initFlags) hearSubject(ctx context.Context, h *heard) error {
	if _, err := stream.NewNamer(f.subject, 0); err != nil {
		return usageError{err}
	}
	conn, err := f.nats.connect()
	if err != nil {
		return fmt.Errorf("%w (is --url right?)", err)
	}
	defer conn.Close()
	subscription, err := conn.SubscribeSync(f.subject)
	for err == nil {
		var message *nats.Msg
		if message, err = subscription.NextMsgWithContext(ctx); err == nil {
			err = h.add(message.Data)
		}
	}
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrSlowConsumer) {
		return nil
	}
	return err
}
