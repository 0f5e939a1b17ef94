package samples

import (
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// A series holds usualReadings, which fill the default window. A fast one holds up
	// to mostReadings, to span leastSpan, which is a machine's snapshot, or leastBars,
	// which is the longest move that a shock tells of.
	usualReadings, mostReadings = 1 << 11, 1 << 16
	leastSpan, leastBars        = 2 * time.Second, 30
	// watchReadings, 32 MiB of them, are shared by a watch's series, down to fewestReadings each.
	watchReadings, fewestReadings = 2 << 20, 64

	// An alert gets a quarter as many readings after it as before, if they come within afterTime.
	afterShare, afterTime = 4, time.Hour
	// mostOpen bounds the alerts of one series that are still getting readings.
	mostOpen = 4
)

// Recorder follows one engine, on its goroutine.
type Recorder struct {
	keeper  *Keeper
	watch   string
	span    time.Duration
	count   *engine.SeriesCount
	derived map[string]bool
	size    func(int, time.Duration) int // ringSize, bound once

	tracks map[string]*track
	open   map[*track]bool // those with open captures
	latest *track          // spares a look-up for each reading of a block
}

// track is what is recorded of one series.
type track struct {
	ring
	series   *engine.Series
	captures []*capture // still getting readings
	learning bool       // its baseline is being learnt, so a new healthy snapshot is due
	offered  bool       // the keeper has been given one
}

// capture is the readings around one alert.
type capture struct {
	item     *item
	readings []rolling.Reading // only ever appended to, as the keeper shares them
	complete int               // their number in the end
	began    time.Time
	kept     int       // how many the keeper has had
	due      time.Time // when to give it more
}

// NewRecorder returns one for an engine whose config has its SeriesCount.
func (k *Keeper) NewRecorder(cfg engine.Config) *Recorder {
	r := &Recorder{
		keeper: k, watch: cfg.Name, span: max(leastSpan, leastBars*cfg.Bar), count: cfg.SeriesCount,
		derived: map[string]bool{}, tracks: map[string]*track{}, open: map[*track]bool{}, latest: &track{},
	}
	for _, d := range cfg.Derived() {
		r.derived[d.Name] = true
	}
	r.size = r.ringSize
	return r
}

// Sink returns what the recorder has to hear.
func (r *Recorder) Sink() engine.Sink {
	sink := engine.Sink{Added: r.added, Removed: r.removed, Reading: r.reading, Alert: r.alert, Estimate: r.estimate}
	if len(r.derived) > 0 { // such a series has no raw readings but its own values
		sink.Sample = func(s *engine.Series, _ int64, p rolling.Point) {
			if r.derived[s.Name()] {
				r.reading(s, rolling.Reading{Time: p.Time, Value: p.Level})
			}
		}
	}
	return sink
}

func (r *Recorder) ringSize(n int, span time.Duration) int {
	limit := min(max(watchReadings/max(r.count.Len(), 1), fewestReadings), mostReadings)
	if n < usualReadings || span < r.span {
		n = max(2*n, fewestReadings)
	}
	return min(n, limit)
}

func (r *Recorder) added(s *engine.Series) {
	r.tracks[s.Name()] = &track{series: s, learning: s.Latest() == nil || s.Latest().Health == alerts.Learning}
}

func (r *Recorder) removed(s *engine.Series) {
	r.finish(r.tracks[s.Name()], func(*capture) bool { return true })
	delete(r.tracks, s.Name())
	r.latest = &track{}
}

func (r *Recorder) reading(s *engine.Series, reading rolling.Reading) {
	if r.latest.series != s {
		r.latest = r.tracks[s.Name()]
	}
	t := r.latest
	if t.add(reading, r.size); len(t.captures) == 0 {
		return
	}
	for _, c := range t.captures {
		c.readings = append(c.readings, reading)
	}
	r.finish(t, func(c *capture) bool { return len(c.readings) >= c.complete })
}

// alert has the readings so far kept at once, so that they are there for the page.
func (r *Recorder) alert(a alerts.Alert) {
	t := r.tracks[a.Series]
	if t == nil || len(t.readings) == 0 {
		return
	}
	before, now := t.copy(), time.Now()
	c := &capture{
		item: &item{archive: r.keeper.ofAlerts, key: a.ID}, readings: before,
		complete: len(before) + max(len(before), fewestReadings)/afterShare, began: now,
	}
	r.keep(c, now)
	if t.captures, r.open[t] = append(t.captures, c), true; len(t.captures) > mostOpen {
		oldest := t.captures[0]
		r.finish(t, func(c *capture) bool { return c == oldest })
	}
}

// keep gives the keeper a capture that has grown. The pauses between such times double.
func (r *Recorder) keep(c *capture, now time.Time) {
	if len(c.readings) > c.kept {
		r.keeper.put(c.item, c.readings)
		c.kept, c.due = len(c.readings), now.Add(now.Sub(c.began))
	}
}

// finish keeps a series' captures that are over for the last time.
func (r *Recorder) finish(t *track, over func(*capture) bool) {
	t.captures = slices.DeleteFunc(t.captures, func(c *capture) bool {
		ends := over(c)
		if ends {
			r.keep(c, time.Now())
		}
		return ends
	})
	if len(t.captures) == 0 {
		delete(r.open, t)
	}
}

// Advance passes the wall time in, about once a second.
func (r *Recorder) Advance(now time.Time) {
	for t := range r.open {
		for _, c := range t.captures {
			if now.After(c.due) {
				r.keep(c, now)
			}
		}
		r.finish(t, func(c *capture) bool { return now.Sub(c.began) > afterTime })
	}
}

// estimate takes the healthy snapshot: the first after a baseline has been learnt. A
// machine that had its baseline already gets one only if none is stored.
func (r *Recorder) estimate(e *engine.Estimate) {
	if e.Health != alerts.Learning && e.Health != alerts.Healthy {
		return
	}
	t := r.tracks[e.Series]
	if e.Health == alerts.Learning {
		t.learning = true
		return
	}
	if t.offered && !t.learning {
		return
	}
	// The next snapshot may have begun.
	readings := slices.DeleteFunc(t.copy(), func(r rolling.Reading) bool { return r.Time > e.Time.UnixNano() })
	if len(readings) < e.N && len(t.readings) < r.size(len(t.readings), 0) {
		return // a restart has cut this one short
	}
	r.keeper.put(&item{archive: r.keeper.healthy, key: seriesKey(r.watch, e.Series), replaces: t.learning}, readings[max(len(readings)-e.N, 0):])
	t.learning, t.offered = false, true
}
