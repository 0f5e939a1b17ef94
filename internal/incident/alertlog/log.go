// Package alertlog is the one way from the engines to subscribers and receivers.
//
// A [Log] publishes alerts in order, each until JetStream has stored it. A [Cursor]
// reads them back for one receiver, and stores how far that has got. An alert that
// cannot be stored is when somebody most needs a page, so the log then gives it to
// subscribers and cursors from memory.
package alertlog

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/stream"
)

const (
	// capacity is how many alerts may wait to be stored: some 10 MB.
	capacity = 10_000
	// flushTime is how long a checkpoint or a shutdown waits for alerts to be stored.
	flushTime = 15 * time.Second
	// slowRetry is the time between attempts while the server fails a probe.
	// Subscribers hear every attempt, so hopeless ones are few.
	slowRetry = 30 * time.Second
)

// ErrFull says that an alert found no room in the log.
var ErrFull = errors.New("too many alerts are waiting for NATS")

// Options connect a log to NATS.
type Options struct {
	Conn   *nats.Conn
	Prefix string         // of the subjects, which go on with the watch and the series
	Store  *store.Cluster // nil to publish without storing
	Stream string         // from which alerts can be read back, or ""
	Log    *slog.Logger

	// HasWatch tells the daemon's own watches from those of others in its account.
	HasWatch func(name string) bool
	// Retry calls try until it succeeds, fails for good, or ctx ends.
	Retry func(ctx context.Context, try func() error) error
}

// Log is safe for concurrent use.
type Log struct {
	Options
	ctx     context.Context
	trouble store.Trouble

	mu         wait.Mutex
	cursors    []*Cursor // replaced whole
	pending    []entry
	announced  int    // how many of those subscribers have had
	finished   uint64 // entries that have left
	failing    bool
	lastStored uint64 // the sequence number of the latest
}

// entry is an alert on its way to the stream.
type entry struct {
	alert    alerts.Alert
	message  store.Alert
	raisedAt time.Time
	failed   func(error)
}

// New returns a log that takes alerts until ctx ends. [Log.Run] publishes them.
func New(ctx context.Context, o Options) *Log { return &Log{Options: o, ctx: ctx} }

// Append queues an alert for the receivers that there are now. While the log is full
// it waits: for as long as it takes if the alert is replayable, as a durable watch's
// is, and otherwise only while NATS is there to empty it.
//
// If the alert will never be stored, failed is called, now or later. A replayable
// one is then not delivered, as the next start will raise it again.
func (l *Log) Append(a alerts.Alert, replayable bool, failed func(error)) {
	data, err := json.Marshal(a)
	if err != nil {
		failed(err)
		return
	}
	e := entry{a, store.Alert{Subject: l.Prefix + a.Watch + "." + stream.EscapeSubject(a.Series), ID: a.ID, Data: data}, time.Now(), failed}
	if !l.mu.LockWhen(l.ctx, func() bool { return len(l.pending) < capacity || l.failing && !replayable }) {
		failed(ErrFull)
		return
	}
	defer l.mu.UnlockChanged()
	if l.Stream != "" {
		for _, c := range l.cursors {
			e.message.Receivers = append(e.message.Receivers, c.id)
		}
	}
	full := len(l.pending) >= capacity
	if full || l.Stream == "" {
		l.sendFromMemory(e)
	}
	if full {
		_ = l.Store.AnnounceAlert(e.message) // it counts as a failure either way
		failed(ErrFull)
	} else if l.pending = append(l.pending, e); l.failing {
		l.announce()
	}
}

// sendFromMemory delivers an alert that no cursor will ever read. It needs the lock.
func (l *Log) sendFromMemory(e entry) {
	for _, c := range l.cursors {
		c.to.Send(e.alert)
	}
}

// announce gives subscribers the alerts that are pending. It needs the lock.
func (l *Log) announce() {
	for l.announced < len(l.pending) && l.Conn.IsConnected() && l.Store.AnnounceAlert(l.pending[l.announced].message) == nil {
		l.announced++
	}
}

// Run publishes until the log's context ends.
func (l *Log) Run() {
	for l.mu.LockWhen(l.ctx, func() bool { return len(l.pending) > 0 }) {
		e := l.pending[0]
		l.mu.Unlock()
		sequence, err := l.publish(e)
		if err != nil && l.ctx.Err() != nil {
			return
		}
		l.trouble.Note(nil)
		l.mu.Lock()
		if err != nil {
			if e.failed(err); l.Stream != "" {
				l.sendFromMemory(e)
			}
		}
		l.pending[0] = entry{}
		l.pending, l.announced, l.failing = l.pending[1:], max(l.announced-1, 0), false
		if l.finished++; sequence != 0 {
			l.lastStored = sequence
		}
		l.mu.UnlockChanged()
	}
}

// publish returns an alert's number in the stream, or 0 if it added none.
func (l *Log) publish(e entry) (sequence uint64, err error) {
	if l.Store == nil {
		return 0, l.Conn.Publish(e.message.Subject, e.message.Data)
	}
	var tried time.Time
	err = l.Retry(l.ctx, func() (err error) {
		defer func() { l.noteFailure(err, !tried.IsZero()) }()
		if !l.Conn.IsConnected() { // or the attempts would pile up, and all go out later
			return store.ErrDisconnected
		}
		if !tried.IsZero() {
			if err := l.mend(); err != nil && time.Since(tried) < slowRetry {
				return errors.New(err.Error()) // no refusal here is the alert's own
			}
		}
		tried = time.Now()
		sequence, err = l.Store.StoreAlert(l.ctx, e.message)
		return err
	})
	return sequence, err
}

// mend makes the stream again if it is gone, and checks that the server stores.
func (l *Log) mend() error {
	if _, err := l.Store.KeepAlerts(l.ctx, l.Prefix+">"); err != nil {
		return err
	}
	return l.Store.Probe(l.ctx)
}

func (l *Log) noteFailure(err error, firstIsPublished bool) {
	if err == nil || errors.As(err, new(store.Refusal)) {
		return
	}
	l.trouble.Note(err)
	l.mu.Lock()
	defer l.mu.UnlockChanged()
	if l.failing = true; firstIsPublished {
		l.announced = max(l.announced, 1)
	}
	l.announce()
}

// Trouble says why alerts are not being stored, or is nil.
func (l *Log) Trouble() error { return l.trouble.Err() }

// backlog is what a log holds at one moment.
type backlog struct {
	pending    int
	stuck      []entry // all that are pending, if the first has failed
	lastStored uint64
}

func (l *Log) backlog() backlog {
	l.mu.Lock()
	defer l.mu.Unlock()
	b := backlog{pending: len(l.pending), lastStored: l.lastStored}
	if l.failing {
		b.stuck = slices.Clone(l.pending)
	}
	return b
}

// Flush waits until the alerts appended so far are stored. It gives up once storing has
// been failing for some seconds.
func (l *Log) Flush(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, flushTime)
	defer cancel()
	l.mu.Lock()
	appended := l.finished + uint64(len(l.pending))
	l.mu.Unlock()
	if !l.mu.LockWhen(ctx, func() bool { return l.finished >= appended || l.Trouble() != nil }) {
		l.mu.Lock()
	}
	defer l.mu.Unlock()
	if l.finished >= appended {
		return nil
	}
	return fmt.Errorf("%s could not be stored: %w", span.Count(int(appended-l.finished), "alert"), cmp.Or(l.Trouble(), ctx.Err()))
}

// ReadLast passes to handle the last n stored alerts, each with when it was stored.
func (l *Log) ReadLast(ctx context.Context, n uint64, handle func(alerts.Alert, time.Time)) error {
	if l.Stream == "" {
		return nil
	}
	err := l.Store.ReadLast(ctx, l.feed("a starting daemon"), n, func(m store.Message) {
		var a alerts.Alert
		if json.Unmarshal(m.Data, &a) == nil {
			handle(a, time.Unix(0, m.Stored))
		}
	})
	if err != nil {
		return fmt.Errorf("read the stream %s: %w", l.Stream, err)
	}
	return nil
}

func (l *Log) feed(reader string) store.Feed {
	return store.Feed{Watch: reader, Subject: l.Prefix + ">", Stream: l.Stream}
}
