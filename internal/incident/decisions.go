package incident

import (
	"maps"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// DecisionsVersion is the format of [Decisions] in JSON.
const DecisionsVersion = 1

// Decisions are what people have said of incidents. They are stored as one document.
type Decisions struct {
	Version  int            `json:"version"`
	Changed  time.Time      `json:"changed"` // later in each version than in the one before
	Acks     map[string]Ack `json:"acks"`    // by the id of an incident
	Silences []Silence      `json:"silences"`
}

// Ack says that somebody has seen some pages of an incident. It says nothing of a
// later page, and so ends when the incident worsens.
type Ack struct {
	Watch string    `json:"watch"`
	Pages []string  `json:"pages"`
	At    time.Time `json:"at"`
}

// ackTime is the least time that an acknowledgement is kept, as a replay after a
// crash may open its incident again.
const ackTime = 24 * time.Hour

// Adopt takes stored decisions, unless it has later ones: a replica may be behind,
// or the bucket emptied.
func (s *Store) Adopt(d Decisions) {
	for {
		old := s.decisions.Load()
		if !d.Changed.After(old.Changed) || s.decisions.CompareAndSwap(old, &d) {
			return
		}
	}
}

// Decide returns the present decisions with a change, and without what is no longer
// needed. They come into force by [Store.Adopt], once they are stored.
func (s *Store) Decide(change func(*Decisions) error) (Decisions, error) {
	old, now := s.decisions.Load(), time.Now().UTC()
	d := Decisions{DecisionsVersion, now, map[string]Ack{}, slices.Clone(old.Silences)}
	if !now.After(old.Changed) { // another member's clock is ahead
		d.Changed = old.Changed.Add(time.Nanosecond)
	}
	maps.Copy(d.Acks, old.Acks)
	maps.DeleteFunc(d.Acks, func(id string, a Ack) bool { return now.Sub(a.At) > ackTime && s.HasWatch(a.Watch) && !s.IsOpen(id) })
	d.forgetSilences(now)
	err := change(&d)
	return d, err
}

// Acknowledge covers all that an incident has paged so far, on every axis.
func (d *Decisions) Acknowledge(sum Summary) {
	for _, in := range sum.members {
		ack := Ack{Watch: sum.Watch, At: time.Now().UTC()}
		for _, p := range in.Pages {
			ack.Pages = append(ack.Pages, p.Alert.ID)
		}
		d.Acks[in.ID] = ack
	}
}

// IsAcked reports whether a page has been acknowledged.
func (s *Store) IsAcked(page alerts.Alert) bool {
	return slices.Contains(s.decisions.Load().Acks[IDOf(page)].Pages, page.ID)
}
