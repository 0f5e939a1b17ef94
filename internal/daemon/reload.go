package daemon

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/config"
)

// ReloadRefused is what the log says of a reload that failed.
const ReloadRefused = "the new config is refused, and the old one stays in force"

// reload applies a config's watches, limits and receivers. An unchanged watch
// is not touched; a changed one is replaced, and keeps what still applies.
func (d *daemon) reload(ctx context.Context, cfg *config.Config) {
	if err := d.prepare(ctx, cfg); err != nil {
		d.Log.Error(ReloadRefused, "error", err)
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
	if err := d.setReceivers(enrolling, cfg); err != nil {
		d.Log.Error("the receivers stay as they were", "error", err)
	}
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
