// Package history remembers the past estimates and alerts of many series,
// within one budget of memory.
//
// It is given estimates, and single samples only where they have a [Line]. Each
// takes only its own series' lock, so engines do not wait for one another.
package history

import (
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	budget = 40 << 20 // bytes of marks and alerts, for all series together

	minMarks, maxMarks = 4, 1000
	// liveStride keeps the recent past of a live plot in detail.
	liveStride = 16
	// wholeBuckets are shared by the series of a report, so that one with few can
	// be zoomed to single days. They take about 1.5 MB of its file.
	wholeBuckets = 1 << 14

	maxAlerts  = 500 // of one series, and of the feed
	alertBytes = 400 // roughly, with its message
)

// Board holds the records of every series.
type Board struct {
	stride  int
	buckets int          // for all series together, if that is more than their marks bring
	share   atomic.Int64 // bytes for each series
	count   atomic.Int64 // of the records

	incidents *incident.Store
	shared    bool // another keeps the incidents up to date

	mu       sync.Mutex
	records  map[key]*Record
	planned  int // the number of series that the share allows for
	feed     []alerts.Alert
	recalled map[key][]alerts.Alert // from before the start
}

type key struct{ watch, series string }

// NewLive returns a board that forgets the distant past.
func NewLive() *Board {
	return &Board{stride: liveStride, incidents: incident.NewStore(), records: map[key]*Record{}}
}

// NewWhole returns a board whose tracks reach back to the start, ever more thinly.
func NewWhole() *Board {
	return &Board{stride: math.MaxInt, buckets: wholeBuckets, incidents: incident.NewStore(), records: map[key]*Record{}}
}

// ShowIncidentsOf has the board read a store that its caller keeps up to date, in
// place of its own. It comes before any engine starts.
func (b *Board) ShowIncidentsOf(s *incident.Store) { b.incidents, b.shared = s, true }

// Observe returns the sink for one engine of a watch.
func (b *Board) Observe(w *Watch) engine.Sink {
	own := map[string]*Record{} // only that engine's goroutine uses it
	sink := engine.Sink{
		Added: func(s *engine.Series) {
			r := newRecord(b, w.Of(s.Name()), s)
			own[s.Name()] = r
			b.add(r)
		},
		Removed: func(s *engine.Series) {
			b.remove(own[s.Name()])
			delete(own, s.Name())
		},
		Estimate: func(e *engine.Estimate) { own[e.Series].estimate(e) },
		Revised:  func(e *engine.Estimate) { own[e.Series].revise(e) },
		Alert: func(a alerts.Alert) {
			if r := own[a.Series]; r != nil {
				r.alert(a)
			}
			b.mu.Lock()
			defer b.mu.Unlock()
			if !hasAlert(b.feed, a) {
				b.feed = append(latest(b.feed, maxAlerts-1), a)
			}
		},
	}
	if w.Forecasts || w.hasRange || len(w.Pairs) > 0 || len(w.Series) > 0 {
		sink.Sample = func(s *engine.Series, seq int64, p rolling.Point) { own[s.Name()].sample(seq, p) }
	}
	return sink
}

// Recall takes the alerts of earlier runs, in order, before any engine starts.
func (b *Board) Recall(past []alerts.Alert) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.feed, b.recalled = slices.Clone(latest(past, maxAlerts)), map[key][]alerts.Alert{}
	for _, a := range past {
		k := key{a.Watch, a.Series}
		b.recalled[k] = append(b.recalled[k], a)
	}
}

// hasAlert reports whether a replay has raised an alert of the list again.
func hasAlert(list []alerts.Alert, a alerts.Alert) bool {
	for i := range list {
		if list[i].ID == a.ID {
			return true
		}
	}
	return false
}

func (b *Board) add(r *Record) {
	k := key{r.Watch.Name, r.Name}
	b.mu.Lock()
	b.records[k] = r
	b.count.Store(int64(len(b.records)))
	recalled := b.recalled[k]
	crowded := len(b.records) > b.planned
	if crowded {
		b.plan()
	}
	b.mu.Unlock()
	if crowded { // even a series that has gone quiet must give up its memory
		for _, other := range b.Records() {
			other.limit()
		}
	}
	r.Resume()
	r.recall(recalled, len(recalled))
}

func (b *Board) remove(r *Record) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if k := (key{r.Watch.Name, r.Name}); b.records[k] == r {
		delete(b.records, k)
		if !b.shared {
			b.incidents.Release(k.watch, k.series)
		}
	}
	if len(b.records) < b.planned/2 {
		b.plan()
	}
}

// plan shares out the budget, with room for a quarter more series.
func (b *Board) plan() {
	b.planned = len(b.records)*5/4 + 16
	b.share.Store(int64(budget / b.planned))
}

// Records returns every record, in no order.
func (b *Board) Records() []*Record {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.AppendSeq(make([]*Record, 0, len(b.records)), maps.Values(b.records))
}

// Record returns a series' record, or nil.
func (b *Board) Record(watch, series string) *Record {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.records[key{watch, series}]
}

// Alerts returns up to n of the latest alerts, the newest first.
func (b *Board) Alerts(n int) []alerts.Alert {
	b.mu.Lock()
	defer b.mu.Unlock()
	return newestFirst(latest(b.feed, n))
}

func latest[T any](list []T, n int) []T { return list[max(len(list)-n, 0):] }

func newestFirst(list []alerts.Alert) []alerts.Alert {
	reversed := append([]alerts.Alert{}, list...)
	slices.Reverse(reversed)
	return reversed
}
