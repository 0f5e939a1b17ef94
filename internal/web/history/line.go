package history

import (
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

// The lines that go with a series' samples. Each series has only those that its
// models and rules give.
const (
	Price    = iota // the values of which a forecast model sees the returns
	Forecast        // the bounds that it set on each sample
	Breach          // the samples that passed them
	Range           // the bounds of a range rule
	LegA
	LegB
	lineCount
)

// LineNames are their names in the stored history and in the pages.
var LineNames = [lineCount]string{"price", "forecast", "breach", "range", "a", "b"}

// Line is an envelope whose newest quarter keeps every sample. It may skip samples.
type Line struct{ Envelope }

func (l *Line) add(b Bucket, limit int) {
	n := len(l.Buckets)
	switch {
	case n == 0:
		l.Start = b.Seq - 1
	case b.Seq <= l.Buckets[n-1].Seq:
		return
	case n >= limit:
		l.shift = thinToFit(l, limit, l.shift)
	}
	if n = len(l.Buckets); n == cap(l.Buckets) {
		l.reserve(min(2*n+16, limit))
	}
	l.Buckets = append(l.Buckets, b)
}

// limit brings the line and its memory within so many buckets.
func (l *Line) limit(buckets int) {
	if cap(l.Buckets) > buckets {
		l.shift = thinToFit(l, buckets, l.shift)
		l.reserve(buckets)
	}
}

// lines returns the number of lines that the watch gives a series.
func (w *Watch) lines(series string) (n int) {
	if w.Forecasts {
		n += 3
	}
	_, isPair := w.Pair(series)
	if isPair {
		n += 2
	}
	if w.hasRange && (isPair || len(w.Pairs) == 0) {
		n++
	}
	return n
}

// sample takes a point that is about to enter the window.
func (r *Record) sample(seq int64, p rolling.Point) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.track.lines == 0 {
		return
	}
	l, _ := r.limits()
	add := func(line int, low, high float64) { r.track.Lines[line].add(Bucket{seq, p.Time, low, high}, l.buckets) }
	if a, b, ok := r.series.Legs(); ok {
		add(LegA, a, a)
		add(LegB, b, b)
	} else if r.Watch.Forecasts && p.Level != p.Value {
		add(Price, p.Level, p.Level)
	}
	if low, high, ok := r.series.Range(); ok {
		add(Range, low, high)
	}
	r.takeForecasts(l.buckets) // those of a hop whose estimate a silence had brought out early
}

// takeForecasts keeps what was forecast of the samples of the last hop, once.
func (r *Record) takeForecasts(limit int) {
	first, bounds := r.series.Forecasts()
	end := first + int64(len(bounds))
	if len(bounds) == 0 || end <= r.forecast {
		return
	}
	r.forecast = end
	window := r.series.Window()
	held := rolling.Range{From: min(max(first, window.Range().From), end), To: end}
	for i, value := range window.Values(held) {
		index := held.From + int64(i)
		low, high := bounds[index-first][0], bounds[index-first][1]
		if !(low < high) {
			continue
		}
		r.track.Lines[Forecast].add(Bucket{Seq: index + 1, Min: low, Max: high}, limit)
		if value < low || value > high {
			r.track.Lines[Breach].add(Bucket{Seq: index + 1, Min: value, Max: value}, limit)
		}
	}
}

// Pair returns the pair of which a series is the spread, if it is one.
func (w *Watch) Pair(series string) (engine.Pair, bool) {
	for _, p := range w.Pairs {
		if p.Name() == series {
			return p, true
		}
	}
	return engine.Pair{}, false
}
