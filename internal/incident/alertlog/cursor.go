package alertlog

import (
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/internal/incident/deliver"
	"github.com/ouwatch/ouwatch/internal/store"
)

// cursorTick is how often a cursor looks for stuck alerts, and at its own place.
const cursorTick = 250 * time.Millisecond

// Cursor is one receiver's way through the log.
type Cursor struct {
	log     *Log
	id      string
	to      *deliver.Receiver
	reading atomic.Pointer[reading] // nil unless this process is delivering
}

// NewCursor returns the cursor of the receiver with an id.
func (l *Log) NewCursor(id string, to *deliver.Receiver) *Cursor {
	return &Cursor{log: l, id: id, to: to}
}

// SetCursors says whom the alerts from now on are for.
func (l *Log) SetCursors(cursors []*Cursor) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cursors = cursors
}

// Run delivers from the stored place on, until ctx ends. In a cluster it is for the
// member that holds the receiver's lease, which is otherwise nil.
func (c *Cursor) Run(ctx context.Context, lease *store.Lease) error {
	l, log := c.log, c.log.Log.With("receiver", c.to.Config().Name)
	if l.Stream == "" {
		c.to.RemindFromMemory()
		return nil
	}
	r := &reading{Cursor: c, early: map[string]bool{}, settled: make(chan struct{}, 1)}
	if err := l.Retry(ctx, func() (err error) {
		r.place, err = l.Store.Place(ctx, l.Stream, c.id)
		return err
	}); err != nil {
		return err
	}
	r.saved = r.place
	r.resume(log)
	r.lost = r.place.Lost
	due := incident.DueQuery{After: r.place.Reminded, Lost: r.lost}
	r.reader = l.Store.NewReader(l.feed("receiver "+c.id), 0, r.place.Position, &r.losses, log)
	r.source = c.to.NewSource(func() bool { return lease == nil || lease.Valid() })
	c.reading.Store(r)
	defer c.reading.Store(nil)

	var workers sync.WaitGroup
	workers.Go(func() { r.reader.Run(ctx, func(m store.Message) { r.take(ctx, m) }) })
	workers.Go(func() { r.source.KeepReminding(ctx, due, r.reminded) })
	if lease == nil { // in a cluster, other members' alerts would be overtaken
		workers.Go(func() { r.keepTakingStuck(ctx) })
	}
	r.keepSaving(ctx)
	workers.Wait()
	r.source.Close()
	if err := r.save(l.ctx); err != nil {
		log.Warn("cannot store how far the receiver has got, so it may get some alerts again", "error", err)
	}
	return nil
}

// resume fills in what a place lacks.
func (r *reading) resume(log *slog.Logger) {
	p := &r.place
	if p.Reminded.IsZero() { // an earlier release stored it
		p.Reminded = time.Now().UTC()
	}
	if !p.Lost.IsZero() && !p.Reported {
		p.Position, p.Reported = store.Position{Since: p.Lost.Add(-incident.RecentTime).UnixNano()}, true
		r.to.PlaceLost()
		log.Warn("the receiver's place in the alerts is lost: sending it what is open, and the alerts of the last day, some of which it may have had")
	}
}

// Active reports whether this process is the one that delivers.
func (c *Cursor) Active() bool { return c.log.Stream == "" || c.reading.Load() != nil }

// Drain waits until all that has been raised is delivered, and reports false if
// ctx ends first.
func (c *Cursor) Drain(ctx context.Context) bool {
	const poll = 10 * time.Millisecond
	for r := c.reading.Load(); r != nil && !r.finished(); r = c.reading.Load() {
		if c.to.Hurry(); !wait.For(ctx, poll) {
			return false
		}
	}
	return true
}

// Trouble says why the receiver's alerts cannot be read, or is nil.
func (c *Cursor) Trouble() error {
	if r := c.reading.Load(); r != nil {
		return r.reader.Trouble()
	}
	return nil
}

// reading is the state of one call of [Cursor.Run].
type reading struct {
	*Cursor
	reader *store.Reader
	losses store.Losses
	source *deliver.Source
	lost   time.Time // of the place

	taking   sync.Mutex      // held while alerts are put in the queue
	early    map[string]bool // the ids of those taken before they were stored
	upToDate atomic.Bool     // the reader has been at the stream's end

	mu      sync.Mutex
	queued  []*progress   // from the oldest alert that is not settled
	place   store.Place   // all before its position are settled
	settled chan struct{} // asks for it to be saved
	saved   store.Place
}

// progress is how far the receiver will have got when it has settled one more alert.
type progress struct {
	to      store.Position
	settled bool
}

// take queues a stored alert, if it is for the receiver.
func (r *reading) take(ctx context.Context, m store.Message) {
	var a alerts.Alert
	recovering := m.IsForAny() && time.Unix(0, m.Stored).Before(r.lost)
	if !m.IsFor(r.id) && !recovering || json.Unmarshal(m.Data, &a) != nil || !m.IsFor(r.id) && !r.log.HasWatch(a.Watch) {
		return
	}
	r.taking.Lock()
	defer r.taking.Unlock()
	if r.early[a.ID] {
		delete(r.early, a.ID)
		return
	}
	at := r.reader.Position()
	at.Mark, at.Stored = m.Mark, m.Stored
	r.put(ctx, a, time.Unix(0, m.Stored), at)
}

// put queues an alert, after which the receiver will have reached a position.
func (r *reading) put(ctx context.Context, a alerts.Alert, raisedAt time.Time, reached store.Position) {
	if !r.to.Config().Wants(a) {
		return
	}
	p := &progress{to: reached}
	r.mu.Lock()
	r.queued = append(r.queued, p)
	r.mu.Unlock()
	r.source.Put(ctx, a, raisedAt, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		for p.settled = true; len(r.queued) > 0 && r.queued[0].settled; r.queued = r.queued[1:] {
			r.reach(r.queued[0].to)
		}
		r.askToSave()
	})
}

// reach needs the lock.
func (r *reading) reach(p store.Position) {
	if p.Mark > r.place.Position.Mark {
		r.place.Position = p
	}
}

func (r *reading) reminded(upTo time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.place.Reminded = upTo.UTC()
	r.askToSave()
}

func (r *reading) askToSave() {
	select {
	case r.settled <- struct{}{}:
	default:
	}
}

// measureBacklog tells the receiver how many alerts wait for room in its queue. It counts
// those that are not for the receiver too, as they have yet to be read.
func (r *reading) measureBacklog(ctx context.Context) {
	if !r.source.Full() {
		r.source.SetBacklog(0)
	} else if last, err := r.log.Store.LastSequence(ctx, r.log.Stream); err == nil {
		r.source.SetBacklog(int(last - min(r.reader.Position().Mark.Sequence(), last)))
	}
}

// keepTakingStuck takes alerts from the log's memory while they cannot be stored.
func (r *reading) keepTakingStuck(ctx context.Context) {
	for wait.For(ctx, cursorTick) {
		r.taking.Lock()
		if b := r.log.backlog(); r.hasRead(b) { // or they would overtake stored ones
			for _, e := range r.untaken(b) {
				r.early[e.alert.ID] = true
				r.put(ctx, e.alert, e.raisedAt, store.Position{})
			}
		}
		r.taking.Unlock()
	}
}

// untaken needs the lock on taking.
func (r *reading) untaken(b backlog) []entry {
	return slices.DeleteFunc(b.stuck, func(e entry) bool {
		return r.early[e.alert.ID] || !slices.Contains(e.message.Receivers, r.id)
	})
}

// hasRead reports whether the reader has had all that was stored before a backlog.
func (r *reading) hasRead(b backlog) bool {
	if r.reader.Live() && r.reader.Lag() == 0 {
		r.upToDate.Store(true)
	}
	return r.upToDate.Load() && r.reader.Position().Mark.Sequence() >= b.lastStored
}

// finished reports whether every alert so far is settled.
func (r *reading) finished() bool {
	if !r.taking.TryLock() {
		return false
	}
	defer r.taking.Unlock()
	b := r.log.backlog()
	allTaken := r.hasRead(b) && len(b.stuck) == b.pending && len(r.untaken(b)) == 0
	r.mu.Lock()
	defer r.mu.Unlock()
	return allTaken && len(r.queued) == 0
}

// keepSaving stores the place after each delivery. A failure holds up no page: it
// only widens what a crash would repeat.
func (r *reading) keepSaving(ctx context.Context) {
	ticker := time.NewTicker(cursorTick)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-ticker.C:
			r.measureBacklog(ctx)
		case <-r.settled:
		}
		r.to.Expired(int(r.losses.Removed.Swap(0)))
		_ = r.save(ctx)
	}
}

func (r *reading) save(ctx context.Context) error {
	read := r.reader.Position()
	r.mu.Lock()
	if len(r.queued) == 0 { // so all that was read has been settled or passed over
		r.reach(read)
	}
	at := r.place
	r.mu.Unlock()
	if at == r.saved {
		return nil
	}
	if !r.log.Conn.IsConnected() {
		return store.ErrDisconnected
	}
	err := r.log.Store.SavePlace(ctx, r.id, at)
	if err == nil {
		r.saved = at
	}
	return err
}
