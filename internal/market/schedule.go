package market

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

// Factor implements [rolling.Adjuster]. A dividend that is not below the price is a
// mistake, and counts for nothing.
func (s *Schedule) Factor(earlier rolling.Reading, later int64) float64 {
	factor := 1.0
	i, _ := slices.BinarySearchFunc(s.actions, earlier.Time+1, func(a action, at int64) int { return cmp.Compare(a.at, at) })
	for ; i < len(s.actions) && s.actions[i].at <= later; i++ {
		a := s.actions[i]
		factor *= a.split
		if price := earlier.Value / factor; a.dividend < price {
			factor *= price / (price - a.dividend)
		}
	}
	return factor
}

// Adjuster returns the schedule as one, or nil if it has nothing to adjust.
func (s *Schedule) Adjuster() rolling.Adjuster {
	if s == nil || len(s.actions) == 0 {
		return nil
	}
	return s
}

const (
	// longestHoliday bounds the search for the next session, in days.
	longestHoliday = 31
	// usualNight follows a close if the calendar lists only the unusual days.
	usualNight = 18 * time.Hour
)

// Reopening returns the time at which the market next opens, if the bar that has a given
// time is the last of its session. It is 0 for any other bar. known is false if the
// calendar has no hours for that time.
//
// A bar may be stamped with its end or its start, so one within a step of the close is
// the last unless stampsEnd.
func (s *Schedule) Reopening(at int64, step time.Duration, stampsEnd bool) (opens int64, known bool) {
	if s == nil {
		return 0, false
	}
	now, lastBar := time.Unix(0, at).In(s.zone), false
	closesBy, tomorrow := now.Add(step), now.Add(usualNight)
	if stampsEnd {
		closesBy = now
	}
	for day := -1; day <= longestHoliday; day++ {
		for opening, closing := range s.sessions(now, day) {
			switch {
			case !now.Before(opening) && !now.After(closing):
				if known, lastBar = true, !closing.After(closesBy); !lastBar {
					return 0, true
				}
			case opening.After(now) && lastBar && len(s.weekly) == 0:
				return tomorrow.UnixNano(), true
			case opening.After(now) && lastBar && opening.After(closesBy):
				return opening.UnixNano(), true
			case opening.After(now):
				return 0, known
			}
		}
	}
	if lastBar {
		return tomorrow.UnixNano(), true
	}
	return 0, known
}

// Closes reports whether a session of the calendar ends at a time.
func (s *Schedule) Closes(at int64) bool {
	now := time.Unix(0, at).In(s.zone)
	for day := -1; day <= 0; day++ {
		for _, closing := range s.sessions(now, day) {
			if closing.Equal(now) {
				return true
			}
		}
	}
	return false
}

// sessions yields the opening and closing times of the day that is so many after a time's.
func (s *Schedule) sessions(from time.Time, days int) iter.Seq2[time.Time, time.Time] {
	year, month, day := from.Date()
	at := func(minutes int) time.Time { return time.Date(year, month, day+days, 0, minutes, 0, 0, s.zone) }
	return func(yield func(time.Time, time.Time) bool) {
		hours, special := s.dates[at(0).Unix()]
		if !special {
			hours = s.weekly[at(0).Weekday()]
		}
		for _, h := range hours {
			if !yield(at(h.open), at(h.close)) {
				return
			}
		}
	}
}
