package publish

import "time"

// pacer spaces rows as their times do. Each is due at a time counted from the
// start, so that oversleeping does not add up.
type pacer struct {
	speed   float64
	start   time.Time
	latest  int64   // the latest time so far
	late    int     // the rows in a row that were before it
	elapsed float64 // nanoseconds of the file's time since the start
}

// delay returns how long a row has to wait. A step back in time takes none.
func (p *pacer) delay(rowTime int64, now time.Time) time.Duration {
	if p.start.IsZero() {
		p.start, p.latest = now, rowTime
	}
	// A late row or two must not move the clock, but a clock that was reset is followed.
	if rowTime >= p.latest {
		p.elapsed += float64(uint64(rowTime - p.latest))
		p.latest, p.late = rowTime, 0
	} else if p.late++; p.late > 3 {
		p.latest, p.late = rowTime, 0
	}
	return time.Duration(min(p.elapsed/p.speed, 1<<62)) - now.Sub(p.start)
}
