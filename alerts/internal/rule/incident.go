package rule

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Incident is the state of a rule that opens and resolves incidents. A tracker
// embeds it. It is inactive while Open is nil and Streak is 0, pending while
// Open is nil and Streak counts, and firing while Open is set.
type Incident struct {
	Streak    int      `cbor:"Streak"`    // estimates in a row that speak for leaving the state
	Since     Position `cbor:"Since"`     // the first of them
	Open      *Alert   `cbor:"Open"`      // the latest alert of the open incident
	Incidents int64    `cbor:"Incidents"` // how many there have been

	Now   *Alert   `cbor:"Now,omitempty"`   // how it stands, if that is newer than Open
	Signs []string `cbor:"Signs,omitempty"` // those that have been paged for
}

// Count notes an estimate, and reports whether it speaks for leaving the state.
func (c *Incident) Count(breached bool, at Position) bool {
	if breached == (c.Open != nil) {
		c.Streak = 0
		return false
	}
	if c.Streak == 0 {
		c.Since = at
	}
	c.Streak++
	return true
}

// EachIncident yields c. The monitor calls it on the tracker that embeds c, and a
// tracker with several incidents defines its own.
func (c *Incident) EachIncident(yield func(*Incident) bool) { yield(c) }

// Current returns the open incident as it stands, under the ID of its latest alert.
func (c *Incident) Current() Alert { return *cmp.Or(c.Now, c.Open) }

// Paging is how a rule's incidents page.
type Paging struct {
	Key string // of the check
	// Growth is how many times its size at its last page an incident must reach to page
	// again, and CriticalGrowth the same once it is critical. Each is 2 by default.
	Growth, CriticalGrowth float64
	// Events makes its alerts events. Such an incident ends by [Incident.Close].
	Events bool
}

// defaultGrowth is clearly worse by anyone's measure, and keeps a long slide to a few pages.
const defaultGrowth = 2

// Report takes the trouble as it stands now, and is called for as long as it lasts. a
// has its size, and the least severity that it deserves. signs name what is wrong.
//
// It opens an incident if none is open. An open one pages again, with a higher severity
// where one is left, if it has grown clearly worse or has a new sign. Otherwise it only
// takes on the new size and message. Report returns whether it raised an alert.
func (s *Series) Report(c *Incident, how Paging, a Alert, signs ...string) (paged bool) {
	if a.State, a.Size = Firing, min(a.Size, math.MaxFloat64); how.Events {
		a.State = Event
	}
	if !(a.Size > 0) {
		a.Size = 1
	}
	if c.Open == nil {
		c.Incidents++
		a.ID = s.ID(how.Key, c.Incidents)
		if !how.Events {
			a.Incident = a.ID
		}
		c.Signs, c.Streak = nil, 0
		s.page(c, a, signs)
		return true
	}
	if c.Open.Size == 0 { // an earlier release paged for it, and kept neither
		c.Open.Size, c.Open.Severity, c.Signs = a.Size, cmp.Or(c.Open.Severity, a.Severity), slices.Clone(signs)
	}
	if !c.IsWorse(how, &a, signs) {
		c.Follow(a)
		return false
	}
	c.join(&a)
	a.Severity = Graver(a.Severity, Higher(c.Open.Severity))
	a.ID = digest(c.Open.ID, a.Severity)
	s.page(c, a, signs)
	return true
}

// Follow takes the trouble of an open incident as it stands now, and does not page.
func (c *Incident) Follow(a Alert) {
	c.join(&a)
	a.ID, a.State, a.Severity, a.Historical = c.Open.ID, c.Open.State, c.Open.Severity, c.Open.Historical
	c.Now = &a
}

// join makes an alert one of the open incident's.
func (c *Incident) join(a *Alert) {
	a.Incident, a.ChangeSeq, a.ChangeTime = cmp.Or(c.Open.Incident, c.Open.ID), c.Open.ChangeSeq, c.Open.ChangeTime
}

// IsWorse reports whether [Series.Report] would have the open incident page again.
func (c *Incident) IsWorse(how Paging, a *Alert, signs []string) bool {
	growth := how.Growth
	if c.Open.Severity == Critical {
		growth = how.CriticalGrowth
	}
	return a.Size >= cmp.Or(growth, defaultGrowth)*c.Open.Size ||
		Graver(c.Open.Severity, a.Severity) != c.Open.Severity ||
		slices.ContainsFunc(signs, func(sign string) bool { return !slices.Contains(c.Signs, sign) })
}

func (s *Series) page(c *Incident, a Alert, signs []string) {
	c.Signs = slices.Compact(slices.Sorted(slices.Values(append(c.Signs, signs...))))
	c.Open, c.Now = &a, nil
	s.Raise(a)
}

// Close ends an incident without an alert, as suits one of events.
func (c *Incident) Close() { c.Open, c.Now, c.Signs, c.Streak = nil, nil, nil, 0 }

// Resolve ends the open incident with a. That takes its severity, so that whoever heard
// of the incident hears of its end.
func (s *Series) Resolve(c *Incident, a Alert) {
	a.State, a.ID = Resolved, digest(c.Open.Incident, Resolved)
	a.Incident, a.Severity = c.Open.Incident, cmp.Or(c.Open.Severity, a.Severity)
	a.ChangeSeq, a.ChangeTime = c.Open.ChangeSeq, c.Open.ChangeTime
	c.Close()
	s.Raise(a)
}

// Abandon ends an incident that nothing will follow up, at the latest sample.
func (s *Series) Abandon(c *Incident, why string) { s.AbandonAt(c, s.TimeOf(s.Last), why) }

// AbandonAt is [Series.Abandon] at a given time.
func (s *Series) AbandonAt(c *Incident, at time.Time, why string) {
	if c.Open.State == Event {
		c.Close()
		return
	}
	a := *c.Open
	a.Seq, a.Value, a.Size, a.Quantities = s.Last.Seq, nil, 0, nil
	if at.After(a.Time) {
		a.Time = at
	}
	a.Message = s.Name + ": " + a.Rule + " incident closed, as " + why
	s.Resolve(c, a)
}

// GoLive takes an incident that past data opened, so that it mutes no live one. One of
// events is over. Any other is raised once more as it stands, for the receivers.
func (s *Series) GoLive(c *Incident) {
	if c.Open.State == Event {
		c.Close()
		return
	}
	a := c.Current()
	a.ID, a.Historical = digest(a.ID, "live"), false
	a.Message += " (still open when live data began)"
	s.page(c, a, nil)
}
