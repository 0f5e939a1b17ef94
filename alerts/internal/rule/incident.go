package rule

import "time"

// Incident is the state of a rule that opens and resolves incidents. A tracker
// embeds it. It is inactive while Open is nil and Streak is 0, pending while
// Open is nil and Streak counts, and firing while Open is set.
type Incident struct {
	Streak    int      `cbor:"Streak"`    // estimates in a row that speak for leaving the state
	Since     Position `cbor:"Since"`     // the first of them
	Open      *Alert   `cbor:"Open"`      // the latest alert of the open incident
	Incidents int64    `cbor:"Incidents"` // how many there have been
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

// State returns c, by which the monitor finds it in the tracker that embeds it.
func (c *Incident) State() *Incident { return c }

// Fire opens an incident of the rule with the given key.
func (s *Series) Fire(c *Incident, key string, a Alert) {
	c.Incidents++
	a.State, a.ID = Firing, s.ID(key, c.Incidents)
	a.Incident = a.ID
	c.Open, c.Streak = &a, 0
	s.Raise(a)
}

// Escalate goes on with the open incident under a, which has a higher severity.
func (s *Series) Escalate(c *Incident, a Alert) {
	a.State, a.ID = Firing, digest(c.Open.ID, a.Severity)
	a.Incident = c.Open.Incident
	c.Open, c.Streak = &a, 0
	s.Raise(a)
}

// Resolve ends the open incident with a.
func (s *Series) Resolve(c *Incident, a Alert) {
	a.State, a.ID = Resolved, digest(c.Open.ID, Resolved)
	a.Incident = c.Open.Incident
	a.ChangeSeq, a.ChangeTime = c.Open.ChangeSeq, c.Open.ChangeTime
	c.Open, c.Streak = nil, 0
	s.Raise(a)
}

// Abandon ends an incident that nothing will follow up, at the latest sample.
func (s *Series) Abandon(c *Incident, why string) { s.AbandonAt(c, s.TimeOf(s.Last), why) }

// AbandonAt is [Series.Abandon] at a given time.
func (s *Series) AbandonAt(c *Incident, at time.Time, why string) {
	a := *c.Open
	a.Seq, a.Value = s.Last.Seq, nil
	if at.After(a.Time) {
		a.Time = at
	}
	a.Message = s.Name + ": " + a.Rule + " incident closed, as " + why
	s.Resolve(c, a)
}

// GoLive raises once more an incident that past data opened, for the receivers.
func (s *Series) GoLive(c *Incident) {
	a := *c.Open
	a.ID, a.Historical = digest(a.ID, "live"), false
	a.Message += " (still open when live data began)"
	c.Open = &a
	s.Raise(a)
}
