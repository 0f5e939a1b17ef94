package daemon

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/store"
)

const (
	// historyRate, in bytes a second, limits what a watch writes of the dashboard's
	// history on average: a few series are saved with every checkpoint, and the
	// whole 40 MiB every ten minutes.
	historyRate = 64 << 10
	// historyBurst lets a small history keep step with checkpoints that alerts bring on.
	historyBurst = time.Second
	// recalledAlerts is how many of the stream's last messages give the incidents their
	// times, and listedAlerts how many of those fill the dashboard's lists. recallTime is
	// how long a start waits for them.
	recalledAlerts, listedAlerts = 20_000, 2000
	recallTime                   = 10 * time.Second
)

// recallAlerts gives the store of incidents and the dashboard the latest stored alerts
// of the daemon's watches.
func (d *daemon) recallAlerts(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, recallTime)
	defer cancel()
	var past []alerts.Alert
	watches := d.cfg.WatchNames()
	err := d.alertLog.ReadLast(ctx, recalledAlerts, func(a alerts.Alert, at time.Time) {
		if slices.Contains(watches, a.Watch) {
			past = append(past, a)
			d.incidents.Recall(a, at)
		}
	})
	if err != nil && !errors.Is(err, context.Canceled) {
		d.Log.Warn("the lists of alerts and incidents lack some from before this start", "error", err)
	}
	d.dashboard.web.Board().Recall(past[max(len(past)-listedAlerts, 0):])
}

// storedHistory keeps the past that the dashboard shows of a partition's series.
// It is stored as checkpoints are, but apart: it is saved less often, and its loss
// costs only the plots.
type storedHistory struct {
	slot   *store.Slot // nil if it cannot be had
	due    time.Time
	behind bool // a checkpoint has been saved without it
}

// keepUpHistory saves the history if it has changed and is due.
func (p *partition) keepUpHistory(ctx context.Context, changed bool) {
	h := &p.history
	if h.behind = h.behind || changed; h.behind && time.Now().After(h.due) {
		h.behind = false
		p.saveHistory(ctx)
	}
}

// restoreHistory follows the restoring of the series.
func (p *partition) restoreHistory(ctx context.Context) {
	if p.slot == nil {
		return
	}
	d, board := p.w.d, p.w.d.dashboard.web.Board()
	var slot *store.Slot
	err := d.retry(ctx, func() (err error) {
		slot, err = d.cluster.ClaimHistory(ctx, p.w.slotKey(p.number))
		return err
	})
	if err == nil {
		p.history.slot = slot
		_, err = slot.Load(ctx, func(part []byte) error { return board.Load(p.w.Name, part) }, func() {})
	}
	if err != nil && ctx.Err() == nil {
		p.log.Warn("cannot restore the dashboard's history", "error", err)
	}
}

// saveHistory comes before a checkpoint, so that a replay leaves no gap in it.
func (p *partition) saveHistory(ctx context.Context) {
	h, w := &p.history, p.w
	if h.slot == nil || !w.d.conn.IsConnected() {
		return
	}
	names := p.names()
	size, err := h.slot.Save(ctx, func(put func([]byte) error) error { return w.d.dashboard.web.Board().Save(w.Name, names, put) })
	rest := time.Duration(size) * time.Duration(len(w.activePartitions())) * (time.Second / historyRate)
	if err != nil {
		rest = max(rest, time.Minute) // so that it does not hold up every checkpoint
		p.log.Debug("cannot save the dashboard's history", "error", err)
	}
	if h.due = time.Now().Add(rest - historyBurst); errors.Is(err, store.ErrFenced) {
		h.slot = nil
	}
}
