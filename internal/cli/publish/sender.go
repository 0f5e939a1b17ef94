package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/cli/output"
)

const (
	// Core NATS gives a publisher no word of a slow subscriber, which drops what
	// it cannot buffer. This pace is one that a daemon keeps up with.
	plainPerSecond = 100_000
	// In blocks, a reading costs the daemon far less than a message does.
	readingsPerSecond = 500_000
	batchReadings     = readingsPerSecond / 10

	// A batch is confirmed before the next is sent. These bound what is held, and
	// what may be sent twice after a restart.
	batchMessages = 1000
	batchBytes    = 8 << 20
	batchTime     = 50 * time.Millisecond

	serverTimeout = time.Minute
)

// Connector opens a connection to NATS.
type Connector func(...nats.Option) (*nats.Conn, error)

// message is one message that has yet to be confirmed.
type message struct {
	nats.Msg
	readings int
	done     func() // is called once a live message has arrived, or never can
	again    bool   // a feed has sent it before

	number int // from 1
	route  *route
	ack    jetstream.PubAckFuture // nil unless a stream stores it
}

// sender publishes messages in order, and knows which have arrived. When NATS or
// the daemon goes away it waits, and then goes on from the first that has not.
type sender struct {
	connect Connector
	say     func(text string)
	// live says that the source has no end, so that a stream's refusal is to be waited out.
	live bool
	// mustArrive says to wait, and not to discard, while nothing takes any message below this subject.
	mustArrive string

	*connection
	routes  map[string]*route // by subject
	streams map[string]*streamMark
	taken   bool // a stream or a subscriber has had some message

	pending         []*message
	batchStart      time.Time
	bytes, readings int // since then
	sent, confirmed int
	lastStream      string
	failed          bool // it has given up, and takes no more
}

func newSender(connect Connector, say func(string)) (s *sender, err error) {
	s = &sender{connect: connect, say: say, routes: map[string]*route{}, streams: map[string]*streamMark{}}
	s.connection, err = open(connect)
	return s, err
}

func (s *sender) close() { s.conn.Close() }

// send publishes a message, which it keeps until that is confirmed.
func (s *sender) send(ctx context.Context, m *message) error {
	s.sent++
	m.number, s.pending = s.sent, append(s.pending, m)
	s.bytes, s.readings = s.bytes+len(m.Data), s.readings+m.readings
	if err := s.transmit(ctx, m); err != nil {
		return s.resume(ctx, err)
	}
	plain := m.ack == nil
	if m.route.proven && len(s.pending) < batchMessages && s.bytes < batchBytes &&
		(!plain || s.readings < batchReadings) && time.Since(s.batchStart) < batchTime {
		return nil
	}
	due := s.batchStart.Add(max(time.Duration(len(s.pending))*time.Second/plainPerSecond, time.Duration(s.readings)*time.Second/readingsPerSecond))
	if err := s.flush(ctx); err != nil {
		return err
	}
	if plain {
		wait.For(ctx, time.Until(due))
	}
	s.batchStart, s.bytes, s.readings = time.Now(), 0, 0
	return nil
}

// flush returns once everything that was sent has arrived.
func (s *sender) flush(ctx context.Context) error {
	if err := s.confirm(); err != nil {
		return s.resume(ctx, err)
	}
	return nil
}

func (s *sender) transmit(ctx context.Context, m *message) (err error) {
	m.ack = nil
	if m.route, err = s.routeOf(ctx, m.Subject); err != nil {
		return err
	}
	out := &nats.Msg{Subject: m.Subject, Header: m.Header, Data: m.Data}
	switch {
	case m.route.stream != "":
		// A retry would put the message behind later ones.
		m.ack, err = s.js.PublishMsgAsync(out, jetstream.WithRetryAttempts(0))
		return err
	case m.route.heard || !m.route.proven:
		out.Reply = s.inbox + strconv.Itoa(m.number) // where the server says so if nobody listens
	}
	return s.conn.PublishMsg(out)
}

// permanent is a fault that waiting would not mend.
type permanent struct{ error }

// unfit is a fault of one message of a live feed, which is then lost.
type unfit struct{ error }

// confirm waits for the outcome of the pending messages, which must all have been
// transmitted. It keeps those that have not arrived, and returns the first's fault.
func (s *sender) confirm() (err error) {
	if len(s.pending) == 0 {
		return nil
	}
	var unheard map[int]bool
	if slices.ContainsFunc(s.pending, func(m *message) bool { return m.ack == nil || !m.route.proven }) {
		if unheard, err = s.roundTrip(s.pending[len(s.pending)-1].Subject); err != nil {
			return err
		}
	}
	s.pending = slices.DeleteFunc(s.pending, func(m *message) bool {
		var fault error
		if m.ack != nil {
			fault = s.awaitAck(m)
		} else {
			fault = s.noteListeners(m, !unheard[m.number])
		}
		switch {
		case fault == nil:
			s.arrived(m)
		case errors.As(fault, new(unfit)):
			s.say(fault.Error())
			m.done()
			fault = nil
		}
		err = cmp.Or(err, fault)
		return fault == nil
	})
	return err
}

func (s *sender) arrived(m *message) {
	if s.confirmed++; m.done != nil {
		m.done()
	}
}

// noteListeners takes the outcome of a plain message. One that nobody heard is
// to be sent again if somebody used to listen.
func (s *sender) noteListeners(m *message, heard bool) error {
	switch r := m.route; {
	case r.proven && !r.heard:
	case heard:
		if !s.taken && s.mustArrive != "" {
			s.say(fmt.Sprintf("no stream stores %s, so a message is acknowledged once a subscriber has been sent it: set durable = true in the watch", m.Subject))
		}
		r.proven, r.heard, s.taken = true, true, true
	case r.heard || s.mustArrive != "" && !s.taken:
		return fmt.Errorf("nobody is subscribed to %s", m.Subject)
	default:
		if r.proven, r.expires = true, time.Now().Add(unheardFor); !r.warned {
			r.warned = true
			s.say(fmt.Sprintf("nobody is subscribed to %s, so its messages are discarded: does a watch's subject match it?", m.Subject))
		}
	}
	return nil
}

func (s *sender) awaitAck(m *message) (err error) {
	select {
	case ack := <-m.ack.Ok():
		m.route.proven, s.taken, s.lastStream = true, true, m.route.stream
		s.streams[m.route.stream].sequence = ack.Sequence
		return nil
	case err = <-m.ack.Err():
	case <-s.closed:
		return nats.ErrConnectionClosed
	}
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	err = fmt.Errorf("the stream %s did not acknowledge message %d: %w", output.Printable(m.route.stream), m.number, err)
	const unavailable = 10008 // as while a cluster elects a leader
	switch {
	case !refused || refusal.ErrorCode == unavailable || strings.Contains(refusal.Description, "closed"):
	case !s.live:
		return permanent{err}
	case refusal.Code < 500: // as for its size
		return unfit{err}
	}
	return err
}

func (s *sender) summary(subject string) string {
	noun := "messages"
	if s.confirmed == 1 {
		noun = "message"
	}
	text := fmt.Sprintf("published %d %s to %s", s.confirmed, noun, output.Printable(subject))
	if s.lastStream != "" {
		text += ", acknowledged by the stream " + output.Printable(s.lastStream)
	}
	if len(s.pending) > 0 {
		text += fmt.Sprintf("; %d more were sent and not confirmed", len(s.pending))
	}
	return text
}
