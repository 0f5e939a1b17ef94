package fault

import "math"

// Bearing has the impacts in each turn of the shaft from each of the [Defects], or 0
// where that is not known. A damaged ball strikes both races, so its order is twice
// the rate at which it spins.
type Bearing [len(Defects)]float64

const outer, inner, ball, cage = 0, 1, 2, 3

// Geometry returns the bearing with so many rolling elements of a diameter, on a
// circle of the pitch diameter, at a contact angle in degrees. The outer race
// stands still (Randall and Antoni, 2011).
func Geometry(elements, diameter, pitch, angle float64) Bearing {
	ratio := diameter / pitch * math.Cos(angle*math.Pi/180)
	return Bearing{
		outer: elements / 2 * (1 - ratio),
		inner: elements / 2 * (1 + ratio),
		ball:  pitch / diameter * (1 - ratio*ratio),
		cage:  (1 - ratio) / 2,
	}
}

const (
	// slip is how far a defect's rate may be from its geometry's: the elements slip
	// by 1 to 2%, and the shaft's speed is seldom known better than 1%.
	slip = 0.03
	// A damaged ball's impacts alternate between the races, and may show at half their rate.
	ballSpin = 0.5
)

// Match returns the defect that explains a knock, and its own rate, or "". lines are
// all those of the envelope spectrum, the knock's among them. All are in orders,
// and each is known to within the resolution.
func (b Bearing) Match(knock float64, lines []float64, resolution float64) (defect string, order float64) {
	nearest := math.Inf(1)
	for i, expected := range b {
		for _, line := range lines {
			miss := math.Abs(line - expected)
			if i == ball {
				miss = min(miss, math.Abs(line/ballSpin-expected))
			}
			// A line that is nearer to a whole order is the shaft's, and no bearing's.
			ofShaft := line > 1-slip && math.Abs(line-math.Round(line)) < min(miss, resolution)
			if miss > slip*expected+resolution || ofShaft || !b.related(i, line, knock, resolution) {
				continue
			}
			if line != knock {
				miss += slip * expected // the knock itself is the better evidence
			}
			if miss/expected < nearest {
				nearest, defect, order = miss/expected, Defects[i], line
			}
		}
	}
	return defect, order
}

// related reports whether a knock is a defect's line, a multiple of it, a sideband, or
// the rate that modulates it.
// An inner race's defect passes through the load once a turn, and a ball's once in
// each turn of the cage.
func (b Bearing) related(defect int, line, knock, resolution float64) bool {
	spacing := [len(Defects)]float64{inner: 1, ball: b[cage]}[defect]
	if math.Abs(knock-spacing) <= slip*spacing+resolution {
		return true
	}
	const multiples, sidebands = 3, 2
	for m := 1.0; m <= multiples; m++ {
		for side := -sidebands; side <= sidebands; side++ {
			offset := float64(side) * spacing
			if math.Abs(knock-m*line-offset) <= m*resolution+slip*math.Abs(offset) {
				return true
			}
		}
	}
	return false
}
