package incident

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

const (
	// orphanTime is how long a firing incident stays open while no process has its
	// series. It bridges a reload, a takeover and the loading of a checkpoint.
	orphanTime = time.Minute
	// closedTime is how long a closed incident is remembered, for its resolution on
	// the way to a receiver.
	closedTime = 15 * time.Minute
)

type seriesKey struct{ watch, series string }

func keyOf(a alerts.Alert) seriesKey { return seriesKey{a.Watch, a.Series} }

// Store holds the open incidents of a whole cluster. It is safe for concurrent use.
//
// It writes nothing to disk. A firing incident is in its series' checkpoint, and the
// alert log has every page with its time, so a start gets all of them back.
type Store struct {
	decisions atomic.Pointer[Decisions]
	sensors   atomic.Pointer[map[string]Sensors] // by watch

	mu       sync.Mutex
	byID     map[string]*Incident      // with those that have lately closed
	bySeries map[seriesKey][]*Incident // the open ones, in the order of their opening
	expired  time.Time                 // when that was last looked for
}

// NewStore returns a store with no incidents.
func NewStore() *Store {
	s := &Store{byID: map[string]*Incident{}, bySeries: map[seriesKey][]*Incident{}}
	s.decisions.Store(&Decisions{})
	s.SetWatches(nil)
	return s
}

// lock also ends the incidents whose time is over, at most once a second.
func (s *Store) lock() {
	s.mu.Lock()
	now := time.Now()
	if now.Sub(s.expired) < time.Second {
		return
	}
	s.expired = now
	maps.DeleteFunc(s.byID, func(_ string, in *Incident) bool {
		switch {
		case !in.Closed.IsZero():
		case in.Now.State == alerts.Event && now.Sub(in.Latest().At) > EventTime:
			s.close(in, in.Latest().At.Add(EventTime))
		case in.Now.State == alerts.Firing && !in.own && now.Sub(in.heard) > orphanTime:
			s.close(in, now)
		}
		return !in.Closed.IsZero() && now.Sub(in.Closed) > closedTime
	})
}

// open puts in an incident, in place of any with its id. It needs the lock.
func (s *Store) open(in *Incident) {
	if old := s.byID[in.ID]; old != nil {
		s.close(old, time.Now())
	}
	if s.byID[in.ID] = in; in.Closed.IsZero() {
		s.bySeries[keyOf(in.Now)] = append(s.bySeries[keyOf(in.Now)], in)
	}
}

// close needs the lock.
func (s *Store) close(in *Incident, at time.Time) {
	key := keyOf(in.Now)
	in.Closed = at
	if s.bySeries[key] = slices.DeleteFunc(s.bySeries[key], func(other *Incident) bool { return other == in }); len(s.bySeries[key]) == 0 {
		delete(s.bySeries, key)
	}
}

// find returns an alert's incident if that is open, or nil. It needs the lock.
func (s *Store) find(a alerts.Alert) *Incident {
	if in := s.byID[IDOf(a)]; in != nil && in.Closed.IsZero() {
		return in
	}
	return nil
}

// Apply takes an alert that this process has just raised.
func (s *Store) Apply(a alerts.Alert) {
	s.lock()
	defer s.mu.Unlock()
	if in := s.apply(a, time.Now()); in != nil {
		in.own, in.recalled = true, false
	}
}

// Recall takes an alert of the log, before any engine starts.
func (s *Store) Recall(a alerts.Alert, at time.Time) {
	if a.State == alerts.Event && time.Since(at) > EventTime {
		return
	}
	s.lock()
	defer s.mu.Unlock()
	if in := s.apply(a, at); in != nil {
		in.heard, in.recalled = time.Now(), a.State == alerts.Firing
	}
}

// apply returns the alert's incident, if it has one. It needs the lock.
func (s *Store) apply(a alerts.Alert, at time.Time) *Incident {
	in := s.find(a)
	switch {
	case a.State == alerts.Event && a.Historical, in == nil && Ends(a):
		return nil
	case Ends(a) && isInfo(a) && len(in.Pages) > 1:
		in.rewind(len(in.Pages) - 1)
	case Ends(a):
		s.close(in, at)
	case isInfo(a):
		return nil
	case in == nil || in.Now.Historical && !a.Historical:
		in = &Incident{ID: IDOf(a), Opened: at}
		in.add(a, at)
		s.open(in)
	case in.indexOf(a.ID) < 0: // or a replay has raised it again
		in.add(a, at)
	}
	return in
}

// Restore takes the firing alerts of series that this process has restored. Their
// engine is right where the log has got further, as it does before a crash.
func (s *Store) Restore(firing []alerts.Alert) {
	if len(firing) == 0 {
		return
	}
	s.lock()
	defer s.mu.Unlock()
	for _, a := range firing {
		// The data's own time stands in for a page that is too old to be recalled.
		if in := s.apply(a, NotAfter(a.Time, time.Now())); in != nil && in.Closed.IsZero() {
			in.rewind(in.indexOf(a.ID) + 1)
			in.own, in.recalled = true, false
		}
	}
}

// Update takes firing incidents as they now stand.
func (s *Store) Update(present []alerts.Alert) {
	s.lock()
	defer s.mu.Unlock()
	for _, a := range present {
		if in := s.find(a); in != nil && in.Now.ID == a.ID {
			in.Now = a
		}
	}
}

// Release says that this process no longer has a series. It resolves nothing, as
// another may go on with it.
func (s *Store) Release(watch, series string) {
	s.lock()
	defer s.mu.Unlock()
	for _, in := range s.bySeries[seriesKey{watch, series}] {
		in.own, in.heard = false, time.Now()
	}
}

// Merge takes what another member of the cluster says of its own incidents.
func (s *Store) Merge(theirs []Incident) {
	s.lock()
	defer s.mu.Unlock()
	for _, in := range theirs {
		if len(in.Pages) == 0 || !s.HasWatch(in.Now.Watch) {
			continue
		}
		if ours := s.byID[in.ID]; ours == nil || !ours.own {
			in.own, in.recalled, in.heard = false, false, time.Now()
			s.open(&in)
		}
	}
}

// Get returns an incident that is open, or has lately closed.
func (s *Store) Get(id string) (Incident, bool) {
	s.lock()
	defer s.mu.Unlock()
	if in := s.byID[id]; in != nil {
		return *in, true
	}
	return Incident{}, false
}

// IsOpen reports whether an incident is.
func (s *Store) IsOpen(id string) bool {
	in, ok := s.Get(id)
	return ok && in.Closed.IsZero()
}

// Firing returns the firing incidents of one of this process's series, historical
// ones included, each as it now stands.
func (s *Store) Firing(watch, series string) (firing []alerts.Alert) {
	s.lock()
	defer s.mu.Unlock()
	for _, in := range s.bySeries[seriesKey{watch, series}] {
		if in.own && in.Now.State == alerts.Firing {
			firing = append(firing, in.Now)
		}
	}
	return firing
}

// Own returns the open incidents of this process's series, in no order.
func (s *Store) Own() []Incident { return s.where(func(in *Incident) bool { return in.own }) }

// where returns those of the open incidents that are wanted, less the historical.
func (s *Store) where(wanted func(*Incident) bool) (list []Incident) {
	s.lock()
	defer s.mu.Unlock()
	for _, open := range s.bySeries {
		for _, in := range open {
			if !in.Now.Historical && wanted(in) {
				list = append(list, *in)
			}
		}
	}
	return list
}
