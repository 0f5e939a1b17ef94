package samples

import (
	"container/list"
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// heldReadings, 64 MiB of them, may wait in memory. Without JetStream they stay there.
	heldReadings = 4 << 20
	// retryTime is the pause after a failure to store.
	retryTime = 5 * time.Second
)

// Keeper stores readings, and finds them again. It is safe for concurrent use.
type Keeper struct {
	log               *slog.Logger
	ofAlerts, healthy *store.Archive // nil without JetStream
	dropped           atomic.Uint64

	mu      wait.Mutex
	waiting list.List // of *item, the oldest first
	held    int       // their readings
	failing bool
}

// item is some readings under a key. The keeper's lock guards what may change.
type item struct {
	archive *store.Archive
	key     string
	// replaces says that what is stored under the key gives way. At first an alert's does
	// not: a replay raises it again with fewer readings before it.
	replaces   bool
	superseded bool // something else was there
	readings   []rolling.Reading
	place      *list.Element // nil unless it is waiting
}

// NewKeeper returns one that stores in JetStream, or only in memory if that is nil.
func NewKeeper(in *store.Cluster, log *slog.Logger) *Keeper {
	k := &Keeper{log: log}
	if in != nil {
		k.ofAlerts, k.healthy = in.Archive(store.SampleStream, "the readings around alerts"), in.Archive(store.HealthyStream, "healthy snapshots")
	}
	return k
}

// seriesKey is no alert's id, and no watch's name has a slash.
func seriesKey(watch, series string) string { return watch + "/" + series }

func (k *Keeper) put(it *item, readings []rolling.Reading) {
	k.mu.Lock()
	defer k.mu.UnlockChanged()
	if it.superseded {
		return
	}
	k.remove(it)
	it.readings, it.place = readings, k.waiting.PushBack(it)
	for k.held += len(readings); k.held > heldReadings; {
		if k.remove(k.waiting.Front().Value.(*item)); it.archive != nil {
			k.dropped.Add(1)
		}
	}
}

// remove needs the lock.
func (k *Keeper) remove(it *item) {
	if it.place != nil {
		k.waiting.Remove(it.place)
		k.held -= len(it.readings)
		it.readings, it.place = nil, nil
	}
}

// Dropped returns how often readings were let go before they could be stored.
func (k *Keeper) Dropped() uint64 { return k.dropped.Load() }

// Run stores what is waiting, until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	complain := rate.Sometimes{Interval: time.Hour}
	for k.ofAlerts != nil && ctx.Err() == nil && k.mu.LockWhen(ctx, func() bool { return k.waiting.Len() > 0 }) {
		it := k.waiting.Front().Value.(*item)
		was := *it
		k.mu.Unlock()
		err := was.store(ctx)
		k.mu.Lock()
		it.superseded = errors.Is(err, store.ErrExists)
		k.failing = err != nil && !it.superseded
		if it.replaces = it.replaces || err == nil; it.superseded || err == nil && it.place == was.place {
			k.remove(it)
		} else if k.failing && it.place != nil {
			k.waiting.MoveToBack(it.place) // the other stream may work
		}
		failing := k.failing
		k.mu.UnlockChanged()
		if failing && ctx.Err() == nil {
			complain.Do(func() { k.log.Warn("cannot store the samples behind alerts, which wait in memory", "error", err) })
			wait.For(ctx, retryTime)
		}
	}
}

// store drops the earliest readings if they do not all fit in a message.
func (it item) store(ctx context.Context) error {
	data := encode(it.readings)
	for len(data) > it.archive.MaxSize() && len(it.readings) > 1 {
		it.readings = it.readings[max(len(it.readings)/8, 1):]
		data = encode(it.readings)
	}
	return it.archive.Put(ctx, it.key, data, it.replaces)
}

// Flush waits until nothing is waiting, storing fails, or ctx ends.
func (k *Keeper) Flush(ctx context.Context) {
	if k.mu.LockWhen(ctx, func() bool { return k.ofAlerts == nil || k.failing || k.waiting.Len() == 0 }) {
		k.mu.Unlock()
	}
}

// OfAlert returns the readings around an alert, or none if they are not kept.
func (k *Keeper) OfAlert(ctx context.Context, id string) ([]rolling.Reading, error) {
	return k.get(ctx, k.ofAlerts, id)
}

// Healthy returns a machine's healthy snapshot, or no readings if there is none.
func (k *Keeper) Healthy(ctx context.Context, watch, series string) ([]rolling.Reading, error) {
	return k.get(ctx, k.healthy, seriesKey(watch, series))
}

func (k *Keeper) get(ctx context.Context, from *store.Archive, key string) ([]rolling.Reading, error) {
	k.mu.Lock()
	for e := k.waiting.Back(); e != nil; e = e.Prev() {
		if it := e.Value.(*item); it.archive == from && it.key == key {
			defer k.mu.Unlock()
			return it.readings, nil
		}
	}
	k.mu.Unlock()
	if from == nil {
		return nil, nil
	}
	data, err := from.Get(ctx, key)
	if data == nil {
		return nil, err
	}
	return decode(data)
}
