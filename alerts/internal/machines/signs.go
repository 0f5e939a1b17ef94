package machines

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model/fault"
)

// sign is a parameter that a drift rule watches. To count, it must move by its
// least margin, which is what matters, and by spreads times its natural spread,
// which is what is significant.
type sign struct {
	param string
	words string // what its move means, or ""
	name  string // what it is called
	kind  kind
	inKey bool
	// erratic says that one glitch makes it anything, so it counts only if every look has it.
	erratic bool

	worse float64 // +1 if a rise is bad, −1 if a fall is, 0 for both
	ratio bool    // it moves by factors, so its logarithm is watched
	order float64 // the multiple of the shaft's speed whose size it is, or 0

	margin   float64 // the least; NaN for a share of the baseline
	critical float64 // in margins
}

// kind is what a sign tells of. Signs of one kind are one piece of news.
type kind string

const (
	impacts  kind = "impacts"
	knocks   kind = "knocks"
	loudness kind = "level"
	motion   kind = "motion" // of the machine as a whole, at its low orders
)

// The parameters that the rules read. The tick is no model's.
const (
	alphaParam, scaleParam, tickParam = "stable.alpha", "stable.scale", "stable.tick"

	rmsParam, peakParam, kurtosisParam  = "level.rms", "level.peak", "level.kurtosis"
	velocityParam, meanParam, swayParam = "level.velocity", "level.mean", "level.sway"

	knockParam, knockHz, knockDepth       = "spectrum.knock_strength", "spectrum.knock_hz", "spectrum.knock_depth"
	toneParam, toneStrength               = "spectrum.peak_hz", "spectrum.peak_strength"
	flatnessParam, floorParam             = "spectrum.flatness", "spectrum.floor"
	shaftParam, harmonicsParam            = "spectrum.shaft_hz", "spectrum.harmonics"
	order1Param, order2Param, order3Param = "spectrum.order1", "spectrum.order2", "spectrum.order3"
)

const (
	// spreads is in standard deviations of single looks. A median of several varies
	// less than that, but a healthy machine also wanders, with load and heat.
	spreads = 4
	// A spread widens a machine's margin up to maxWidening times. A baseline that
	// varied more than that was already wearing.
	maxWidening = 2
	// youngWidening is for a young baseline, which has yet to show its spread.
	youngWidening = 1.3
	// defaultShare of the baseline is the least margin of a parameter without one.
	defaultShare = 0.1

	// minVelocityRise, in mm/s, is about a fifth of the lowest limit of ISO 20816-3's zone C.
	minVelocityRise = 0.5
	// An order matters once it alone has orderOfVelocity of the healthy velocity or, where
	// that is not known, orderOfLevel of the healthy RMS.
	orderOfVelocity, orderOfLevel = 0.7, 0.4
	// minZoneMargin keeps a machine that runs at the edge of a zone from paging at once.
	minZoneMargin = 1.1

	// Below quieterShare of its level, a machine uncovers its sensor's glitches, and a
	// window may span a run-down. Its tails then count only if its peaks are higher by peakGrowth.
	quieterShare, peakGrowth = 0.8, 1.3
)

// signsOfWear are watched if the rule names no param, as far as the watch has them. A
// stored baseline holds them in this order, so a new one goes last.
func signsOfWear(params []string) []sign {
	rising := func(param, words, name string, k kind, warning, critical float64) sign {
		return sign{
			param: param, words: words, name: name, kind: k, worse: +1, ratio: true,
			margin: math.Log(warning), critical: math.Log(critical) / math.Log(warning),
		}
	}
	// α falls by about 0.15 as a bearing begins to spall.
	alpha := sign{param: alphaParam, words: "tails grew heavier", name: "tail index", kind: impacts, worse: -1, margin: 0.15, critical: 3}
	level := rising(rmsParam, "the level rose", "RMS", loudness, 2, 3)
	if !slices.Contains(params, rmsParam) {
		level.param, level.name = scaleParam, "scale"
	}
	knock := rising(knockParam, "a knock grew", "strength", knocks, 2, 8)
	alpha.inKey, level.inKey, knock.inKey = true, true, true
	kurtosis := rising(kurtosisParam, "peaks grew sharper", "kurtosis", impacts, 2.5, 16)
	kurtosis.erratic = true
	all := []sign{
		alpha, level, knock, kurtosis,
		rising(velocityParam, "the velocity rose", "", motion, 2, 4),
		{param: harmonicsParam, words: "harmonics appeared", name: "number", kind: motion, worse: +1, margin: 3.5, critical: math.Inf(1)},
	}
	for i, param := range []string{order1Param, order2Param, order3Param} {
		s := rising(param, fmt.Sprintf("order %d rose", i+1), "RMS", motion, 2.5, 16)
		s.order = float64(i + 1)
		all = append(all, s)
	}
	return slices.DeleteFunc(all, func(s sign) bool { return !slices.Contains(params, s.param) })
}

func signsOf(t *rule.Table, in *rule.Set) ([]sign, error) {
	if t.Param() == "" {
		signs := signsOfWear(in.Watch.Params)
		switch {
		case t.Has("by"):
			return nil, errors.New("by is the margin of one parameter: add param, or remove it")
		case len(signs) == 0:
			return nil, fmt.Errorf(`rule = "drift" needs one of the models stable, level and spectrum, or else a param from %s`,
				strings.Join(in.Watch.Params, ", "))
		}
		return signs, nil
	}
	s := sign{param: t.Param(), name: t.Param(), inKey: true, margin: math.NaN(), critical: 3}
	if t.Has("by") {
		if s.margin, _ = setting.Number(t.Keys["by"]); !(s.margin > 0 && maths.Finite(s.margin)) {
			return nil, fmt.Errorf("by = %v is no margin: give a positive number, in the unit of %s", t.Keys["by"], s.param)
		}
	}
	return []sign{s}, in.CheckParam(s.param)
}

// index returns the place of a parameter among the signs, or −1.
func (d *drift) index(param string) int {
	for i := range d.signs {
		if d.signs[i].param == param {
			return i
		}
	}
	return -1
}

// value returns a sign of a look in its own unit, or NaN.
func (d *drift) value(l *look, param string) float64 {
	if i := d.index(param); i >= 0 {
		return d.signs[i].plain(l.Values[i])
	}
	return math.NaN()
}

// healthy returns a sign's baseline in its own unit, or NaN.
func (d *drift) healthy(b *baseline, param string) float64 {
	if i := d.index(param); i >= 0 && b.judges() {
		return d.signs[i].plain(d.rangeOf(b, i).Centre)
	}
	return math.NaN()
}

// rangeOf returns that of a sign, in a baseline that judges.
func (d *drift) rangeOf(b *baseline, sign int) healthyRange {
	r := b.ranges()[sign]
	if d.signs[sign].kind == loudness {
		r.Centre += b.RunIn
	}
	return r
}

// plain returns a watched value in the parameter's own unit.
func (s *sign) plain(value float64) float64 {
	if s.ratio {
		return math.Exp(value)
	}
	return value
}

// margins returns the moves from a healthy range, one way, at which the sign warns and
// at which it is critical.
func (s *sign) margins(b *baseline, r healthyRange, up bool) (warning, critical float64) {
	least, spread := s.margin, r.Below
	if up {
		spread = r.Above
	}
	if !b.frozen() && s.ratio {
		spread = min(r.Below, r.Above) // a slow rise would pass for spread on its own side
	}
	if math.IsNaN(least) {
		least = defaultShare * math.Abs(r.Centre)
	}
	if warning = max(least, spreads*spread); s.kind != "" {
		warning = min(warning, maxWidening*least)
	}
	if b.young() {
		warning = max(warning, youngWidening*least)
	}
	return warning, warning + (s.critical-1)*max(least, warning/2)
}

// measure notes in a look how far each sign is from a baseline. speed is the look's over
// the baseline's.
func (d *drift) measure(l *look, b *baseline, speed float64) {
	if !b.judges() {
		return
	}
	allowance := speedAllowance(speed, l.Shaft > 0)
	for i := range d.signs {
		s, healthy := &d.signs[i], d.rangeOf(b, i)
		distance := l.Values[i] - healthy.Centre
		warning, critical := s.margins(b, healthy, distance > 0)
		if s.ratio && (s.kind == loudness || s.kind == motion) {
			distance -= allowance
		}
		if distance*s.worse >= 0 && warning > 0 && maths.Finite(distance) && d.counts(s, l, b, speed) {
			l.Excess[i], l.Gross[i] = math.Abs(distance)/warning, math.Abs(distance) >= critical
		}
	}
	if i := d.index(velocityParam); i >= 0 && d.class != nil && !l.Misread.spoilsLevels() {
		excess, gross := d.zoneExcess(math.Exp(l.Values[i]), d.healthy(b, velocityParam))
		l.Excess[i], l.Gross[i] = max(l.Excess[i], excess), l.Gross[i] || gross
	}
}

// counts reports whether a sign that has moved means anything in this look.
func (d *drift) counts(s *sign, l *look, b *baseline, speed float64) bool {
	velocity := d.healthy(b, velocityParam)
	switch {
	case s.kind == knocks:
		return true
	case l.Misread.spoilsLevels():
		return false
	case s.kind == impacts:
		return l.Knock > 0 || l.Level >= quieterShare*b.Level*math.Exp(b.RunIn) || b.Peak > 0 && l.Peak >= peakGrowth*b.Peak
	case s.param == velocityParam:
		return d.value(l, velocityParam)-velocity >= minVelocityRise
	case s.param == harmonicsParam:
		return sameSpeed(speed)
	case s.order > 0 && velocity > 0:
		own := fault.MillimetresPerSecondSquared(d.unit) * d.value(l, s.param) / (2 * math.Pi * s.order * l.Shaft)
		return own >= max(orderOfVelocity*velocity, minVelocityRise)
	case s.order > 0:
		return d.value(l, s.param) >= orderOfLevel*b.Level
	}
	return true
}

// zoneExcess holds a velocity against the next zone that is unfit to run in, at any speed.
func (d *drift) zoneExcess(velocity, healthy float64) (excess float64, gross bool) {
	for zone := fault.ZoneC; zone <= fault.ZoneD && velocity > healthy; zone++ {
		if limit := d.class.Begins(zone); healthy <= limit {
			excess = math.Log(velocity/healthy) / math.Log(max(limit/healthy, minZoneMargin))
			return excess, excess >= 1 && d.class.Zone(velocity) == fault.ZoneD
		}
	}
	return 0, false
}
