package daemon

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/daemon/control"
)

// keptOrigins bounds the files that a partition remembers: one for each of many symbols.
const keptOrigins = 4096

// historyRows knows how far each file of history has been taken, so that publishing
// it again, as after an interruption, adds only the rest.
//
// A row is noted after its samples are on their lanes, and a checkpoint copies the
// notes before it saves any series. So no row is taken for sent that is not saved.
type historyRows struct {
	mu    sync.Mutex
	taken map[string]takenRows // by origin
}

type takenRows struct {
	Row int64     `json:"Row"` // the latest
	At  time.Time `json:"At"`
}

// has reports whether a message of history has been taken before, and more lately than
// its series would have been forgotten.
func (h *historyRows) has(header nats.Header, idleExpiry time.Duration) bool {
	origin, row := control.HistoryRow(header)
	h.mu.Lock()
	defer h.mu.Unlock()
	taken := h.taken[origin]
	return origin != "" && row <= taken.Row && time.Since(taken.At) < idleExpiry
}

func (h *historyRows) note(header nats.Header) {
	origin, row := control.HistoryRow(header)
	if origin == "" {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.taken == nil {
		h.taken = map[string]takenRows{}
	}
	if h.taken[origin] = (takenRows{row, time.Now()}); len(h.taken) > keptOrigins {
		delete(h.taken, slices.MinFunc(slices.Collect(maps.Keys(h.taken)), func(a, b string) int { return h.taken[a].At.Compare(h.taken[b].At) }))
	}
}

func (h *historyRows) copy() map[string]takenRows {
	h.mu.Lock()
	defer h.mu.Unlock()
	return maps.Clone(h.taken)
}
