package incident

import (
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// RecentTime is how far back a receiver's alerts are sent again when its place is lost.
const RecentTime = 24 * time.Hour

// Due is an open incident that a receiver should hear of, though no alert was raised.
type Due struct {
	Alert    alerts.Alert // as it stands now
	At       time.Time    // when it fell due, which tells one time from the next
	Reminder int          // its number since the latest page; 0 if it is no reminder
}

// DueQuery describes a receiver.
type DueQuery struct {
	After    time.Time       // it has had all that fell due up to this time
	Repeat   time.Duration   // between reminders; 0 for none
	Lost     time.Time       // when its place in the log was found lost, if it was
	Withheld map[string]bool // the incidents whose pages it knows that it has not had
	OwnOnly  bool            // each member delivers its own
}

// Due returns the incidents that have fallen due, the worst first: for a reminder,
// because their silence has ended, or because a page may have been lost.
//
// Each time follows from the stored times of pages and silences alone. So a receiver
// need store only [DueQuery.After], and any member can go on from there.
func (s *Store) Due(q DueQuery) (list []Due) {
	now := time.Now()
	ended := slices.DeleteFunc(slices.Clone(s.decisions.Load().Silences), func(silence Silence) bool {
		return silence.Until.After(now) || q.Repeat == 0 && !silence.Until.After(q.After)
	})
	if len(ended) == 0 && q.Repeat == 0 && !q.Lost.After(q.After) && len(q.Withheld) == 0 {
		return nil
	}
	for _, in := range s.where(func(in *Incident) bool { return in.own || !in.recalled && !q.OwnOnly }) {
		if due := s.lastDue(in, q, ended, now); due.At.After(q.After) && !s.Silences(in.Now) {
			list = append(list, due)
		}
	}
	slices.SortFunc(list, func(a, b Due) int { return WorstFirst(a.Alert, b.Alert) })
	return list
}

// lastDue returns the latest time at which an incident fell due, or no time.
func (s *Store) lastDue(in Incident, q DueQuery, ended []Silence, now time.Time) Due {
	due, paged, acked := Due{Alert: in.Now}, in.Latest().At, s.IsAcked(in.Now)
	fallsDue := func(at time.Time) {
		if at.After(due.At) && at.After(paged) {
			due.At = at
		}
	}
	for _, silence := range ended {
		// A page that was delivered and acknowledged before the silence is no news.
		if s.Covers(silence, in.Now.Watch, in.Now.Series) && (!acked || paged.After(silence.Since)) {
			fallsDue(silence.Until)
		}
	}
	if paged.Before(q.Lost.Add(-RecentTime)) && !acked { // the log has the later ones
		fallsDue(q.Lost)
	}
	if q.Withheld[in.ID] {
		return Due{Alert: in.Now, At: now}
	}
	from := due.At
	if from.IsZero() {
		from = paged
	}
	if q.Repeat > 0 && !acked && now.Sub(from) >= q.Repeat {
		periods := now.Sub(from) / q.Repeat
		due.At, due.Reminder = from.Add(periods*q.Repeat), int(periods)
	}
	return due
}
