package screen

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// LiveRows is how many rows a live series remembers: exchanges commonly send
	// the last 500 or 1,000 trades after a reconnect. FileRows is for one fit of a file.
	LiveRows, FileRows = 1024, 1 << 20

	// A row that comes late is remembered if at most this many rows are later.
	maxOvertaken = 16
	// After this many unknown rows in succession with old times, the clock has
	// started again. After this many known ones, they are no coincidence.
	convincing = 8
	// minDoubt is the share of rows in doubt that is worth a warning.
	minDoubt = 0.02
)

// Rows tells the rows that were sent again from those that are new.
type Rows struct {
	rowLog

	Next    int `cbor:"Next"`    // the row that would follow the last known one
	Known   int `cbor:"Known"`   // old rows in succession that were found
	Unknown int `cbor:"Unknown"` // and that were not

	Habits habits  `cbor:"Habits"`
	Value  float64 `cbor:"Value"` // of the latest row
	Step   int64   `cbor:"Step"`  // between the latest two times

	// Trail is a hash of the last few rows. If the one from before the clock went
	// back comes again, all the rows between had been sent before.
	Trail    uint64 `cbor:"Trail"`
	Landmark uint64 `cbor:"Landmark"`
	Retraced int64  `cbor:"Retraced"` // rows since the clock went back

	Twins  tally `cbor:"Twins"`  // kept, with the time and value of the row before
	Resent tally `cbor:"Resent"` // kept, as they were too old to be known
}

// habits count how each of the recent rows followed the one before.
type habits struct {
	Steps  int `cbor:"Steps"`  // with a later time
	Steady int `cbor:"Steady"` // of those, after about the same time as before
	Ties   int `cbor:"Ties"`   // of those, with the same value
	Shared int `cbor:"Shared"` // with the same time, and another value or id
	Twins  int `cbor:"Twins"`  // with the same time and value
	Back   int `cbor:"Back"`   // new, but with an earlier time
	// These show a clock that gives the same times again, as one that wraps does.
	Restarts int `cbor:"Restarts"`
	Clashes  int `cbor:"Clashes"` // old times with new values, where a time has had but one
}

// fade halves the counts once they are of several times the rows remembered.
func (h *habits) fade(memory int) {
	if h.Steps+h.Shared+h.Twins > 4*memory {
		*h = habits{h.Steps / 2, h.Steady / 2, h.Ties / 2, h.Shared / 2, h.Twins / 2, h.Back / 2, h.Restarts / 2, h.Clashes / 2}
	}
}

// rarelyTies says that two readings are hardly ever equal by chance.
func (h *habits) rarelyTies() bool { return h.Steps >= 12 && h.Ties*50 <= h.Steps }

// onePerTime says that a second row with a time and value cannot be a new reading.
// It can among trades, which come irregularly and often at the last price.
func (h *habits) onePerTime() bool {
	steady := h.Steady >= 3 && h.Steady*10 >= (h.Steps-1)*9
	return h.Shared == 0 && (steady || h.rarelyTies())
}

// Repeat takes a row, and reports whether it is certain to have come before. id is
// 0 if rows have none. memory is the number of rows to remember.
func (r *Rows) Repeat(at int64, value float64, id uint64, memory int, now rolling.Range) bool {
	const golden = 0x9E3779B97F4A7C15
	bits := math.Float64bits(value) ^ id*golden
	mark := uint32((bits ^ bits>>32) * golden >> 32)
	if n := len(r.Times); r.Older.Len() > 0 && (at < r.Times[n-1] || at == r.Times[n-1] && id != 0) && at <= r.Times[0] {
		r.unpack()
	}
	last, kept := len(r.Times)-1, mark
	if id == 0 && (last < 0 || at > r.Times[last]) {
		kept &= shortMark
	}
	matches := func(i int) bool { return isMark(r.Marks[i], mark, id) }
	switch {
	case last < 0:
	case at > r.Times[last]:
		r.step(at-r.Times[last], value)
	case r.Known > 0 && r.Next <= last && r.Times[r.Next] == at && matches(r.Next):
		return r.found(r.Next, id)
	case at < r.Times[last]:
		i := r.find(at, mark, id)
		if i >= 0 && (id != 0 || !r.reusesTimes(at)) {
			return r.found(i, id)
		}
		if r.late(at, mark, i >= 0) {
			return false
		}
	case id != 0 && r.find(at, mark, id) >= 0, matches(last) && r.Habits.onePerTime():
		return true
	case matches(last):
		r.Habits.Twins++
		r.Twins.add(1, now)
	default:
		r.Habits.Shared++
	}
	if r.add(at, kept, memory) {
		r.Habits.fade(memory)
	}
	r.Trail = r.Trail<<8 ^ uint64(mark) ^ uint64(at)
	r.Value, r.Known, r.Unknown = value, 0, 0
	if r.Retraced > 0 {
		r.retrace(now)
	}
	return false
}

func (r *Rows) step(step int64, value float64) {
	h := &r.Habits
	h.Steps++
	if steady(step, r.Step) {
		h.Steady++
	}
	if value == r.Value {
		h.Ties++
	}
	r.Step = step
}

// reusesTimes reports whether the clock may be going over its times again. A
// periodic signal would then give the same values too. A timer that goes back to
// its beginning has more likely wrapped than sent all its rows again.
func (r *Rows) reusesTimes(at int64) bool {
	const year = 365 * 24 * time.Hour // a smaller time is no date
	wrapped := at < int64(year) && at <= r.Times[0] && len(r.Times) > maxOvertaken
	if wrapped {
		r.Habits.Restarts++
	}
	return r.Habits.Restarts > 0 || r.Habits.Clashes > 0
}

// found takes a row that matches an old one. Where new rows come with old times
// too, a rounded value may match by chance.
func (r *Rows) found(i int, id uint64) (certain bool) {
	r.Next, r.Known, r.Unknown = i+1, r.Known+1, 0
	return id != 0 || r.Habits.Back == 0 || r.Habits.rarelyTies() || r.Known >= convincing
}

// late takes a new row with an old time. It returns false if the clock has started
// again, and the row is the first of those to remember.
func (r *Rows) late(at int64, mark uint32, matches bool) bool {
	r.Habits.Back++
	_, timeIsOld := slices.BinarySearch(r.Times, at)
	if timeIsOld && !matches && r.Habits.Shared == 0 {
		r.Habits.Clashes++
	}
	r.Known, r.Unknown = 0, r.Unknown+1
	if r.Unknown >= convincing {
		r.rowLog = rowLog{}
		r.Habits.Restarts++
		r.Landmark, r.Retraced = r.Trail, convincing-1
		return false
	}
	if i := r.after(at); !matches && i > 0 && len(r.Times)-i <= maxOvertaken {
		r.Times, r.Marks = slices.Insert(r.Times, i, at), slices.Insert(r.Marks, i, mark)
	}
	return true
}

func (r *Rows) retrace(now rolling.Range) {
	if r.Retraced++; r.Trail == r.Landmark && r.Habits.Clashes == 0 {
		r.Resent.add(r.Retraced, now)
		r.Retraced = 0
	}
}

// Check returns an error for a stored state that Repeat could not go on from.
func (r *Rows) Check() error {
	if !r.valid() || r.Next < 0 {
		return errors.New("the remembered rows are damaged")
	}
	return nil
}

// Append appends the finding that stands for a window, if there is one. barred says
// that the rows go into bars, to which a twin makes no difference.
func (r *Rows) Append(dst []Finding, now rolling.Range, barred bool) []Finding {
	if r.Resent.rate(now) > 0 {
		return append(dst, Finding{
			Code: Repeats, SparesForecasts: true, Spoils: "rows were sent again, and count twice",
			Message: fmt.Sprintf("%d rows seem to have come a second time, but could not be told from new ones: "+
				"have the source send at most %d again, with an id",
				r.Resent.Count, LiveRows),
		})
	}
	if barred || r.Twins.rate(now) == 0 {
		return dst
	}
	// A coarse clock and a coarse step make some twins by chance.
	h := &r.Habits
	rows, pairs := float64(h.Steps+h.Shared+h.Twins), float64(h.Shared+h.Twins)
	byChance := pairs * float64(h.Ties) / float64(max(h.Steps, 1))
	spread := math.Sqrt(byChance * (1 + pairs/float64(max(h.Steps, 1))))
	if float64(h.Twins)-byChance < max(minDoubt*rows, 4*spread, convincing) {
		return dst
	}
	return append(dst, Finding{Code: Repeats, Message: fmt.Sprintf(
		"%s of the rows have the time and value of the row before, and are kept as they may be separate trades: "+
			"to drop only those sent twice, name a field such as a trade id with id, or --id-column", percent(float64(h.Twins)/rows))})
}
