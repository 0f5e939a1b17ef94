package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/store"
)

// valueField returns the field whose change voids every window. With a list of
// fields there is none, as each series' name then holds its field.
func (w *watch) valueField() string {
	if w.Value.List != nil {
		return ""
	}
	return cmp.Or(strings.Join(w.Quote, " and "), w.Value.Field, "value")
}

// restore claims the partition's checkpoints and loads the latest. It returns
// the position to read on from.
func (p *partition) restore(ctx context.Context) (store.Position, error) {
	w, l := p.w, &loader{p: p}
	inherited := w.handover.parts
	for _, part := range inherited {
		if err := l.read(part); err != nil {
			return store.Position{}, fmt.Errorf("take over the state: %w", err)
		}
	}
	p.changed.Store(inherited != nil)
	if w.d.cluster != nil {
		if err := w.d.retry(ctx, func() (err error) {
			if p.slot, err = w.d.cluster.Claim(ctx, w.slotKey(p.number)); err == nil && inherited == nil {
				_, err = p.slot.Load(ctx, l.read, l.discard)
			}
			return err
		}); err != nil {
			return store.Position{}, err
		}
	}
	if inherited != nil {
		w.handover.parts = nil
	}
	if l.hasSamples { // or a change of the watch has undone the history, which may come again
		p.rows.taken = l.header.History
	}
	if l.series > 0 {
		p.log.Info("restored the state", "series", l.series)
	}
	for _, what := range l.reset {
		p.log.Warn("the watch has changed", "reset", what)
	}
	return l.header.Position, nil
}

// loader puts the parts of a checkpoint into a partition that has not started.
type loader struct {
	p          *partition
	started    bool
	header     header
	series     int
	hasSamples bool
	reset      []string
}

func (l *loader) discard() {
	l.p.close()
	*l = loader{p: l.p}
}

func (l *loader) read(part []byte) (err error) {
	if !l.started {
		l.started = true
		l.header, part, err = readHeader(part)
	}
	for len(part) > 0 && err == nil {
		var r record
		if r, part, err = readRecord(part); err == nil {
			err = l.restore(r)
		}
	}
	if errors.Is(err, engine.ErrNewerSnapshot) {
		return fmt.Errorf("%w (%w)", store.ErrNewer, err)
	}
	return err
}

func (l *loader) restore(r record) (err error) {
	lane := l.p.lanes[l.p.laneOf(r.series)]
	var reset []string
	restore := func() { reset, err = lane.engine.Restore(r.snapshot, nil) }
	if !lane.contain(restore, func() string { return r.series }) || err != nil {
		return err
	}
	if was, is := l.header.Value, l.p.w.valueField(); was != is {
		l.note(fmt.Sprintf("windows, models and alerts, as value changed from %s to %s", cmp.Or(was, "a list"), cmp.Or(is, "a list")))
		lane.engine.Remove(r.series)
		return nil
	}
	if s := lane.engine.Series(r.series); s != nil && s.Window().Len() > 0 {
		l.hasSamples = true
	}
	l.series++
	l.note(reset...)
	if l.p.w.Durable && r.mark > l.header.Position.Mark {
		lane.skipThrough(r.series, r.mark)
	}
	return nil
}

func (l *loader) note(reset ...string) {
	for _, what := range reset {
		if !slices.Contains(l.reset, what) {
			l.reset = append(l.reset, what)
		}
	}
}
