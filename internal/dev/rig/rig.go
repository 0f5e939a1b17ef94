// Package rig simulates the vibration of a rotating machine and its faults, for the
// tests and the study.
package rig

import (
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// Machine is a machine in one state. Sizes are amplitudes in g, and rates are in Hz.
type Machine struct {
	Shaft  float64
	Orders []Order
	Noise  float64 // a standard deviation
	Knock  Knock
}

// Order is a tone at a multiple of the shaft's speed.
type Order struct{ Multiple, Size float64 }

// Knock is impacts that ring a resonance (McFadden and Smith, 1984).
type Knock struct {
	Size        float64
	Order       float64 // impacts in each turn
	Ring, Decay float64
	Jitter      float64 // the standard deviation of each interval, as a share of it
	// Swell is how sharply the impacts peak once a turn, as an inner race's do. At 0
	// they are even.
	Swell float64
}

// Pump returns a healthy pump with six vanes, whose knock has no size yet.
func Pump() Machine {
	return Machine{
		Shaft: 24.7, Orders: []Order{{1, 0.03}, {2, 0.01}, {3, 0.004}, {6, 0.04}}, Noise: 0.04,
		Knock: Knock{Order: 3.58, Ring: 3000, Decay: 800},
	}
}

// Knocking returns the machine with impacts of a size.
func (m Machine) Knocking(size float64) Machine {
	m.Knock.Size = size
	return m
}

// With returns the machine with some orders added, or set to another size.
func (m Machine) With(orders ...Order) Machine {
	sizes := map[float64]bool{}
	for _, o := range orders {
		sizes[o.Multiple] = true
	}
	for _, o := range m.Orders {
		if !sizes[o.Multiple] {
			orders = append(orders, o)
		}
	}
	m.Orders = orders
	return m
}

// Times returns the machine with everything louder by a factor.
func (m Machine) Times(factor float64) Machine {
	orders := make([]Order, len(m.Orders))
	for i, o := range m.Orders {
		orders[i] = Order{o.Multiple, o.Size * factor}
	}
	m.Orders, m.Noise, m.Knock.Size = orders, m.Noise*factor, m.Knock.Size*factor
	return m
}

// At returns the machine at another speed, with its level as the square of that.
func (m Machine) At(shaft float64) Machine {
	m = m.Times(shaft * shaft / (m.Shaft * m.Shaft))
	m.Shaft = shaft
	return m
}

// Record returns n samples at a rate, from a time in seconds.
func (m Machine) Record(n int, rate, from float64, rng *rand.Rand) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = m.Noise * rng.NormFloat64()
	}
	for _, o := range m.Orders {
		AddTone(values, rate, from+o.Multiple, o.Multiple*m.Shaft, o.Size) // each order has a phase of its own
	}
	if k := m.Knock; k.Size > 0 {
		period, fade := 1/(k.Order*m.Shaft), 8/k.Decay // to a three-thousandth
		for at := math.Floor((from-fade)/period) * period; at < from+float64(n)/rate; at += period * (1 + k.Jitter*rng.NormFloat64()) {
			size := k.Size * math.Exp(k.Swell*(math.Cos(2*math.Pi*m.Shaft*at)-1))
			for i := max(int(math.Ceil((at-from)*rate)), 0); i < min(int((at-from+fade)*rate), n); i++ {
				since := from + float64(i)/rate - at
				values[i] += size * math.Exp(-k.Decay*since) * math.Sin(2*math.Pi*k.Ring*since)
			}
		}
	}
	return values
}

// AddTone adds a sine to samples at a rate, which begin at a time in seconds.
func AddTone(values []float64, rate, from, hz, size float64) {
	sin, cos := math.Sincos(2 * math.Pi * hz * from)
	turnSin, turnCos := math.Sincos(2 * math.Pi * hz / rate)
	for i := range values {
		values[i] += size * sin
		sin, cos = sin*turnCos+cos*turnSin, cos*turnCos-sin*turnSin
	}
}

// AddRumble adds noise of an RMS between two frequencies, as from a passing truck.
func AddRumble(values []float64, rate, low, high, rms float64, rng *rand.Rand) {
	const tones = 24
	for range tones {
		AddTone(values, rate, 100*rng.Float64(), low+(high-low)*rng.Float64(), rms*math.Sqrt(2.0/tones))
	}
}

// AddImpulses adds symmetric stable noise, as from a crusher nearby.
func AddImpulses(values []float64, alpha, scale float64, rng *rand.Rand) {
	law := stable.Law{Alpha: alpha, Scale: scale}
	for i := range values {
		values[i] += law.Rand(rng)
	}
}
