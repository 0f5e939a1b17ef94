package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/base/wait"
)

// The waits between tries. The server is the user's own, and is soon back.
const firstRetry, longestRetry = 100 * time.Millisecond, 2 * time.Second

// resume waits out a fault, and returns once the pending messages have arrived.
func (s *sender) resume(ctx context.Context, fault error) (err error) {
	defer func() { s.failed = err != nil }()
	if errors.Is(fault, nats.ErrMaxPayload) {
		return fault
	}
	start, said := time.Now(), false
	for pause := firstRetry; fault != nil; pause = min(2*pause, longestRetry) {
		if final, ok := errors.AsType[permanent](fault); ok {
			return final.error
		}
		if !said && ctx.Err() == nil {
			said = true
			s.say(fmt.Sprintf("%v: waiting for NATS and the daemon, to go on from message %d", fault, s.pending[0].number))
		}
		if !wait.For(ctx, pause) {
			return ctx.Err()
		}
		fault = s.retry(ctx)
	}
	s.say(fmt.Sprintf("going on after %v", time.Since(start).Round(100*time.Millisecond)))
	return nil
}

// retry sends the pending messages again on a new connection.
func (s *sender) retry(ctx context.Context) error {
	s.close()
	c, err := open(s.connect)
	if err != nil {
		return err
	}
	s.connection = c
	if err := s.dropStored(ctx); err != nil {
		return err
	}
	// The first goes alone: a daemon that came back halfway would miss only the start.
	for size := 1; len(s.pending) > 0; size = len(s.pending) {
		rest := slices.Clone(s.pending[size:])
		s.pending = s.pending[:size]
		for i := 0; err == nil && i < size; i++ {
			err = s.transmit(ctx, s.pending[i])
		}
		if err == nil {
			err = s.confirm()
		}
		if s.pending = append(s.pending, rest...); err != nil {
			return err
		}
	}
	return nil
}

// dropStored confirms the messages that a stream stored but could not acknowledge.
// It finds them in the stream itself. A Nats-Msg-Id would not outlast a long
// outage, and costs the server memory for every message.
func (s *sender) dropStored(ctx context.Context) error {
	streams := map[string]jetstream.Stream{}
	var err error
	s.pending = slices.DeleteFunc(s.pending, func(m *message) (stored bool) {
		if m.ack == nil || err != nil {
			return false
		}
		if stored, err = s.isStored(ctx, m, streams); stored {
			s.arrived(m)
		} else if err == nil {
			m.ack = nil
		}
		return stored
	})
	// A publisher that may not read the stream gets no answer, and has to send them again.
	if errors.Is(s.conn.LastError(), nats.ErrPermissionViolation) {
		return nil
	}
	return err
}

// isStored looks for a message after the last that is known to be stored. streams
// has those that have been opened, and nil for one with nothing more to find.
func (s *sender) isStored(ctx context.Context, m *message, streams map[string]jetstream.Stream) (bool, error) {
	name := m.route.stream
	stream, opened := streams[name]
	if !opened {
		var err error
		if stream, err = s.js.Stream(ctx, name); err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
			return false, err
		}
		if err == nil && !stream.CachedInfo().Created.Equal(s.streams[name].created) { // it has been made anew
			*s.streams[name] = streamMark{created: stream.CachedInfo().Created}
		}
		streams[name] = stream
	}
	if stream == nil {
		return false, nil
	}
	mark := s.streams[name]
	for next := mark.sequence + 1; ; {
		found, err := stream.GetMsg(ctx, next, jetstream.WithGetMsgSubject(m.Subject))
		switch {
		case errors.Is(err, jetstream.ErrMsgNotFound):
			streams[name] = nil
			return false, nil
		case err != nil:
			return false, err
		case bytes.Equal(found.Data, m.Data):
			mark.sequence = found.Sequence
			return true, nil
		}
		next = found.Sequence + 1 // another publisher's
	}
}
