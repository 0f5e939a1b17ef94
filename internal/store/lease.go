package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/base/wait"
)

// ErrLeaseLost says that another member holds a partition's lease.
var ErrLeaseLost = errors.New("another member has taken the partition")

// Lease is a member's hold on one partition.
type Lease struct {
	g         *Group
	partition int
	revision  uint64
	until     atomic.Pointer[time.Time]
}

// Valid reports whether no other member can hold the lease now. While it is
// false, as during an outage of NATS, work should wait: the lease will be either
// renewed or found lost.
func (l *Lease) Valid() bool {
	until := l.until.Load()
	return until != nil && time.Now().Before(*until)
}

func (l *Lease) key() string { return fmt.Sprintf("lease.%s.%d", l.g.name, l.partition) }

func (l *Lease) wanted() bool {
	mine, _ := l.g.Assigned()
	return slices.Contains(mine, l.partition)
}

// contend takes the lease whenever the partition falls to this member.
func (l *Lease) contend(ctx context.Context, work Work) {
	for wait.For(ctx, l.g.beat()/3) {
		if l.wanted() && l.renew(ctx) == nil {
			l.hold(ctx, work)
		}
	}
}

// hold runs work, and keeps the lease until work has returned.
func (l *Lease) hold(ctx context.Context, work Work) {
	working, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	done := make(chan struct{})
	go func() {
		defer close(done)
		work(working, l.partition, l)
	}()
	ctx = context.WithoutCancel(ctx)
	for {
		select {
		case <-done:
			l.release(ctx)
			return
		case <-time.After(l.g.beat()):
		}
		if errors.Is(l.renew(ctx), ErrLeaseLost) {
			stop(ErrLeaseLost)
			<-done
			return
		}
		if !l.wanted() {
			stop(nil)
		}
	}
}

// renew takes or prolongs the lease.
func (l *Lease) renew(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, l.g.c.LeaseTTL/3)
	defer cancel()
	until, me := time.Now().Add(l.g.c.LeaseTTL), l.g.c.member
	revision, err := compareAndSet(ctx, l.g.kv, l.key(), []byte(me), l.revision)
	if err == nil {
		l.revision = revision
		l.until.Store(&until)
	}
	if !isConflict(err) {
		return err
	}
	// The lease expired, or was taken, or the answer to our last write was lost.
	switch entry, failed := l.g.kv.Get(ctx, l.key()); {
	case errors.Is(failed, jetstream.ErrKeyNotFound):
		l.revision = 0
	case failed != nil:
	case string(entry.Value()) == me:
		l.revision = entry.Revision()
	default:
		l.revision = 0
		l.until.Store(nil)
		return ErrLeaseLost
	}
	return err
}

func (l *Lease) release(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, l.g.c.LeaseTTL/3)
	defer cancel()
	l.until.Store(nil)
	if l.revision != 0 {
		_ = l.g.kv.Delete(ctx, l.key(), jetstream.LastRevision(l.revision)) // or it expires
	}
	l.revision = 0
}
