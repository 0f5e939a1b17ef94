package main

import (
	"math"
	"math/rand/v2"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// feed gives a series' next sample.
type feed func() float64

// source starts a feed.
type source func(*rand.Rand) feed

func independentFeed(alpha, scale float64) source { return autoregressiveFeed(alpha, scale, 0) }

// autoregressiveFeed is a stationary AR(1) whose marginal law has the given scale.
func autoregressiveFeed(alpha, scale, phi float64) source {
	noise := stable.Law{Alpha: alpha, Scale: scale * math.Pow(1-math.Pow(math.Abs(phi), alpha), 1/alpha)}
	return func(rng *rand.Rand) feed {
		x := stable.Law{Alpha: alpha, Scale: scale}.Rand(rng)
		return func() float64 {
			x = phi*x + noise.Rand(rng)
			return x
		}
	}
}

// roundedFeed is the changes of a price that is rounded to tick scales.
func roundedFeed(alpha, tick float64) source {
	return func(rng *rand.Rand) feed {
		law, price := stable.Law{Alpha: alpha, Scale: 1}, 0.0
		return func() float64 {
			before := math.Round(price / tick)
			price += law.Rand(rng)
			return (math.Round(price/tick) - before) * tick
		}
	}
}

// volatileFeed has a log scale that is an AR(1) with φ = 0.995 and standard
// deviation 0.5.
func volatileFeed(alpha float64) source {
	logScale := autoregressiveFeed(2, 0.5/math.Sqrt2, 0.995)
	return func(rng *rand.Rand) feed {
		law, h := stable.Law{Alpha: alpha, Scale: 1}, logScale(rng)
		return func() float64 { return math.Exp(h()) * law.Rand(rng) }
	}
}

// spliced is n samples of one source, and then another.
func spliced(first source, n int, second source) source {
	return func(rng *rand.Rand) feed {
		a, b, left := first(rng), second(rng), n
		return func() float64 {
			if left--; left >= 0 {
				return a()
			}
			return b()
		}
	}
}

// shiftRules returns the three shift rules at one false_alarm_every.
func shiftRules(every float64) *alerts.Rules {
	var list []alerts.Rule
	for _, kind := range []string{alerts.TailShift, alerts.ScaleShift, alerts.DependenceShift} {
		list = append(list, alerts.Rule{Rule: kind, FalseAlarmEvery: &every})
	}
	rules, err := alerts.NewRules("study", list, nil)
	if err != nil {
		panic(err) // the study's own constants
	}
	return rules
}

// alertsOn runs n samples through a monitor, as the engine does.
func alertsOn(rules *alerts.Rules, next feed, n int) (raised []alerts.Alert) {
	monitor := rules.NewMonitor("s", false)
	for i := range n {
		raised = monitor.Observe(raised, alerts.Sample{Seq: int64(i + 1), Value: next()})
	}
	return raised
}
