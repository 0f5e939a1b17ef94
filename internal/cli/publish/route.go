package publish

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// route is what becomes of a subject's messages.
type route struct {
	stream  string      // that stores them; empty if none does
	heard   bool        // a subscriber or a stream has had one
	proven  bool        // the outcome of one is known, on this connection
	warned  bool        // that nobody has
	via     *connection // on which the stream was looked up
	expires time.Time   // when to look again; zero for never
}

const (
	// unheardFor is how long a subject that nobody takes goes without another look.
	unheardFor = time.Second
	mostRoutes = 1 << 16
)

// streamMark is how far a stream is known to have got.
type streamMark struct {
	created  time.Time
	sequence uint64
}

// routeOf returns the route of a subject, which it looks up once on each connection.
func (s *sender) routeOf(ctx context.Context, subject string) (*route, error) {
	r := s.routes[subject]
	if r == nil {
		if len(s.routes) == mostRoutes {
			clear(s.routes)
		}
		r = new(route)
		s.routes[subject] = r
	}
	if r.via == s.connection && (r.expires.IsZero() || time.Now().Before(r.expires)) {
		return r, nil
	}
	stream, err := s.streamOf(ctx, subject)
	noJetStream := errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) ||
		errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount)
	switch {
	case err == nil:
	case r.stream != "" || s.conn.IsClosed() || ctx.Err() != nil: // JetStream may be starting or stopping
		return r, err
	case !noJetStream && !s.unanswered:
		s.unanswered = true
		s.say(fmt.Sprintf("the server did not say whether a stream stores %s (%v): publishing without acknowledgements", subject, err))
	}
	if stream == "" && s.mustArrive != "" && !s.taken {
		other, _ := s.streamOf(ctx, s.mustArrive+".>")
		s.taken = other != ""
	}
	*r = route{stream: stream, heard: r.heard || stream != "", warned: r.warned, via: s.connection}
	return r, nil
}

// streamOf returns the stream that stores a subject and acknowledges it, or "".
func (s *sender) streamOf(ctx context.Context, subject string) (string, error) {
	if s.unanswered {
		return "", nil
	}
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	name, err := s.js.StreamNameBySubject(ctx, subject)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return "", nil
	} else if err != nil || s.streams[name] != nil {
		return name, err
	}
	mark := new(streamMark)
	if stream, err := s.js.Stream(ctx, name); err == nil { // a publisher may lack the right to ask
		info := stream.CachedInfo()
		if info.Config.NoAck {
			return "", nil
		}
		*mark = streamMark{info.Created, info.State.LastSeq}
	}
	s.streams[name] = mark
	return name, nil
}

const lookupTimeout = 5 * time.Second
