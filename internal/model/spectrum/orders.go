package spectrum

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/fault"
)

const (
	// Orders can be told apart if they are minOrderLines apart, and so can half orders.
	minOrderLines = 3
	// highestOrder is as far as a loose part's harmonics usually reach.
	highestOrder = 10
	// speedError is how far a nameplate's speed may be from the shaft's.
	speedError = 0.03
	// orderShare of the velocity's square must be in the first orders for them to explain it.
	orderShare = 0.5
)

// orders are a spectrum's tones at multiples of the shaft's speed.
type orders struct {
	fault.Orders
	shaft float64 // in lines
}

// trueShaft returns the line of the shaft's own tone near its stated speed, or of half
// its second order if that is stronger, or else the stated speed.
func trueShaft(power, floor []float64, stated float64) float64 {
	shaft, most := stated, 0.0
	for order := 1.0; order <= 2; order++ {
		k := spectral.Highest(power, order*stated, speedError*order*stated)
		line := spectral.Summit(power, k) / order
		if k > 0 && power[k] > max(most, minTone*floor[k]) && math.Abs(line/stated-1) <= speedError {
			shaft, most = line, power[k]
		}
	}
	return shaft
}

// ordersOf returns false if the lines are too coarse for orders, or do not reach the first.
func ordersOf(s *spectral.Spectrum, floor []float64, shaft float64) (o orders, ok bool) {
	power := s.Power()
	if o.shaft = shaft; shaft < minOrderLines-0.5 || shaft >= float64(len(power)-1) {
		return o, false
	}
	// Harmonics that lie close together raise the floor among them.
	beyond := floor[min(int(2*highestOrder*shaft), len(floor)-1)]
	at := func(order float64) (rms float64, standsOut bool) {
		const wander = 0.003 // of the speed, within a stretch
		k := spectral.Highest(power, order*shaft, min(0.5+wander*order*shaft, shaft/4))
		if k == 0 {
			return 0, false
		}
		summit := power[k] > power[k-1] && power[k] >= power[min(k+1, len(power)-1)]
		return s.Spread * math.Sqrt(spectral.TonePower(power, k)), summit && power[k] > minTone/2*max(min(floor[k], beyond), floor[k]/minTone)
	}
	o.First, _ = at(1)
	o.Second, _ = at(2)
	o.Third, _ = at(3)
	for order := 0.5; order <= highestOrder; order += 0.5 {
		whole := order == math.Floor(order)
		if whole && order <= 3 || !whole && (order > 4 || shaft < 2*minOrderLines) {
			continue
		}
		if rms, standsOut := at(order); standsOut && rms >= fault.Notable*max(o.First, o.Second) {
			o.Harmonics++
		}
	}
	return o, true
}

func (o *orders) report(out *model.Result) {
	for i, name := range [...]string{"order1", "order2", "order3"} {
		if rms := [...]float64{o.First, o.Second, o.Third}[i]; rms > 0 {
			out.AddPoint(name, rms)
		}
	}
	out.AddPoint("harmonics", float64(o.Harmonics))
}

// fault names one only if the velocity is too high, and the orders are why. Any
// machine has some imbalance, so that takes zone C. The other patterns take zone B.
func (o *orders) fault(s *spectral.Spectrum, unit string, class fault.Class) string {
	pattern, zone := o.Pattern(), fault.ZoneB
	if pattern == fault.Imbalance {
		zone = fault.ZoneC
	}
	perUnit := fault.MillimetresPerSecondSquared(unit)
	velocity := perUnit * s.IntegralRMS(min(fault.LowestHz, o.shaft*s.Resolution()/2), fault.HighestHz)
	own := perUnit * math.Hypot(o.First, math.Hypot(o.Second/2, o.Third/3)) / (2 * math.Pi * o.shaft * s.Resolution())
	if class.Zone(velocity) < zone || own*own < orderShare*velocity*velocity {
		return ""
	}
	return pattern
}

// defect returns the fault of the bearing that explains a knock, or "", and the knock's
// true rate in lines, or 0.
func defect(knock *envelopeLine, bearing fault.Bearing, shaft float64) (name string, line float64) {
	lines := []float64{knock.line / shaft}
	for _, p := range knock.peaks.all() {
		if p.OverFloor >= 2*minPeak && math.Abs(p.Line-knock.line) > 1 {
			lines = append(lines, p.Line/shaft)
		}
	}
	if name, order := bearing.Match(lines[0], lines, (slack+drift*knock.line)/shaft); name != "" {
		return name, order * shaft
	}
	// A faint swell once a turn is the shaft's own, as of a rub or a bent shaft.
	const impactDepth = 0.5
	if math.Abs(lines[0]-1) < speedError && knock.depth < impactDepth {
		return "", 0
	}
	return "", knock.line
}
