package daemon

import (
	"slices"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
)

// The sink runs where a model does, in the middle of a hop, and stands in for one.
func TestPanicCostsOneSeries(t *testing.T) {
	t.Parallel()
	cfg := newSiteIn(t, "").config(cheap + "bar = '1s'\nalert = [{rule = 'stale', after = '1m'}]")
	w := &watch{Watch: cfg.Watches[0], stats: newStats()}
	l := &lane{p: &partition{w: w, log: discard}}
	var estimated, states []string
	l.engine = must(engine.New(w.Engine(), engine.Sink{
		Estimate: func(e *engine.Estimate) {
			if e.Series == "bad" {
				panic("a bug")
			}
			estimated = append(estimated, e.Series)
		},
		Alert: func(a alerts.Alert) {
			if a.Series == "bad" {
				states = append(states, a.State)
			}
		},
	}))
	feed := func(from, to int) {
		var batch []sample
		for i := from; i < to; i++ {
			for _, name := range []string{"a", "bad", "b"} {
				batch = append(batch, sample{series: name, time: int64(i) * 1e9, value: float64(i % 7)})
			}
		}
		l.push(batch)
		l.estimateAll()
	}
	now := time.Now()
	fallSilent := func() {
		for range 3 {
			now = now.Add(time.Minute)
			l.advance(now)
		}
	}

	feed(0, 10)
	fallSilent()
	feed(10, 60)
	if w.stats.panics.Load() != 1 || !slices.Equal(estimated, []string{"a", "b"}) || !slices.Equal(states, []string{"firing", "resolved"}) {
		t.Errorf("in a batch: %d panics, estimates of %v, and the incident was %v", w.stats.panics.Load(), estimated, states)
	}

	// Now the bar that ends a hop is one that only silence gives out.
	l.engine.Close()
	feed(0, 50)
	fallSilent()
	if w.stats.panics.Load() != 2 || len(estimated) != 4 || l.engine.Len() != 2 || l.engine.Series("bad") != nil {
		t.Errorf("in silence: %d panics, estimates of %v, and %d series", w.stats.panics.Load(), estimated, l.engine.Len())
	}
}
