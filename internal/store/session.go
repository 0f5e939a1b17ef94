package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	pollInterval = time.Second
	// Counted in polls without a delivery:
	probeEvery = 5 // how often a quiet stream is probed
	stallAfter = 3 // when a reader that has messages waiting gives up on its consumer
	heardAfter = 5 // when a missing heartbeat would have ended the session
)

// session is the life of one consumer on the server.
type session struct {
	*Reader
	stream        jetstream.Stream
	consumer      jetstream.Consumer
	handle        Handler
	filtered      bool // gaps in the sequence are normal
	unpartitioned bool // the consumer has the other partitions' messages too
	numbered      bool // subjects start with a partition's number
	broken        chan error

	pullBytes int

	turn     sync.Mutex // held while a message is handled
	closed   bool
	received uint64
	suspect  uint64 // sequence numbers passed over since the last poll

	polled struct{ received, sequence, sent uint64 } // at the last poll

	quiet, stalled int // polls in a row without a delivery; those of them with messages waiting
}

func (s *session) run(ctx context.Context) error {
	s.lag.Store(s.consumer.CachedInfo().NumPending)
	s.polled.sequence = s.Position().Mark.Sequence()
	if _, err := s.checkStream(ctx); err != nil { // it may have changed while the consumer was made
		return err
	}
	pull, err := s.consumer.Consume(s.deliver,
		pullLimit(s.consumer.CachedInfo().Config, s.pullBytes),
		jetstream.PullExpiry(5*time.Second), jetstream.PullHeartbeat(2*time.Second),
		jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) { s.fail(err) }))
	if err != nil {
		return err
	}
	s.live.Store(true)
	defer func() {
		s.live.Store(false)
		pull.Stop()
		s.turn.Lock()
		defer s.turn.Unlock()
		s.closed = true
	}()
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for err == nil {
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case err = <-s.broken:
		case <-ticker.C:
			err = s.poll(ctx)
		}
	}
	return err
}

func (s *session) fail(err error) {
	select {
	case s.broken <- err:
	default:
	}
}

var (
	errLostInTransit = errors.New("a delivery was lost on the way")
	errPullTooSmall  = errors.New("the next message may not fit in a pull")
	errStalled       = errors.New("messages are waiting, but the server delivers none")
)

func (s *session) deliver(msg jetstream.Msg) {
	s.turn.Lock()
	defer s.turn.Unlock()
	if s.closed {
		return
	}
	d, ok := parseDelivery(msg.Reply())
	if !ok || d.count != s.received+1 {
		s.closed = true
		s.fail(errLostInTransit)
		return
	}
	if s.received++; s.received == 1 {
		s.trouble.Note(nil)
	}
	subject := msg.Subject()
	if s.numbered {
		_, subject, _ = strings.Cut(subject, ".")
	}
	mark := s.passOver(d.sequence - 1).at(d.sequence)
	s.lag.Store(d.pending)
	if !s.unpartitioned || partitionOf(subject, s.feed.Partitions) == s.partition {
		s.handle(Message{subject, msg.Headers(), msg.Data(), mark, int64(d.stored)})
	}
	s.advance(mark, int64(d.stored))
}

// passOver accounts for the undelivered sequence numbers up to last, and
// returns the mark there.
func (s *session) passOver(last uint64) Mark {
	mark := s.Position().Mark
	at := mark.Sequence()
	if last <= at {
		return mark
	}
	if s.filtered {
		s.suspect += last - at
	} else {
		s.removed(last-at, false, &s.complain)
	}
	return mark.at(last)
}

func (s *session) checkStream(ctx context.Context) (*jetstream.StreamInfo, error) {
	info, err := s.stream.Info(ctx)
	if err != nil {
		return nil, fmt.Errorf("check the stream: %w", err)
	}
	if info.Created.UnixNano() != s.Position().Created || info.State.LastSeq < s.polled.sequence {
		return nil, errStreamChanged
	}
	return info, nil
}

// poll looks for what deliveries cannot show: a changed or closed stream, a
// stall, retention overtaking a reader with a filter, and the progress of an idle
// partition.
func (s *session) poll(ctx context.Context) error {
	info, err := s.checkStream(ctx)
	if err != nil {
		return err
	}
	if s.quiet%probeEvery == 1 && s.partition == 0 {
		s.unwritable.Note(probeStream(ctx, s.stream))
	}
	s.turn.Lock()
	defer s.turn.Unlock()
	if s.quiet++; s.received > s.polled.received {
		s.quiet, s.stalled = 0, 0
		s.unwritable.Note(nil)
	} else if s.Position().Mark.Sequence() < info.State.LastSeq {
		if err := s.followIdle(ctx, info); err != nil {
			return err
		}
	}
	if s.stalled == 0 && (!s.unheard || s.quiet == 0 || s.quiet > heardAfter) {
		s.unheard = false
		s.trouble.Note(nil)
	}
	// What was passed over may have been ours only if retention has reached it.
	if first := info.State.FirstSeq; s.suspect > 0 && first > s.polled.sequence+1 {
		s.removed(min(s.suspect, first-1-s.polled.sequence), true, &s.complain)
	}
	s.suspect, s.polled.received, s.polled.sequence = 0, s.received, s.Position().Mark.Sequence()
	return nil
}

// followIdle moves the position past other partitions' messages. Otherwise a
// restart would take their expiry for a loss.
func (s *session) followIdle(ctx context.Context, stream *jetstream.StreamInfo) error {
	info, err := s.consumer.Info(ctx)
	if err != nil {
		return fmt.Errorf("check the consumer: %w", err)
	}
	if s.polled.sent > s.received { // sent a whole poll ago, and still not here
		return errLostInTransit
	}
	if s.polled.sent = info.Delivered.Consumer; s.polled.sent != s.received {
		return nil
	}
	s.lag.Store(info.NumPending)
	if info.NumPending > 0 {
		return s.noteStall()
	}
	s.stalled = 0
	if last := stream.State.LastSeq; info.Delivered.Stream >= last {
		s.advance(s.passOver(last), lastStored(stream))
	}
	return nil
}

// noteStall deals with a poll that found messages waiting, and none on the way.
// The first such may only have caught a message as it came in.
func (s *session) noteStall() error {
	switch s.stalled++; {
	case s.stalled > 1 && s.pullBytes < s.pullForAnyMessage():
		s.leastPull = pullGrowth * s.pullBytes
		return errPullTooSmall
	case s.stalled >= stallAfter:
		return errStalled
	}
	return nil
}

// delivery is what a JetStream message's reply subject says of it.
type delivery struct{ sequence, count, stored, pending uint64 }

// parseDelivery does the work of nats.go's Metadata, which allocates. The
// subject is $JS.ACK.[domain.account.]stream.consumer.tries.sequence.count.stored.pending,
// and the longer form may have more behind it.
func parseDelivery(reply string) (d delivery, ok bool) {
	first := 5
	if dots := strings.Count(reply, "."); dots >= 10 {
		first = 7
	} else if dots != 8 {
		return d, false
	}
	for range first {
		reply = reply[strings.IndexByte(reply, '.')+1:]
	}
	var numbers [4]uint64
	for i, n := 0, 0; i < len(reply) && n < len(numbers); i++ {
		if digit := reply[i] - '0'; digit <= 9 {
			numbers[n] = 10*numbers[n] + uint64(digit)
		} else if reply[i] == '.' {
			n++
		} else {
			return d, false
		}
	}
	return delivery{numbers[0], numbers[1], numbers[2], numbers[3]}, numbers[0] > 0
}
