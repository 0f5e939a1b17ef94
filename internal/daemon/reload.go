package daemon

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/internal/web"
)

// noteReload takes the outcome of loading a config, for the log, the status and the metrics.
func (d *daemon) noteReload(refusal error) {
	now := time.Now().UTC()
	status := web.ReloadStatus{OK: true, Time: now, Loaded: now}
	if refusal != nil {
		d.Log.Error("the new config is refused, and the old one stays in force", "error", refusal)
		status.OK, status.Error, status.Loaded = false, refusal.Error(), d.lastReload.Load().Loaded
	}
	d.lastReload.Store(&status)
}

// sensorsOf says how each of a config's watches names the axes of a sensor.
func sensorsOf(cfg *config.Config) map[string]incident.Sensors {
	all := map[string]incident.Sensors{}
	for _, w := range cfg.Watches {
		p := w.Payload()
		all[w.Name] = incident.Sensors{Fields: p.Values, Vector: p.Magnitude || p.Rate > 0 || p.RateField != "" || w.Engine().Unit != ""}
	}
	return all
}

// reload applies a config's watches, limits and receivers. An unchanged watch
// is not touched; a changed one is replaced, and keeps what still applies.
func (d *daemon) reload(ctx context.Context, cfg *config.Config) {
	if err := d.prepare(ctx, cfg); err != nil {
		d.noteReload(err)
		return
	}
	d.warnOfFixed(cfg)

	ending := slices.Clone(*d.watches.Load())
	var next, fresh []*watch
	for _, table := range cfg.Watches {
		var before *watch
		if i := slices.IndexFunc(ending, func(w *watch) bool { return w.Name == table.Name }); i >= 0 {
			if before = ending[i]; reflect.DeepEqual(before.Watch, table) {
				next, ending = append(next, before), slices.Delete(ending, i, i+1)
				continue
			}
		}
		w := d.newWatch(table, before)
		next, fresh = append(next, w), append(fresh, w)
	}
	for _, w := range ending {
		w.removed.Store(w.next == nil)
	}
	stopAll(ending)
	// Only now, so that a removed watch's receivers hear its incidents end.
	enrolling, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	d.incidents.SetWatches(sensorsOf(cfg))
	err := d.setReceivers(enrolling, cfg)
	if err != nil {
		err = fmt.Errorf("its watches are applied, but not its receivers: %w", err)
	}
	d.noteReload(err)
	for _, w := range fresh {
		w.start()
	}
	d.watches.Store(&next)
	d.Log.Info("reloaded the config", "unchanged", len(next)-len(fresh), "stopped", len(ending), "started", len(fresh))
}

// warnOfFixed names the changed tables that are read only at the start.
func (d *daemon) warnOfFixed(cfg *config.Config) {
	for table, same := range map[string]bool{
		"nats": cfg.NATS == d.cfg.NATS, "http": cfg.HTTP == d.cfg.HTTP, "state": cfg.State == d.cfg.State,
		"log": cfg.Log == d.cfg.Log, "cluster": reflect.DeepEqual(cfg.Cluster, d.cfg.Cluster),
	} {
		if !same {
			d.Log.Warn("a change needs a restart, and is not applied", "table", table)
		}
	}
}
