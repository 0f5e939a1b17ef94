package machines

import (
	"fmt"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model/fault"
)

// look is what a drift rule keeps of one estimate. What is unknown is 0, unless it says otherwise.
type look struct {
	At     rule.Position `cbor:"At"`
	Values []float64     `cbor:"Values"` // of each sign; NaN if absent
	Errors []float64     `cbor:"Errors"` // their standard errors

	Level float64 `cbor:"Level"` // the RMS
	Peak  float64 `cbor:"Peak,omitempty"`
	Mean  float64 `cbor:"Mean,omitempty"`
	Sway  float64 `cbor:"Sway,omitempty"`
	Floor float64 `cbor:"Floor,omitempty"`

	Tones    []tone `cbor:"Tones,omitempty"` // the strongest first
	Toneless bool   `cbor:"Toneless"`        // there is not even a faint one
	Hiss     bool   `cbor:"Hiss"`            // the spectrum is that of a sensor's own noise, or unknown

	Shaft  float64 `cbor:"Shaft,omitempty"` // in Hz, from rpm
	Knock  float64 `cbor:"Knock,omitempty"` // its rate
	Depth  float64 `cbor:"Depth,omitempty"` // and how deeply it modulates its band
	Defect string  `cbor:"Defect,omitempty"`

	// These come from holding it against a baseline.
	Excess  []float64  `cbor:"Excess,omitempty"` // of each sign, in margins
	Gross   []bool     `cbor:"Gross,omitempty"`  // whether each is past its critical margin
	Misread misreading `cbor:"Misread,omitempty"`
}

type tone struct {
	_   struct{} `cbor:",toarray"`
	Hz  float64  `cbor:"Hz"`
	RMS float64  `cbor:"RMS"`
}

const (
	// The highest line of noise stands near 3 times over its floor, and seldom maxNoiseLine.
	maxNoiseLine = 3.6
	// A tone stands minTone times over it.
	minTone = 4.5
	// minFlatness lets a sensor's noise roll off towards its highest frequencies.
	minFlatness = 0.7
	maxTones    = 6
	// Sound bearings have knocks that come and go, up to a depth of about minDepth.
	minDepth = 0.25
)

// toneNames are those of the frequency and the size of each row in the table of tones.
var toneNames = func() (names [maxTones][2]string) {
	for i := range names {
		names[i] = [2]string{fmt.Sprintf("spectrum.tones.%d.hz", i+1), fmt.Sprintf("spectrum.tones.%d.rms", i+1)}
	}
	return names
}()

func (d *drift) look(at rule.Position, lookup rule.Lookup) look {
	number := func(param string) float64 {
		if value, _, ok := lookup(param); ok && maths.Finite(value) {
			return value
		}
		return 0
	}
	l := look{At: at, Level: number(rmsParam)}
	if l.Level == 0 {
		l.Level = math.Sqrt2 * number(scaleParam) // the RMS of Gaussian noise
	}
	if d.knowsMachines() {
		l.describeMachine(number)
	}
	l.pad(len(d.signs))
	for i, s := range d.signs {
		value, se, ok := lookup(s.param)
		if s.kind == knocks && (l.Knock == 0 || l.Depth > 0 && l.Depth < minDepth) {
			value = min(value, maxNoiseLine) // a higher line is of tones that beat, or too faint to matter
		}
		if s.ratio {
			value, se = math.Log(value), se/value
		}
		if ok && maths.Finite(value) {
			l.Values[i] = value
		}
		if maths.Finite(se) {
			l.Errors[i] = se
		}
	}
	return l
}

func (l *look) describeMachine(number func(param string) float64) {
	l.Peak, l.Mean, l.Sway, l.Floor = number(peakParam), number(meanParam), number(swayParam), number(floorParam)
	l.Shaft, l.Knock, l.Depth = number(shaftParam), number(knockHz), number(knockDepth)
	for _, names := range toneNames {
		if hz := number(names[0]); hz > 0 {
			l.Tones = append(l.Tones, tone{Hz: hz, RMS: number(names[1])})
		}
	}
	strength, flatness := number(toneStrength), number(flatnessParam)
	l.Toneless = strength < maxNoiseLine && l.Tones == nil
	l.Hiss = flatness == 0 || flatness >= minFlatness && strength < minTone && len(l.Tones) < 2
	for i := 0; i < len(fault.Defects) && l.Knock > 0 && l.Shaft > 0; i++ {
		if number("fault="+fault.Defects[i]) > 0 {
			l.Defect = fault.Defects[i]
		}
	}
}

// pad makes room for signs that the look lacks.
func (l *look) pad(signs int) {
	l.Values, l.Errors = padded(l.Values, signs, math.NaN()), padded(l.Errors, signs, 0)
	l.Excess, l.Gross = padded(l.Excess, signs, 0), padded(l.Gross, signs, false)
}

func padded[T any](list []T, n int, filler T) []T {
	for list = slices.Grow(list, max(n-len(list), 0)); len(list) < n; {
		list = append(list, filler)
	}
	return list
}

// worst returns the largest excess of any sign.
func (l *look) worst() float64 { return slices.Max(l.Excess) }

// sorted returns the values of something that each look may have, or nil if most lack it.
func sorted(looks []look, of func(*look) float64) []float64 {
	values := make([]float64, 0, len(looks))
	for i := range looks {
		if v := of(&looks[i]); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	if 2*len(values) <= len(looks) {
		return nil
	}
	slices.Sort(values)
	return values
}

// quantile is NaN for no values.
func quantile(sorted []float64, p float64) float64 {
	if sorted == nil {
		return math.NaN()
	}
	return sorted[int(math.Round(p*float64(len(sorted)-1)))]
}

func medianOf(looks []look, of func(*look) float64) float64 { return quantile(sorted(looks, of), 0.5) }

func countOf(looks []look, is func(*look) bool) (n int) {
	for i := range looks {
		if is(&looks[i]) {
			n++
		}
	}
	return n
}

func latest(looks []look, n int) []look { return looks[max(len(looks)-n, 0):] }
