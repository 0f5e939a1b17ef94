package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// baseline is the obvious detector: a band around a rolling statistic that
// falls as tails grow heavier. It has the advantage of a band set on millions of
// samples of the very law before the change.
type baseline struct {
	name      string
	window    int
	statistic func(window []float64) float64
}

const baselineHop = 100

func baselines() []baseline {
	alpha := func(window []float64) float64 {
		fit, err := stable.Fit(window, stable.Rounding{})
		if err != nil {
			return math.NaN()
		}
		return fit.Alpha
	}
	kurtosis := func(window []float64) float64 { return -stat.ExKurtosis(window, nil) }
	return []baseline{
		{"rolling α, window 500", 500, alpha},
		{"rolling α, window 2000", 2000, alpha},
		{"rolling kurtosis, window 500", 500, kurtosis},
	}
}

// track returns the statistic of a first full window, and at each hop of n more
// samples.
func (b baseline) track(next feed, n int) (track []float64) {
	values := make([]float64, b.window+n)
	for i := range values {
		values[i] = next()
	}
	for end := b.window; end <= len(values); end += baselineHop {
		track = append(track, b.statistic(values[end-b.window:end]))
	}
	return track
}

// floor returns the level below which a track dips so many times. Dips less
// than a window apart are one alarm.
func (b baseline) floor(track []float64, alarms int) float64 {
	levels := slices.Sorted(slices.Values(track))
	for _, level := range levels {
		dips, last := 0, math.MinInt/2
		for i, v := range track {
			if v <= level {
				if (i-last)*baselineHop > b.window {
					dips++
				}
				last = i
			}
		}
		if dips > alarms {
			return level
		}
		if level == levels[len(levels)/4] {
			break // the statistic sits on a bound, as α does at 2
		}
	}
	return levels[0]
}

// detect is as the function of that name. The band is left on either side once
// in 200,000 samples.
func (b baseline) detect(c regimeChange, seed uint64) detection {
	const calibration, runs = 4_000_000, 400
	rng := rand.New(rand.NewPCG(seed, 0))
	track := b.track(c.before(rng), calibration)
	alarms := calibration / alerts.DefaultFalseAlarmEvery / 2
	low := b.floor(track, alarms)
	for i := range track {
		track[i] = -track[i]
	}
	high := -b.floor(track, alarms)

	d := detection{share: map[string]float64{}}
	for range runs {
		phase := rng.IntN(baselineHop)
		track := b.track(spliced(c.before, b.window+phase, c.after)(rng), afterLen)
		delay := math.Inf(1)
		if hops := slices.IndexFunc(track[1:], func(v float64) bool { return v < low || v > high }); hops >= 0 {
			delay = float64((hops+1)*baselineHop - phase)
		}
		if d.delays = append(d.delays, delay); delay <= 500 {
			d.share[alerts.TailShift] += 1.0 / runs
		}
	}
	slices.Sort(d.delays)
	return d
}
