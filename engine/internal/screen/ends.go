package screen

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// endLevels is the number of distinct values that are kept at each end. The
	// outer half can be sentinels, and the rest show what lies next to them.
	endLevels = 16
	// An end that has found nothing starts afresh after this many readings, so that
	// old extremes do not crowd out a new fault.
	endEpoch = 4096

	// A value keeps coming if the series has moved to it minVisits times, or has
	// stayed on it for minStay readings and then gone back.
	minVisits, minStay = 3, 10
	// A value within this share of the readings' level is no code, but a round
	// number that draws them, as it does prices.
	minCodeOffset = 0.01
	// clipLevels is the least number of distinct values in which a pile can be told
	// from the commonest of a few states.
	clipLevels = 8
	// pileRivals is the number of its inner neighbours that a pile must outnumber.
	pileRivals = 3
	// pileVisits is how often the series must have come to it.
	pileVisits = 5
)

// Ends counts a series' highest and lowest readings, which is where both an error
// code and the limit of a sensor show.
type Ends struct {
	High     end     `cbor:"High"`
	Low      end     `cbor:"Low"` // of the negated readings
	Readings int64   `cbor:"Readings"`
	Previous float64 `cbor:"Previous"`
}

type end struct {
	Levels []level `cbor:"Levels"` // the highest values, highest first
	Since  int64   `cbor:"Since"`  // the readings that came before they were counted
}

type level struct {
	_      struct{} `cbor:",toarray"`
	Value  float64  `cbor:"Value"`
	Count  int64    `cbor:"Count"`
	Visits int64    `cbor:"Visits"` // the times that it followed another value
	Leaps  float64  `cbor:"Leaps"`  // the sum of its distances from those values
	Last   int64    `cbor:"Last"`
}

// Add takes a reading, before bars and transforms. now is the series' window.
func (e *Ends) Add(x float64, now rolling.Range) {
	if e.Readings == 0 {
		e.Previous = x
	} else if e.Readings%endEpoch == 0 {
		e.renew(now)
	}
	if e.High.reaches(x) {
		e.High.add(x, math.Abs(x-e.Previous), now.To)
	}
	if e.Low.reaches(-x) {
		e.Low.add(-x, math.Abs(x-e.Previous), now.To)
	}
	e.Readings++
	e.Previous = x
}

func (e *end) reaches(x float64) bool {
	return len(e.Levels) < endLevels || x >= e.Levels[endLevels-1].Value
}

func (e *end) add(x float64, leap float64, index int64) {
	at := 0
	for at < len(e.Levels) && e.Levels[at].Value > x {
		at++
	}
	if at == len(e.Levels) || e.Levels[at].Value != x {
		e.Levels = slices.Insert(e.Levels[:min(len(e.Levels), endLevels-1)], at, level{Value: x, Count: 1, Visits: 1, Leaps: leap, Last: index})
		return
	}
	l := &e.Levels[at]
	l.Count, l.Last = l.Count+1, index
	if leap > 0 {
		l.Visits, l.Leaps = l.Visits+1, l.Leaps+leap
	}
}

// renew empties an end, unless it has a finding or the beginning of one. It clears
// the outliers from around sentinels, which they would in time push out.
func (e *Ends) renew(now rolling.Range) {
	for _, v := range e.views() {
		sentinels, limit := v.judge(now)
		repeating := len(v.Levels) > 0 && v.Levels[0].Visits > 1 && v.Levels[0].Last >= now.From
		switch {
		case limit != nil:
		case sentinels != nil:
			var outer []level
			for _, l := range sentinels {
				outer = append(outer, *l)
			}
			v.Levels = slices.Replace(v.Levels, 0, len(v.Levels)/2, outer...)
		case !repeating:
			v.Levels, v.Since = v.Levels[:0], e.Readings
		}
	}
}

// view is one end, with what it needs to know of the whole.
type view struct {
	*end
	sign     float64 // turns its values back into readings
	centre   float64
	previous float64
}

func (e *Ends) views() [2]view {
	centre := e.High.middle()/2 - e.Low.middle()/2
	return [2]view{{&e.Low, -1, -centre, -e.Previous}, {&e.High, 1, centre, e.Previous}}
}

// middle returns a value that is further in than any sentinel.
func (e *end) middle() float64 {
	if len(e.Levels) == 0 {
		return 0
	}
	return e.Levels[len(e.Levels)/2].Value
}

// judge returns the end's sentinels, and the level at which it is clipped or nil.
func (v *view) judge(now rolling.Range) (sentinels []*level, limit *level) {
	outermost := true // of the levels that are readings
	for i := range len(v.Levels) / 2 {
		l := &v.Levels[i]
		switch present := l.Last >= now.From; {
		case v.isSentinel(i, outermost):
			if present {
				sentinels = append(sentinels, l)
			}
			continue
		case outermost && present && len(v.Levels) >= clipLevels && v.isPile(i):
			limit = l
		}
		outermost = false
	}
	return sentinels, limit
}

// isPile reports whether a level has far more readings than those next to it. The
// ends of a rounded sine wave have up to 2.4 times as many, and chance adds to that.
func (v *view) isPile(i int) bool {
	rival := 0.0
	for _, l := range v.Levels[i+1 : min(i+1+pileRivals, len(v.Levels))] {
		rival = max(rival, float64(l.Count))
	}
	return v.Levels[i].Visits >= pileVisits && float64(v.Levels[i].Count) >= 2.5*rival+3*math.Sqrt(rival)+1
}

// isSentinel reports whether a level keeps coming, and lies apart from the rest.
// A clipped tail does not: it has at least as many readings in the outer half of
// the way to its limit as on the limit, and a third as many in the outer quarter.
func (v *view) isSentinel(i int, outermost bool) bool {
	l := &v.Levels[i]
	distance := l.Value - v.centre
	wentBack := l.Count >= minStay && l.Value-v.previous > distance/2
	if l.Visits < minVisits && !wentBack || distance < minCodeOffset*math.Abs(v.centre) || !v.beyondRounding(l, distance) {
		return false
	}
	// Skewed data has an edge, as durations have at 0, and a code such as −1 lies just past it.
	pile, next, last := l.Count >= minStay && v.isPile(i), v.Levels[i+1].Value, v.Levels[len(v.Levels)-1].Value
	if pile && len(v.Levels) == endLevels && l.Value-next > 5*(next-last) {
		return true
	}
	if l.Leaps < float64(l.Visits)*distance/2 {
		return false // the series wanders there, and does not leap
	}
	// A lone neighbour that keeps coming is a second code, such as −128 beside −127.
	if levels, count := v.near(i, distance/2); count <= l.Count/8 || levels == 1 && count >= minVisits {
		return true
	}
	crowd := l.Count / 8
	if !outermost {
		crowd = l.Count / 2 // it cannot be a limit
	}
	_, count := v.near(i, distance/4)
	return pile && count <= min(crowd, endLevels)
}

// beyondRounding reports whether a level is too many steps out to repeat by chance.
func (v *view) beyondRounding(l *level, distance float64) bool {
	const minSteps, maxChance = 8, 1e-4
	step := math.Inf(1)
	for i := 1; i < len(v.Levels); i++ {
		step = min(step, v.Levels[i-1].Value-v.Levels[i].Value)
	}
	return distance >= minSteps*step && math.Pow(step/distance, float64(l.Count-1)) < maxChance
}

// near counts the other levels and readings within reach of a level. Where the
// levels do not go that far in, there are too many to count.
func (v *view) near(i int, reach float64) (levels int, count int64) {
	value := v.Levels[i].Value
	if value-v.Levels[len(v.Levels)-1].Value <= reach {
		return endLevels, math.MaxInt64
	}
	for j, l := range v.Levels {
		if j != i && math.Abs(l.Value-value) <= reach {
			levels, count = levels+1, count+l.Count
		}
	}
	return levels, count
}

// Extremes are the faults at the ends of the readings that are in a window.
type Extremes struct {
	Sentinels               []float64
	Clip                    model.Clip
	sentinelShare, clipping float64
}

// Review returns the faults that stand for a window.
func (e *Ends) Review(now rolling.Range) (found Extremes) {
	for _, v := range e.views() {
		sentinels, limit := v.judge(now)
		readings := float64(e.Readings - v.Since)
		for _, l := range sentinels {
			found.Sentinels = append(found.Sentinels, v.sign*l.Value)
			found.sentinelShare += float64(l.Count) / readings
		}
		if limit == nil {
			continue
		}
		if found.clipping += float64(limit.Count) / readings; v.sign < 0 {
			found.Clip.Low, found.Clip.HasLow = -limit.Value, true
		} else {
			found.Clip.High, found.Clip.HasHigh = limit.Value, true
		}
	}
	return found
}

// Explains reports whether a value is a sentinel or a limit.
func (x *Extremes) Explains(value float64) bool {
	return slices.Contains(x.Sentinels, value) || x.Clip.Side(value) != 0
}

// Append appends the findings. censored says that the models were given the limits.
func (x *Extremes) Append(dst []Finding, censored bool) []Finding {
	if len(x.Sentinels) > 0 {
		codes := make([]string, len(x.Sentinels))
		for i, value := range x.Sentinels {
			codes[i] = exact(value)
		}
		dst = append(dst, Finding{
			Code: Sentinel, Spoils: "an error code is among the values",
			Message: fmt.Sprintf("%s of the readings are exactly %s, far from the rest: if that means \"no reading\", set ignore = [%s], or --ignore=%s",
				percent(x.sentinelShare), strings.Join(codes, " or "), strings.Join(codes, ", "), strings.Join(codes, ",")),
		})
	}
	if !x.Clip.Any() {
		return dst
	}
	var limits []string
	if x.Clip.HasLow {
		limits = append(limits, exact(x.Clip.Low))
	}
	if x.Clip.HasHigh {
		limits = append(limits, exact(x.Clip.High))
	}
	f := Finding{Code: Clipped, Message: fmt.Sprintf("%s of the readings pile up at %s, with none beyond: widen the sensor's range, or set ignore if that is an error code",
		percent(x.clipping), strings.Join(limits, " and "))}
	if !censored {
		f.Spoils = "the readings are clipped, which no fit can allow for after a transform"
	}
	return append(dst, f)
}
