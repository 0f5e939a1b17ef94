// Package incident is what happens to an alert after an engine has raised it.
//
//	engine ─► alertlog.Log ─► NATS, and a deliver.Receiver for each [[notify]]
//	       └► Store ────────► the dashboard, and Alertmanager's renewals
//
// The log says what has happened, and the [Store] what is open now.
package incident

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// Incident is one trouble of one series.
type Incident struct {
	ID     string       // of the alert that opened it
	Page   alerts.Alert // its latest alert
	Opened time.Time    // by the wall clock
}

// IDOf returns the id of the incident that an alert opens, continues or ends.
func IDOf(a alerts.Alert) string { return cmp.Or(a.Incident, a.ID) }

// NotAfter returns t, or limit if t is later or missing: a feed may have no clock,
// or one that is ahead of ours.
func NotAfter(t, limit time.Time) time.Time {
	if t.IsZero() || t.After(limit) {
		return limit
	}
	return t
}

type seriesKey struct{ watch, series string }

func keyOf(a alerts.Alert) seriesKey { return seriesKey{a.Watch, a.Series} }

// Store holds the open incidents. It is safe for concurrent use.
type Store struct {
	mu   sync.Mutex
	open map[seriesKey][]*Incident // in the order of their latest pages
}

// NewStore returns a store with no incidents.
func NewStore() *Store { return &Store{open: map[seriesKey][]*Incident{}} }

// Apply takes an alert that this process has just raised.
func (s *Store) Apply(a alerts.Alert) {
	if a.State == alerts.Event {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	in := cmp.Or(s.take(a), &Incident{ID: IDOf(a), Opened: time.Now()})
	if in.Page = a; a.State == alerts.Firing {
		s.open[keyOf(a)] = append(s.open[keyOf(a)], in)
	}
}

// take removes an alert's incident and returns it, or nil. It needs the lock.
func (s *Store) take(a alerts.Alert) *Incident {
	list := s.open[keyOf(a)]
	i := slices.IndexFunc(list, func(in *Incident) bool { return in.ID == IDOf(a) })
	if i < 0 {
		return nil
	}
	in := list[i]
	if s.open[keyOf(a)] = slices.Delete(list, i, i+1); len(list) == 1 {
		delete(s.open, keyOf(a))
	}
	return in
}

// Restore takes the firing alerts of series that this process has restored.
func (s *Store) Restore(firing []alerts.Alert) {
	for _, a := range firing {
		s.Apply(a)
	}
}

// Release says that this process no longer has a series. It resolves nothing, as
// another may go on with it.
func (s *Store) Release(watch, series string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, seriesKey{watch, series})
}

// Firing returns the latest alert of each open incident of a series, the oldest first.
func (s *Store) Firing(watch, series string) (firing []alerts.Alert) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, in := range s.open[seriesKey{watch, series}] {
		firing = append(firing, in.Page)
	}
	return firing
}

// Own returns the open incidents of this process's series, in no order.
func (s *Store) Own() (own []Incident) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, list := range s.open {
		for _, in := range list {
			own = append(own, *in)
		}
	}
	return own
}
