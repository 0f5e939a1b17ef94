package machines

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths"
)

// sign is a parameter that a drift rule watches. To count, it must move by its
// least margin, which is what matters, and by spreads times its natural spread,
// which is what is significant.
type sign struct {
	param string
	words string  // what its move means, or ""
	name  string  // what it is called
	worse float64 // +1 if a rise is bad, −1 if a fall is, 0 for both
	ratio bool    // it moves by factors, so its logarithm is watched

	margin   float64 // the least; NaN for a share of the baseline
	critical float64 // in margins
}

const (
	// spreads is in standard deviations of single looks. A median of several varies
	// less than that, but a healthy machine also wanders, with load and heat.
	spreads = 4
	// defaultShare of the baseline is the least margin of a parameter without one.
	defaultShare = 0.1
	// tailMargin is about how far α falls as a bearing begins to spall.
	tailMargin = 0.15
)

// The parameters that a drift rule reads.
const (
	alphaParam, scaleParam  = "stable.alpha", "stable.scale"
	rmsParam                = "level.rms"
	knockParam, knockHz     = "spectrum.knock_strength", "spectrum.knock_hz"
	toneParam, toneStrength = "spectrum.peak_hz", "spectrum.peak_strength"
	flatnessParam           = "spectrum.flatness"
	tickParam               = "stable.tick"
)

// signsOfWear are watched if the rule names no param, as far as the watch has them.
func signsOfWear(params []string) []sign {
	level := sign{param: rmsParam, words: "the level rose", name: "RMS", worse: +1, ratio: true, margin: math.Ln2, critical: math.Log2(3)}
	if !slices.Contains(params, rmsParam) {
		level.param, level.name = scaleParam, "scale"
	}
	return slices.DeleteFunc([]sign{
		{param: alphaParam, words: "tails grew heavier", name: "tail index", worse: -1, margin: tailMargin, critical: 3},
		level,
		{param: knockParam, words: "a knock grew", name: "strength", worse: +1, ratio: true, margin: math.Ln2, critical: 3},
	}, func(s sign) bool { return !slices.Contains(params, s.param) })
}

func signsOf(t *rule.Table, in *rule.Set) ([]sign, error) {
	by, hasBy := t.Keys["by"]
	if t.Param() == "" {
		signs := signsOfWear(in.Watch.Params)
		switch {
		case hasBy:
			return nil, errors.New("by is the margin of one parameter: add param, or remove it")
		case len(signs) == 0:
			return nil, fmt.Errorf(`rule = "drift" needs one of the models stable, level and spectrum, or else a param from %s`,
				strings.Join(in.Watch.Params, ", "))
		}
		return signs, nil
	}
	s := sign{param: t.Param(), name: t.Param(), margin: math.NaN(), critical: 3}
	switch by := by.(type) {
	case int64:
		s.margin = float64(by)
	case float64:
		s.margin = by
	}
	if hasBy && !(s.margin > 0 && maths.Finite(s.margin)) {
		return nil, fmt.Errorf("by = %v is no margin: give a positive number, in the unit of %s", by, t.Param())
	}
	return []sign{s}, in.CheckParam(t.Param())
}

// margins returns the least move that matters, and the move that also stands out
// from a natural spread.
func (s *sign) margins(centre, spread float64) (least, margin float64) {
	if least = s.margin; math.IsNaN(least) {
		least = defaultShare * math.Abs(centre)
	}
	return least, max(least, spreads*spread)
}

// plain returns a watched value in the parameter's own unit.
func (s *sign) plain(value float64) float64 {
	if s.ratio {
		return math.Exp(value)
	}
	return value
}

// limits returns a range's centre, and the values at which the sign warns, or NaN.
func (s *sign) limits(r healthyRange) (centre, low, high float64) {
	low, high = math.NaN(), math.NaN()
	if _, margin := s.margins(r.Centre, r.Below); s.worse <= 0 {
		low = s.plain(r.Centre - margin)
	}
	if _, margin := s.margins(r.Centre, r.Above); s.worse >= 0 {
		high = s.plain(r.Centre + margin)
	}
	return s.plain(r.Centre), low, high
}

// look is what a drift rule keeps of one estimate.
type look struct {
	At       rule.Position `cbor:"At"`
	Values   []float64     `cbor:"Values"`   // of each sign; NaN if absent
	Errors   []float64     `cbor:"Errors"`   // their standard errors; 0 if unknown
	Level    float64       `cbor:"Level"`    // the RMS; 0 if there is none
	Tone     float64       `cbor:"Tone"`     // the frequency of the strongest tone; 0 if there is none
	Toneless bool          `cbor:"Toneless"` // there is not even a faint one
	Hiss     bool          `cbor:"Hiss"`     // the spectrum is that of a sensor's own noise, or unknown
}

const (
	// A tone stands minTone times over its floor. The highest line of noise is near 3,
	// and seldom over maxNoiseLine.
	minTone, maxNoiseLine = 4.5, 3.6
	// minFlatness lets a sensor's noise roll off towards its highest frequencies.
	minFlatness = 0.7
)

func (d *drift) look(at rule.Position, lookup rule.Lookup) look {
	l := look{At: at}
	for _, s := range d.signs {
		value, se, ok := lookup(s.param)
		if s.ratio {
			value, se = math.Log(value), se/value
		}
		if !ok || !maths.Finite(value) {
			value = math.NaN()
		}
		if !maths.Finite(se) {
			se = 0
		}
		l.Values, l.Errors = append(l.Values, value), append(l.Errors, se)
	}
	if rms, _, ok := lookup(rmsParam); ok && maths.Finite(rms) {
		l.Level = rms
	} else if scale, _, ok := lookup(scaleParam); ok && maths.Finite(scale) {
		l.Level = math.Sqrt2 * scale // the RMS of Gaussian noise
	}
	strength, _, _ := lookup(toneStrength)
	l.Toneless = strength < maxNoiseLine
	if strength >= minTone {
		l.Tone, _, _ = lookup(toneParam)
	}
	flatness, _, known := lookup(flatnessParam)
	l.Hiss = !known || flatness >= minFlatness && l.Tone == 0
	return l
}

// quantileOf returns a quantile of something that each look may have, or NaN if
// most lack it.
func quantileOf(looks []look, p float64, of func(*look) float64) float64 {
	values := make([]float64, 0, len(looks))
	for i := range looks {
		if v := of(&looks[i]); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	if 2*len(values) <= len(looks) {
		return math.NaN()
	}
	slices.Sort(values)
	return values[int(math.Round(p*float64(len(values)-1)))]
}

func medianOf(looks []look, of func(*look) float64) float64 { return quantileOf(looks, 0.5, of) }

func levelOf(l *look) float64 { return l.Level }
