package machines

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/model/fault"
)

// alert says what has moved, from what and since when, the worst first, and then at
// which frequency and why.
func (t *driftTracker) alert(series *rule.Series, label rule.Label, moves []move, at state) rule.Alert {
	d := t.check
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(b.size(), a.size()) })
	worst := moves[0]

	a := series.NewAlert(label)
	a.Param, a.Direction, a.Unit, a.Size = worst.sign.param, rule.Down, d.unitOf(worst.sign), worst.size()
	if worst.to > worst.from {
		a.Direction = rule.Up
	}
	a.Before, a.After, a.Value = rule.Number(worst.from), rule.Number(worst.to), rule.Number(worst.to)
	a.ChangeSeq, a.ChangeTime = t.Spell.Began.Seq, series.TimeOf(t.Spell.Began)
	if t.Open != nil {
		a.ChangeSeq, a.ChangeTime = t.Open.ChangeSeq, t.Open.ChangeTime
	}
	var signs []string
	for _, m := range moves {
		signs = append(signs, d.describeMove(m))
		a.Add(m.sign.param, m.to, d.unitOf(m.sign))
	}
	parts := []string{fmt.Sprintf("%s: away from its baseline since %s: %s", series.Name, rule.Onset(a), strings.Join(signs, ", "))}
	l := &t.Recent[len(t.Recent)-1]
	if !sameSpeed(at.speed) {
		parts = append(parts, fmt.Sprintf("it runs at %.2f times the baseline's speed, which does not explain that", at.speed))
	}
	if grown, ok := at.reference.grownTone(l, at.speed); ok && slices.ContainsFunc(moves, func(m move) bool { return m.sign.kind == motion || m.sign.kind == loudness }) {
		parts = append(parts, "the tone that grew most is "+frequency(series, grown.Hz, l.Shaft))
		addFrequency(series, &a, "tone", grown.Hz)
	}
	t.Cause = cmp.Or(defectOf(t.Recent), t.patternOf(moves, at.reference))
	a.Message = strings.Join(append(parts, diagnosis(series, &a, t.Recent, t.Cause)...), "; ")
	return a
}

// size is about how many times its limit a sign is. That of a ratio is counted as
// though its margin were a doubling.
func (m move) size() float64 {
	if m.sign.ratio {
		const most = 20 // doublings
		return math.Exp2(min(m.excess-1, most))
	}
	return m.excess
}

func (d *drift) unitOf(s *sign) string {
	switch {
	case s.param == velocityParam && s.kind != "":
		return "mm/s"
	case s.kind == loudness || s.order > 0:
		return d.unit
	}
	return ""
}

func (d *drift) describeMove(m move) string {
	values := strings.TrimSpace(fmt.Sprintf("%s → %s %s", rule.Figure(m.from), rule.Figure(m.to), d.unitOf(m.sign)))
	if m.sign.words == "" {
		return m.sign.name + " " + values
	}
	if m.sign.param == velocityParam && d.class != nil {
		values += ", zone " + fault.ZoneName(d.class.Zone(m.to))
	}
	return fmt.Sprintf("%s (%s)", m.sign.words, strings.TrimSpace(m.sign.name+" "+values))
}

// change writes two levels with their unit.
func (d *drift) change(from, to float64) string {
	return strings.TrimSpace(fmt.Sprintf("%s → %s %s", rule.Figure(from), rule.Figure(to), d.unit))
}

// grownTone returns the tone that has gained most, if it is a real part of the level.
func (b *baseline) grownTone(l *look, speed float64) (grown tone, ok bool) {
	const leastShare = 0.25
	most := leastShare * l.Level
	for _, now := range l.Tones {
		gain := now.RMS
		if i := findTone(b.Tones, now.Hz/speed); i >= 0 {
			gain -= b.Tones[i].RMS
		}
		if gain > most {
			grown, most, ok = now, gain, true
		}
	}
	return grown, ok && l.Knock == 0 // the tones of a knock are its resonance
}

// frequency writes where a tone or a knock is, also in orders if the shaft's speed is known.
func frequency(series *rule.Series, hz, shaft float64) string {
	switch {
	case !series.Timed:
		return fmt.Sprintf("every %.4g samples", 1/hz)
	case shaft > 0:
		return fmt.Sprintf("at %.4g Hz (%.2f × the shaft's speed)", hz, hz/shaft)
	}
	return fmt.Sprintf("at %.4g Hz", hz)
}

func addFrequency(series *rule.Series, a *rule.Alert, name string, hz float64) {
	if series.Timed {
		a.Add(name, hz, "Hz")
	}
}

// diagnosis says at which rate the looks knock, if they do, and the likely cause.
func diagnosis(series *rule.Series, a *rule.Alert, looks []look, cause string) (parts []string) {
	if l := steadyKnock(looks); l != nil {
		parts = append(parts, "it knocks "+frequency(series, l.Knock, l.Shaft))
		addFrequency(series, a, "knock", l.Knock)
	}
	if cause != "" {
		parts = append(parts, "the likely cause is "+fault.Words(cause))
	}
	return parts
}

// steadyKnock returns the latest of the looks that knock at their commonest rate, or nil.
// One look will do only if it is the last.
func steadyKnock(looks []look) (found *look) {
	most := 0
	for i := range looks {
		l := &looks[i]
		n := countOf(looks, func(other *look) bool { return l.Knock > 0 && math.Abs(other.Knock-l.Knock) <= toneSlack*l.Knock })
		if n >= max(most, 1) && (n > 1 || i == len(looks)-1) {
			found, most = l, n
		}
	}
	return found
}

// defectOf returns the bearing's fault that explains the looks' knock, or "".
func defectOf(looks []look) string {
	if l := steadyKnock(looks); l != nil {
		return l.Defect
	}
	return ""
}

// patternOf returns the fault that the orders resemble, if they are what grew.
func (t *driftTracker) patternOf(moves []move, b *baseline) string {
	d, l := t.check, &t.Recent[len(t.Recent)-1]
	if l.Shaft == 0 || !slices.ContainsFunc(moves, func(m move) bool { return m.sign.kind == motion }) {
		return ""
	}
	grew := func(param string) bool { return d.index(param) >= 0 && l.Excess[d.index(param)] >= calmShare }
	orders := fault.Orders{First: d.value(l, order1Param), Second: d.value(l, order2Param), Third: d.value(l, order3Param)}
	if grew(harmonicsParam) { // those that it always had are no sign
		orders.Harmonics = int(d.value(l, harmonicsParam) - d.healthy(b, harmonicsParam))
	}
	pattern := orders.Pattern()
	if pattern == fault.Imbalance && !grew(order1Param) || pattern == fault.Misalignment && !grew(order2Param) {
		return ""
	}
	return pattern
}

// describeState says how a new state differs from the one that it was held against.
func (d *drift) describeState(l *look, at state) string {
	levels := "RMS " + d.change(at.reference.Level, l.Level)
	switch {
	case sameSpeed(at.speed):
		return fmt.Sprintf("runs more quietly (%s)", levels)
	case l.Shaft > 0:
		return fmt.Sprintf("runs at %.0f rpm (%s), with no sign of a fault", 60*l.Shaft, levels)
	}
	return fmt.Sprintf("seems to run at %.2f times a known speed (%s), with no sign of a fault", at.speed, levels)
}

// note tells of a new baseline, which pages nobody.
func (t *driftTracker) note(series *rule.Series, why string) {
	t.Notes++
	a := series.NewAlert(rule.Label{Rule: Drift, Severity: rule.Info})
	a.State, a.ID = rule.Event, series.ID(t.check.Key()+" baseline", t.Notes)
	a.ChangeSeq, a.ChangeTime = a.Seq, a.Time
	a.Message = fmt.Sprintf("%s %s: it is learning a new baseline", series.Name, why)
	series.Raise(a)
}

// closing returns the alert that ends an open incident.
func closing(series *rule.Series, c *rule.Incident, words string) rule.Alert {
	a := series.NewAlert(rule.Label{Rule: c.Open.Rule, Severity: c.Open.Severity})
	a.Param, a.Direction, a.Before, a.Unit = c.Open.Param, c.Open.Direction, c.Open.Before, c.Open.Unit
	a.Message = series.Name + " " + words
	return a
}
