package daemon

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/store"
)

// durableSource reads a partition from JetStream. When it stops, what it has
// not delivered waits in the stream.
type durableSource struct {
	reader *store.Reader
	intake *intake
}

func (p *partition) newReader(from store.Position) durableSource {
	w := p.w
	return durableSource{w.d.cluster.NewReader(w.d.feed(w.Watch), p.number, from, &w.stats.losses, p.log), p.intake}
}

func (s durableSource) run(ctx context.Context) {
	s.reader.Run(ctx, func(m store.Message) { s.intake.take(m.Subject, m.Header, m.Data, m.Mark, m.Stored) })
}

func (s durableSource) unwritable() error        { return s.reader.Unwritable() }
func (s durableSource) trouble() error           { return s.reader.Trouble() }
func (s durableSource) live() bool               { return s.reader.Live() }
func (s durableSource) lag() uint64              { return s.reader.Lag() }
func (s durableSource) position() store.Position { return s.reader.Position() }

// subscription is a core subscription, which can pass from a watch to the one that replaces it.
// nats.go buffers its messages up to the limits, and drops the rest.
type subscription struct {
	sub     *nats.Subscription
	dropped atomic.Int64 // those that the stats have

	turn   sync.Mutex // held for a message, and while there is no intake to give it to
	intake *intake    // nil once closed
}

func (s *subscription) deliver(m *nats.Msg) {
	s.turn.Lock()
	defer s.turn.Unlock()
	// A subscriber to ">" also hears what JetStream delivers to any consumer,
	// under the original subject.
	if in := s.intake; in != nil && (!in.broad || !strings.HasPrefix(m.Reply, "$JS.ACK.")) {
		in.take(m.Subject, m.Header, m.Data, 0, 0)
	}
}

func (s *subscription) close() {
	_ = s.sub.Unsubscribe() // fails if draining has closed it
	s.turn.Lock()
	defer s.turn.Unlock()
	s.intake = nil
}

// coreSource feeds a partition from a subscription. When it stops, it first
// delivers what is buffered.
type coreSource struct {
	*subscription
	p *partition
}

func (p *partition) subscribe() (source, error) {
	w, s := p.w, p.w.handover.subscription
	if w.handover.subscription = nil; s == nil {
		s = &subscription{}
		s.turn.Lock()
		var err error
		if s.sub, err = w.d.conn.Subscribe(w.Subject, s.deliver); err != nil {
			return nil, fmt.Errorf("subscribe to %s: %w", w.Subject, err)
		}
	}
	_ = s.sub.SetPendingLimits(int(w.Limits.MaxPending), int(w.Limits.MaxPendingBytes)) // they are positive
	source := coreSource{s, p}
	// If NATS is down, the subscription is made on reconnecting.
	if w.d.flush() == nil && source.forbidden() {
		s.turn.Unlock()
		return nil, fmt.Errorf("%w: allow it on the server, or change the subject", w.d.conn.LastError())
	}
	return source, nil
}

func (s coreSource) forbidden() bool {
	err := s.p.w.d.conn.LastError()
	return err != nil && strings.Contains(err.Error(), fmt.Sprintf("Subscription to %q", s.p.w.Subject))
}

func (s coreSource) run(ctx context.Context) {
	s.intake = s.p.intake
	s.turn.Unlock()
	<-ctx.Done()

	w := s.p.w
	if w.nextSubscribes() {
		s.turn.Lock()
		s.intake = nil
		w.next.handover.subscription = s.subscription
		return
	}
	if !superseded(ctx) {
		s.drain()
	}
	s.close()
}

func (s coreSource) drain() {
	if d := s.p.w.d; d.conn.IsConnected() && s.sub.Drain() == nil {
		_ = d.flush() // for the messages on their way
	}
	for deadline := time.Now().Add(drainTime); s.lag() > 0; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.p.log.Warn("stopping with messages unprocessed", "messages", s.lag())
			s.p.w.stats.drop(overload, s.lag())
			return
		}
	}
}

// trouble is that of a permission taken away, which ends the subscription.
func (s coreSource) trouble() error {
	if s.forbidden() {
		return s.p.w.d.conn.LastError()
	}
	return nil
}

func (s coreSource) unwritable() error        { return nil }
func (s coreSource) live() bool               { return true }
func (s coreSource) position() store.Position { return store.Position{} }

// lag also brings the count of drops up to date.
func (s coreSource) lag() uint64 {
	total, err := s.sub.Dropped()
	if before := s.dropped.Load(); err == nil && int64(total) > before && s.dropped.CompareAndSwap(before, int64(total)) {
		if n := uint64(int64(total) - before); s.p.w.stats.drop(overload, n) {
			s.p.log.Warn(dropped, "reason", overload, "messages", n,
				"fix", "raise hop, fit fewer models, or set durable = true to lag instead")
		}
	}
	pending, _, _ := s.sub.Pending() // -1 once closed
	return uint64(max(pending, 0))
}
