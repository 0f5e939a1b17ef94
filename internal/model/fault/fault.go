// Package fault names what is wrong with a rotating machine, from the rate of its
// knocks or the pattern of its orders. An order is a multiple of the shaft's speed.
package fault

import "math"

// The faults.
const (
	OuterRace    = "outer_race"
	InnerRace    = "inner_race"
	Ball         = "ball"
	Cage         = "cage"
	Imbalance    = "imbalance"
	Misalignment = "misalignment"
	Looseness    = "looseness"
)

// Defects are the faults of a bearing, in the order of a [Bearing]'s rates.
var Defects = [...]string{OuterRace, InnerRace, Ball, Cage}

// Words returns a fault as a work order would have it.
func Words(fault string) string {
	switch fault {
	case OuterRace:
		return "a damaged outer race"
	case InnerRace:
		return "a damaged inner race"
	case Ball:
		return "a damaged rolling element"
	case Cage:
		return "a damaged cage"
	}
	return fault
}

// Orders are the RMS accelerations at multiples of the shaft's speed, in any one unit.
type Orders struct {
	First, Second, Third float64
	// Harmonics counts the other orders, whole or half, that are [Notable].
	Harmonics int
}

const (
	// Notable is the least size of a harmonic that counts, over the larger of the first two orders.
	Notable = 0.12
	// Vanes or blades give a healthy machine one or two harmonics. A loose one rattles
	// at every order.
	looseHarmonics = 3
	// A coupling that is out of line is strained twice a turn, which the usual rule of
	// thumb takes as half of the first order's velocity.
	misalignedShare = 0.5
	// Imbalance has the first order alone: the next two have under this share of its velocity.
	imbalancedShare = 0.35
)

// Pattern returns the fault that the orders resemble, or "". Every healthy machine
// resembles one, mostly imbalance, so it is evidence only where they are too high.
func (o Orders) Pattern() string {
	second, third := o.Second/2, o.Third/3 // as velocities
	switch {
	case o.Harmonics >= looseHarmonics:
		return Looseness
	case second > misalignedShare*o.First && second >= third:
		return Misalignment
	case math.Hypot(second, third) < imbalancedShare*o.First:
		return Imbalance
	}
	return ""
}
