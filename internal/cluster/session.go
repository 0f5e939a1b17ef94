package cluster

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
	// pullBytes bounds what a reader holds unprocessed.
	pullBytes = 2 << 20
)

// session is the life of one consumer on the server.
type session struct {
	*Reader
	stream   jetstream.Stream
	consumer jetstream.Consumer
	handle   Handler
	filtered bool // gaps in the sequence are normal
	numbered bool // subjects start with a partition's number
	broken   chan error

	turn     sync.Mutex // held while a message is handled
	closed   bool
	received uint64
	suspect  uint64 // sequence numbers passed over since the last poll

	polled struct{ received, sequence, sent uint64 } // at the last poll
}

func (s *session) run(ctx context.Context) error {
	s.lag.Store(s.consumer.CachedInfo().NumPending)
	s.polled.sequence = s.Position().Mark.sequence()
	if _, err := s.checkStream(ctx); err != nil { // it may have changed while the consumer was made
		return err
	}
	pull, err := s.consumer.Consume(s.deliver,
		jetstream.PullMaxBytes(max(pullBytes, 2*int(s.c.js.Conn().MaxPayload()))),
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

var errLostInTransit = errors.New("a delivery was lost on the way")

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
	s.received++
	subject := msg.Subject()
	if s.numbered {
		_, subject, _ = strings.Cut(subject, ".")
	}
	mark := s.passOver(d.sequence - 1).at(d.sequence)
	s.lag.Store(d.pending)
	s.handle(subject, msg.Data(), mark, int64(d.stored))
	s.mark.Store(uint64(mark))
}

// passOver accounts for the undelivered sequence numbers up to last, and
// returns the mark there.
func (s *session) passOver(last uint64) Mark {
	mark := Mark(s.mark.Load())
	at := mark.sequence()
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

// poll looks for what deliveries cannot show: a changed stream, retention
// overtaking a reader with a filter, and the progress of an idle partition.
func (s *session) poll(ctx context.Context) error {
	info, err := s.checkStream(ctx)
	if err != nil {
		return err
	}
	s.turn.Lock()
	defer s.turn.Unlock()
	if s.received == s.polled.received && s.Position().Mark.sequence() < info.State.LastSeq {
		if err := s.followIdle(ctx); err != nil {
			return err
		}
	}
	// What was passed over may have been ours only if retention has reached it.
	if first := info.State.FirstSeq; s.suspect > 0 && first > s.polled.sequence+1 {
		s.removed(min(s.suspect, first-1-s.polled.sequence), true, &s.complain)
	}
	s.suspect, s.polled.received, s.polled.sequence = 0, s.received, s.Position().Mark.sequence()
	return nil
}

// followIdle moves the position past other partitions' messages. Otherwise a
// restart would take their expiry for a loss.
func (s *session) followIdle(ctx context.Context) error {
	info, err := s.consumer.Info(ctx)
	if err != nil {
		return fmt.Errorf("check the consumer: %w", err)
	}
	if s.polled.sent > s.received { // sent a whole poll ago, and still not here
		return errLostInTransit
	}
	s.polled.sent = info.Delivered.Consumer
	if info.Delivered.Consumer == s.received {
		s.mark.Store(uint64(s.passOver(info.Delivered.Stream)))
		s.lag.Store(info.NumPending)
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
