package daemon

import (
	"slices"
	"time"
)

// A derived series is a series like any other, with a lane and a checkpoint mark of its own.
// So a leg's samples go to the leg's lane and to those of its derived series, and each
// engine takes only what is its lane's.

// findLegs returns, for each leg of the watch's derived series, the lanes of its derived series
// besides its own. It returns nil without any.
func (p *partition) findLegs() (legs map[string][]int) {
	for _, derived := range p.derived {
		for _, name := range derived.Legs {
			if legs == nil {
				legs = map[string][]int{}
			}
			lanes := legs[name]
			if lane := p.laneOf(derived.Name); lane != p.laneOf(name) && !slices.Contains(lanes, lane) {
				lanes = append(lanes, lane)
			}
			legs[name] = lanes
		}
	}
	return legs
}

func (p *partition) isLeg(series string) bool {
	_, is := p.legs[series]
	return is || p.feeder() != ""
}

// feeder returns the name of the derived series whose legs are all the others, or "".
func (p *partition) feeder() string {
	for _, d := range p.derived {
		if d.Legs == nil {
			return d.Name
		}
	}
	return ""
}

// stageForDerived gives a sample to the lanes of its derived series, if it is a leg's.
func (in *intake) stageForDerived(s sample) {
	for _, lane := range in.p.legs[s.series] {
		in.staged[lane] = append(in.staged[lane], s)
	}
}

// takes reports whether a derived series, or a leg, is the lane's and has yet to have the
// sample in hand.
func (l *lane) takes(series string) bool {
	return l.p.lanes[l.p.laneOf(series)] == l && l.isNew(series, l.inHand)
}

const (
	// legTimeout is how long other messages may flow before a leg is reported missing.
	legTimeout = 5 * time.Second
	// seenShown is how many series that report names, to show how they are spelt.
	seenShown = 10
)

// reportMissingLegs warns, once, of the legs that neither the feed nor the
// checkpoint has had.
func (p *partition) reportMissingLegs(now time.Time) {
	if p.legs == nil || p.legsReported || p.intake.messages.Load() == 0 {
		return
	}
	if p.flowingSince.IsZero() {
		p.flowingSince = now
	}
	if p.legsReported = now.Sub(p.flowingSince) >= legTimeout; !p.legsReported {
		return
	}
	seen := p.names()
	slices.Sort(seen)
	for _, derived := range p.derived {
		seen = slices.DeleteFunc(seen, func(name string) bool { return name == derived.Name })
	}
	for _, derived := range p.derived {
		for _, name := range derived.Legs {
			if _, found := slices.BinarySearch(seen, name); !found {
				p.log.Warn("a pair or a book names a series that has not been seen",
					"derived", derived.Name, "series", name, "seen", seen[:min(len(seen), seenShown)], "fix", "spell it as the dashboard lists it")
			}
		}
	}
}
