package daemon

import (
	"context"
	"log/slog"
	"reflect"
	"sync"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/alerts/notify"
)

// receivers are the [[notify]] tables now in force.
type receivers struct {
	mu         sync.RWMutex
	configs    []notify.Config
	dispatcher *notify.Dispatcher
}

// setReceivers puts a list in force, unless it is already. The receivers before
// get a few seconds to take what is queued for them.
func (d *daemon) setReceivers(configs []notify.Config) error {
	r := &d.receivers
	if r.dispatcher != nil && reflect.DeepEqual(configs, r.configs) {
		return nil
	}
	next, err := notify.New(configs, d.registry, d.Log)
	if err != nil {
		return err
	}
	r.mu.Lock()
	old := &receivers{dispatcher: r.dispatcher}
	r.configs, r.dispatcher = configs, next
	r.mu.Unlock()
	d.background.Go(func() { old.close(d.lasting, d.Log) })
	for _, w := range *d.watches.Load() {
		for _, p := range w.atWork() {
			p.resumeIncidents()
		}
	}
	return nil
}

func (r *receivers) send(a alerts.Alert) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	r.dispatcher.Send(a)
}

func (r *receivers) restore(firing []alerts.Alert) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	r.dispatcher.Restore(firing)
}

func (r *receivers) forget(watch, series string) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	r.dispatcher.Forget(watch, series)
}

func (r *receivers) close(ctx context.Context, log *slog.Logger) {
	if r.dispatcher == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	if err := r.dispatcher.Close(ctx); err != nil {
		log.Warn("some alerts did not reach their receivers", "error", err)
	}
}
