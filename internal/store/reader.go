package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"github.com/ouwatch/ouwatch/internal/base/wait"
)

// Message is what a reader delivers.
type Message struct {
	Subject string
	Header  nats.Header
	Data    []byte
	Mark    Mark
	Stored  int64 // when the server stored it, in Unix nanoseconds
}

// Handler takes a message. While it blocks, the reader lags.
type Handler func(Message)

// Losses count what a reader could not read.
type Losses struct {
	Removed atomic.Uint64 // messages that retention removed first; an upper bound where the reader has a filter
	Resets  atomic.Uint64 // times that the stream was recreated or lost its end
}

// Reader delivers the messages of one partition, in order and once each.
//
// It is an ordered consumer, but not nats.go's: after a failure that one resumes
// by sequence number alone, and so skips the start of a recreated stream.
type Reader struct {
	c         *Cluster
	feed      Feed
	partition int
	losses    *Losses
	log       *slog.Logger
	complain  rate.Sometimes

	leastPull int  // in bytes, if a message has been too large for a smaller one
	unheard   bool // pulls went unanswered, so a quiet stream proves nothing

	mu       sync.Mutex
	position Position

	lag        atomic.Uint64
	live       atomic.Bool
	trouble    Trouble // of reading
	unwritable Trouble // of a stream that stores nothing
}

// NewReader returns a reader that goes on after from.
func (c *Cluster) NewReader(f Feed, partition int, from Position, losses *Losses, log *slog.Logger) *Reader {
	r := &Reader{c: c, feed: f, partition: partition, losses: losses, log: log}
	r.complain.Interval = 10 * time.Second
	r.moveTo(from)
	return r
}

// Position returns a point up to which the handler has had every message.
func (r *Reader) Position() Position {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.position
}

func (r *Reader) moveTo(p Position) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.position = p
}

func (r *Reader) advance(mark Mark, stored int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.position.Mark, r.position.Stored = mark, stored
}

// Lag returns how many messages were waiting when the reader last heard.
func (r *Reader) Lag() uint64 { return r.lag.Load() }

// Live reports whether the reader has a consumer on the server.
func (r *Reader) Live() bool { return r.live.Load() }

// Trouble says why stored messages do not reach the handler, or is nil.
func (r *Reader) Trouble() error { return r.trouble.Err() }

// Unwritable says why the stream stores no new messages, or is nil.
func (r *Reader) Unwritable() error { return r.unwritable.Err() }

// Run reads until ctx ends, through any failure. The handler is not called
// after it returns.
func (r *Reader) Run(ctx context.Context, handle Handler) {
	r.c.readers.Add(1)
	defer r.c.readers.Add(-1)
	for failures := 0; ; failures++ {
		started := time.Now()
		err := r.read(ctx, handle)
		if errors.Is(err, errPullTooSmall) {
			continue
		}
		r.unheard = r.unheard || errors.Is(err, jetstream.ErrNoHeartbeat)
		r.trouble.Note(err)
		if time.Since(started) > 2*requestTimeout {
			failures = 0
		}
		if !wait.For(ctx, min(time.Duration(failures)*100*time.Millisecond, time.Second)) {
			return
		}
		r.complain.Do(func() { r.log.Warn("reading the stream was interrupted: resuming", "error", err) })
	}
}

// ReadLast passes to handle those of a stream's last n messages that are a feed's.
func (c *Cluster) ReadLast(ctx context.Context, f Feed, n uint64, handle Handler) error {
	stream, err := c.Prepare(ctx, f)
	if err != nil || stream.CachedInfo().State.Msgs == 0 {
		return err
	}
	info := stream.CachedInfo()
	last := info.State.LastSeq
	from := Position{Stream: info.Config.Name, Created: info.Created.UnixNano(), Mark: Mark(last - min(n, last))}
	r := c.NewReader(f, 0, from, &Losses{}, slog.New(slog.DiscardHandler))
	reading, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { r.Run(reading, handle) })
	for (!r.Live() || r.Lag() > 0) && wait.For(ctx, 5*time.Millisecond) {
	}
	stop()
	running.Wait()
	return ctx.Err()
}

func (r *Reader) read(ctx context.Context, handle Handler) error {
	stream, err := r.c.Prepare(ctx, r.feed)
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	filter := r.feed.filter(info.Config, r.partition)
	unpartitioned := r.feed.Partitions > 0 && r.feed.Partitions != partitionsOf(info.Config)
	filtered := filter != "" || unpartitioned
	if err := r.reconcile(ctx, stream, filtered); err != nil {
		return fmt.Errorf("find where to start in %s: %w", info.Config.Name, err)
	}
	consumer, err := r.createConsumer(ctx, stream, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: r.Position().Mark.Sequence() + 1, FilterSubject: filter,
	})
	if err != nil {
		return err
	}
	defer deleteConsumer(ctx, stream, consumer)
	s := &session{
		Reader: r, stream: stream, consumer: consumer, handle: handle, pullBytes: r.pullSize(info.State),
		filtered: filtered, unpartitioned: unpartitioned, numbered: partitionsOf(info.Config) > 0, broken: make(chan error, 1),
	}
	return s.run(ctx)
}

// createConsumer makes one that keeps no state, and that the server removes soon
// after its reader has died.
func (r *Reader) createConsumer(ctx context.Context, stream jetstream.Stream, config jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	of := stream.CachedInfo().Config
	config.Description = fmt.Sprintf("ouwatch: %s, partition %d", r.feed.Watch, r.partition)
	config.AckPolicy, config.MemoryStorage, config.Replicas = jetstream.AckNonePolicy, true, 1
	config.InactiveThreshold = min(time.Minute, cmp.Or(of.ConsumerLimits.InactiveThreshold, time.Minute))
	consumer, err := stream.CreateConsumer(ctx, config)
	if errorCode(err) == codeMaxConsumers { // the partition's last owner may have left its own
		for left := range stream.ListConsumers(ctx).Info() {
			if left.Config.Description == config.Description {
				_ = stream.DeleteConsumer(ctx, left.Name)
			}
		}
		consumer, err = stream.CreateConsumer(ctx, config)
	}
	return consumer, r.c.explain("create a consumer on "+of.Name, err)
}

func deleteConsumer(ctx context.Context, stream jetstream.Stream, consumer jetstream.Consumer) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 250*time.Millisecond)
	defer cancel()
	_ = stream.DeleteConsumer(ctx, consumer.CachedInfo().Name) // or it expires
}

// removed reports messages that went unread. A reader with a filter cannot tell
// how many of them were its own.
func (r *Reader) removed(n uint64, filtered bool, limit *rate.Sometimes) {
	r.losses.Removed.Add(n)
	count := "messages"
	if filtered {
		count = "at_most"
	}
	limit.Do(func() {
		r.log.Warn("retention removed messages before they were read: raise the stream's limits", count, n)
	})
}

var errStreamChanged = errors.New("the stream was recreated or cut short")
