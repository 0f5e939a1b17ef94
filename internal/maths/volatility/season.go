package volatility

import "time"

// The season is a table of slots within blocks. A slot is fine enough for an
// opening bell or a scheduled release; its block lends it what it has yet to learn.
const (
	slotLength    = int64(5 * time.Minute)
	slotsPerBlock = 6
	slots         = int(day / slotLength)
	blocks        = slots / slotsPerBlock
)

const (
	// A slot's mean starts from its block's, and a block's from the day's, as if it
	// had seen that so many times.
	prior = 70
	// seasonMemory is in days of trading.
	seasonMemory = 100
)

// mean is a weighted mean in the making.
type mean struct {
	Sum    float32 `cbor:"S"`
	Weight float32 `cbor:"W"`
}

func (m *mean) add(x float32) { m.Sum, m.Weight = m.Sum+x, m.Weight+1 }

func (m *mean) fade() {
	const keep = 1 - 1.0/seasonMemory
	m.Sum, m.Weight = m.Sum*keep, m.Weight*keep
}

// towards returns the mean, shrunk towards a starting value of some weight.
func (m mean) towards(start, weight float32) float32 {
	return (m.Sum + start*weight) / (m.Weight + weight)
}

// season is the size of returns at each time of day, over their size at any time
// (Engle and Sokalska, 2012).
type season struct {
	Slots  [slots]mean  `cbor:"Slots"`
	Blocks [blocks]mean `cbor:"Blocks"`
	All    mean         `cbor:"All"`
	Latest int          `cbor:"Latest"` // the slot last taught
}

func slotOf(timeOfDay int64) int { return int(timeOfDay / slotLength) }

// factor returns the season of a slot.
func (s *season) factor(slot int) float64 {
	all := s.All.towards(1, 1)
	block := s.Blocks[slot/slotsPerBlock].towards(all, prior)
	return float64(s.Slots[slot].towards(block, prior) / all)
}

// learn takes the size of a return, over the level of its day.
func (s *season) learn(slot int, size float64) {
	if slot < s.Latest || s.All.Weight > maxWeight {
		s.fade()
	}
	s.Latest = slot
	s.Slots[slot].add(float32(size))
	s.Blocks[slot/slotsPerBlock].add(float32(size))
	s.All.add(float32(size))
}

// maxWeight is well within what a float32 can count. Only a feed of ticks reaches it.
const maxWeight = 1 << 20

func (s *season) fade() {
	for i := range s.Slots {
		s.Slots[i].fade()
	}
	for i := range s.Blocks {
		s.Blocks[i].fade()
	}
	s.All.fade()
}
