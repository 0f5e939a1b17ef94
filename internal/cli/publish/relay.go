package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/cli/publish/feed"
	"github.com/ouwatch/ouwatch/stream"
)

// Live says how to pass on the messages of a live feed.
type Live struct {
	Source  feed.Source
	Subject string
	Stderr  io.Writer
}

const (
	// A feed cannot wait, so this much is held while NATS is away.
	heldBytes    = 8 << 20
	heldMessages = 1 << 16
	// lastWait is how long what is held may take to arrive, after an interrupt.
	lastWait = 2 * time.Second
)

// relay queues a feed's messages for a sender.
type relay struct {
	*Live
	queue    chan *message
	bytes    atomic.Int64 // in the queue
	maxBytes int64
	lost     int
	lastLoss time.Time // that was reported

	mu sync.Mutex // of Stderr
}

// Run passes on messages until ctx ends.
func (l *Live) Run(ctx context.Context, connect Connector) error {
	r := &relay{Live: l, queue: make(chan *message, heldMessages)}
	out, err := newSender(connect, r.say)
	if err != nil {
		return err
	}
	defer out.close()
	if out.live, r.maxBytes = true, out.conn.MaxPayload(); l.Source.TakesAcks() {
		out.mustArrive = l.Subject
	}

	// The feed outlasts the sender, so that the last acknowledgements reach it.
	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	defer stopSending()
	context.AfterFunc(ctx, func() { time.AfterFunc(lastWait, stopSending) })
	reading, stopReading := context.WithCancel(context.WithoutCancel(ctx))
	taking, stopTaking := context.WithCancel(ctx)
	var feedErr error
	var reader sync.WaitGroup
	reader.Go(func() {
		defer stopTaking()
		take := func(m feed.Message) error { r.take(taking, m); return nil }
		feedErr = l.Source.Run(reading, feed.Sink{Message: take, Say: r.say, MaxBytes: r.maxBytes})
	})
	err = r.drain(sending, taking.Done(), out)
	stopTaking()
	stopReading()
	reader.Wait()

	summary := fmt.Sprintf("passed %d messages to %s; %d were lost", out.confirmed, l.Subject, r.lost+out.sent-out.confirmed-len(out.pending))
	if errors.Is(err, context.Canceled) {
		err = fmt.Errorf("NATS did not confirm the last %d", len(out.pending)+len(r.queue))
	}
	if err != nil {
		return fmt.Errorf("%w; %s", err, summary)
	} else if feedErr == nil {
		r.say(summary)
	}
	return feedErr
}

// take queues a message. If there is no room, one that its source would send
// again waits, and any other is lost.
func (r *relay) take(ctx context.Context, in feed.Message) {
	m := &message{Msg: nats.Msg{Subject: r.Subject, Data: bytes.Clone(in.Data)}, readings: 1, done: in.Ack}
	if in.Topic != "" {
		m.Subject += "." + stream.EscapeSubject(in.Topic)
	}
	if m.done == nil {
		m.done = func() {}
	}
	m.again = in.Again
	const longestSubject = 1024 // a server hangs up on a line of 4 KiB
	if int64(len(m.Data)) > r.maxBytes || len(m.Subject) > longestSubject {
		r.lose("it or its topic is too long for NATS")
		m.done()
		return
	}
	for r.bytes.Load() > heldBytes || len(r.queue) == cap(r.queue) {
		if in.Ack == nil {
			r.lose("too many are waiting for NATS")
			return
		} else if !wait.For(ctx, batchTime) {
			return
		}
	}
	if ctx.Err() == nil {
		r.bytes.Add(int64(len(m.Data)))
		r.queue <- m
	}
}

// drain sends what is queued, until it is told to stop and has sent it all.
func (r *relay) drain(ctx context.Context, stop <-chan struct{}, out *sender) error {
	for {
		var m *message
		select {
		case m = <-r.queue:
		default:
			if err := out.flush(ctx); err != nil {
				return err
			}
			select {
			case m = <-r.queue:
			case <-stop:
				if len(r.queue) == 0 {
					return nil
				}
				continue
			}
		}
		r.bytes.Add(-int64(len(m.Data)))
		if err := r.pass(ctx, m, out); err != nil {
			return err
		}
	}
}

func (r *relay) pass(ctx context.Context, m *message, out *sender) error {
	if !m.again {
		return out.send(ctx, m)
	}
	err := out.flush(ctx)
	if err == nil {
		m.done()
	}
	return err
}

func (r *relay) say(text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	fmt.Fprintln(r.Stderr, time.Now().UTC().Format(time.RFC3339), output.Printable(text))
}

// lose counts a message, and says so at most once a minute.
func (r *relay) lose(why string) {
	if r.lost++; time.Since(r.lastLoss) > time.Minute {
		r.lastLoss = time.Now()
		r.say(fmt.Sprintf("a message is lost, which makes %d: %s", r.lost, why))
	}
}
