package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/incident/alertlog"
	"github.com/ouwatch/ouwatch/internal/store"
)

const (
	// partSize is about how much of a checkpoint is in memory at a time.
	partSize = 2 << 20
	// checkpointRate, in bytes a second, limits what a watch writes on average.
	// Large states are saved less often, and so cost a fixed share of a core.
	checkpointRate = 4 << 20
	largeState     = 20 << 20
	// While samples flow, saving pauses this many times as long as it works. At full
	// speed it takes a whole core, and every estimate of that moment is late.
	savingPause = 4
	// lastChance is how long a last checkpoint is tried on a server that is failing.
	lastChance = 2 * time.Second
	// longestPause keeps a shutdown from waiting on a series with a huge window.
	longestPause = 50 * time.Millisecond
)

// keepSaving stores a checkpoint whenever one is due, until ctx ends or another
// process turns out to own a partition that cannot have two.
func (p *partition) keepSaving(ctx context.Context) error {
	defer close(p.saverDone)
	interval := p.w.d.cfg.State.CheckpointInterval
	saved, rest, wait := p.source.position(), time.Duration(0), interval
	for {
		request, alive := p.awaitSave(ctx, rest, wait)
		if !alive {
			return nil
		}
		at := p.source.position()
		if rest = min(interval, 100*time.Millisecond); p.slot == nil {
			request.report(nil) // a restart forgets all
			continue
		}
		if !p.mayWork() {
			request.report(errors.New("NATS is away"))
			continue
		}
		changed := p.changed.Swap(false)
		if p.keepUpHistory(ctx, changed); !changed && at == saved && request == nil {
			continue
		}
		size, err := p.save(ctx)
		request.report(err)
		rest = max(rest, time.Duration(float64(size)*float64(len(p.w.activePartitions()))/checkpointRate*float64(time.Second)))
		switch {
		case err == nil:
			saved, wait = at, interval
			p.saveTrouble.Note(nil)
		case errors.Is(err, store.ErrFenced) && (p.w.Durable || p.lease != nil):
			return err
		case errors.Is(err, store.ErrFenced):
			p.log.Warn("another ouwatch has a watch of this name, and keeps its checkpoints: going on from memory")
			p.slot = nil
			p.saveTrouble.Note(nil)
		case ctx.Err() == nil:
			wait = min(interval, time.Second)
			p.changed.Store(true)
			p.saveTrouble.Note(err)
			if p.w.stats.checkpointFailures.add(1) {
				p.log.Warn("cannot save a checkpoint: retrying", "error", err)
			}
		}
	}
}

// saveRequest takes the result of a checkpoint that somebody waits for.
type saveRequest chan error

func (o saveRequest) report(err error) {
	if o != nil {
		o <- err
	}
}

// awaitSave returns when a checkpoint is due, which without a request is no sooner
// than rest and no later than wait.
//
// An alert makes one due at once, because after a crash the alerts since the last
// checkpoint are raised again. Not so for a large state: its many series alert so
// often that it would be saved without end.
func (p *partition) awaitSave(ctx context.Context, rest, wait time.Duration) (request saveRequest, alive bool) {
	var alerted <-chan struct{}
	rested, due := time.After(rest), time.After(max(wait, rest))
	for {
		select {
		case <-rested:
			if rest <= largeState/checkpointRate*time.Second {
				alerted = p.alerted
			}
			continue
		case request = <-p.saveRequests:
			return request, true
		case <-ctx.Done():
		case <-alerted:
		case <-due:
		}
		return nil, ctx.Err() == nil
	}
}

// save stores a checkpoint. It counts only once everything that the engines
// gave out before it has reached NATS.
func (p *partition) save(ctx context.Context) (int, error) {
	d := p.w.d
	if !d.conn.IsConnected() {
		return 0, store.ErrDisconnected
	}
	started := time.Now()
	size, err := p.slot.Save(ctx, func(put func([]byte) error) error {
		if err := p.snapshot(put); err != nil {
			return err
		}
		if p.alertLost.Load() {
			return alertlog.ErrFull
		}
		return errors.Join(d.alertLog.Flush(ctx), d.flush())
	})
	if err == nil {
		p.w.stats.checkpointed(size, time.Since(started))
	}
	return size, err
}

// saveLast stores the state of a partition that has stopped. Failing that, it
// leaves it with the watch that replaces it.
func (p *partition) saveLast() {
	if p.slot != nil {
		ctx, cancel := p.whileStoring()
		defer cancel()
		p.saveHistory(ctx)
		_, err := p.save(ctx)
		if err == nil {
			return
		}
		if err = cmp.Or(context.Cause(ctx), err); p.w.d.phase.Load() == stopping && p.w.d.conn.IsConnected() && !errors.Is(err, store.ErrFenced) {
			p.w.d.unsaved.Store(new(fmt.Errorf("stopped, but the watch %s could not save its state: %w", p.w.Name, err)))
		}
		p.log.Warn("cannot save the last checkpoint", "error", err)
	}
	if p.lease == nil && p.w.next != nil {
		next := p.w.next
		if err := p.snapshot(func(part []byte) error {
			next.handover.parts = append(next.handover.parts, slices.Clone(part))
			return nil
		}); err != nil {
			p.log.Error("cannot pass the state on", "error", err)
		}
	}
}

// whileStoring returns a context that ends soon after the server is known not to store.
// A stream that a full disk has closed does not answer, so each write would time out.
func (p *partition) whileStoring() (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(p.w.d.lasting)
	go func() {
		for wait.For(ctx, lastChance) {
			if err := cmp.Or(p.w.d.storeTrouble(), p.saveTrouble.Err()); err != nil {
				cancel(err)
			}
		}
	}()
	return ctx, func() { cancel(nil) }
}

// snapshot passes the partition's state to put, in parts.
//
// Messages flow on meanwhile, so the series are not all saved at one point in
// the stream. Each is saved with the mark that it has reached, and the header
// has a position that all have passed. A restart reads on from that position,
// and each series skips up to its own mark. A series that began meanwhile is
// not saved, and all of its messages come after the position.
func (p *partition) snapshot(put func([]byte) error) error {
	h := header{p.source.position(), p.w.valueField(), p.rows.copy()}
	if !p.w.Durable {
		h.Position.Since = time.Now().UnixNano() // in case it is made durable
	}
	part, err := appendHeader(nil, h)
	for _, l := range p.lanes {
		var names []string
		if err == nil {
			part, names, err = l.beginSaving(part)
		}
		for len(names) > 0 && err == nil {
			part, names, err = l.saveSome(part, names)
			if err == nil && len(part) >= partSize {
				err, part = put(part), part[:0]
			}
		}
	}
	if err != nil || len(part) == 0 {
		return err
	}
	return put(part)
}

// names lists the lane's series, after every sample put so far.
func (l *lane) names() (names []string) {
	l.withEngineCaughtUp(func() { names = l.listNames() })
	return names
}

func (l *lane) listNames() []string {
	names := make([]string, 0, l.engine.Len())
	for s := range l.engine.All() {
		names = append(names, s.Name())
	}
	return names
}

// beginSaving lists the series that are to be saved. One that makes the others' bars is saved
// at that same moment: after a restart it then makes again every bar that any of them lacks.
func (l *lane) beginSaving(part []byte) (_ []byte, names []string, err error) {
	l.withEngineCaughtUp(func() {
		names = l.listNames()
		if s := l.engine.Series(l.p.feeder()); s != nil && l.p.feeder() != "" {
			l.contain(func() { part, err = appendRecord(part, s, l.seen(s.Name())) }, s.Name)
			names = slices.DeleteFunc(names, func(name string) bool { return name == s.Name() })
		}
	})
	return part, names, err
}

// saveSome appends some of the named series to a part, and returns the rest. It
// holds up the lane about as long as the lane held it up: for one series if the
// lane is keeping up, so that no estimate is late, and for a fair share if not.
func (l *lane) saveSome(part []byte, names []string) (_ []byte, rest []string, err error) {
	asked, pause := time.Now(), time.Duration(0)
	l.withEngine(func() {
		began := time.Now()
		until := began.Add(began.Sub(asked))
		for more := true; more; more = len(names) > 0 && len(part) < partSize && err == nil && time.Now().Before(until) {
			if s := l.engine.Series(names[0]); s != nil {
				l.contain(func() { part, err = appendRecord(part, s, l.seen(s.Name())) }, s.Name)
			}
			names = names[1:]
		}
		if l.pushed || l.backlog() > 0 {
			pause = savingPause * time.Since(began)
		}
		l.pushed = false
	})
	time.Sleep(min(pause, longestPause))
	return part, names, err
}
