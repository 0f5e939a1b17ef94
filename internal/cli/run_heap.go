package cli

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// paceCollector keeps the garbage collector's headroom near 64 MiB, or 6%
// of the live heap if that is more, unless GOGC is set.
//
// Go's default, as much again as the live heap, suits neither end. With few series
// the garbage of NATS' messages forces a collection every few milliseconds. With
// many it doubles the memory, although windows hold no pointers and so cost a
// collection next to nothing.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	const headroom = 64 << 20
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	for percent := 100; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		metrics.Read(live)
		// Setting it stops the world, so small changes are let be.
		if want := int(min(max(100*headroom/(live[0].Value.Uint64()+1), 6), 400)); 10*want < 9*percent || 9*want > 10*percent {
			percent = want
			debug.SetGCPercent(percent)
		}
	}
}
