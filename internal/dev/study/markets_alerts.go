package main

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

// rulesOnly is the returns preset without its models, which no rule of it reads.
func rulesOnly() engine.Config {
	cfg := preset("returns")
	cfg.Models, cfg.Hop = []string{}, rolling.Extent{Samples: math.MaxInt}
	return cfg
}

// pages leaves out the alerts that are only for information.
func pages(raised []alerts.Alert) []alerts.Alert {
	return slices.DeleteFunc(slices.Clone(raised), func(a alerts.Alert) bool { return a.Severity == alerts.Info })
}

// events returns the times of the well-known events in a market.
func (m *market) events() (times []time.Time, err error) {
	f, err := os.Open(dataPath("market/events.csv"))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	for _, row := range rows {
		if row[0] == m.file && row[1] == m.symbol {
			at, err := time.Parse(time.RFC3339, row[2])
			if err != nil {
				return nil, err
			}
			times = append(times, at)
		}
	}
	return times, err
}

// caught counts the events that have a page in the hour from their time. A page is
// the index of a return.
func (m *market) caught(events []time.Time, paged []int) (n int) {
	for _, event := range events {
		if slices.ContainsFunc(paged, func(i int) bool {
			delay := time.Unix(0, m.prices[i+1].Time).Sub(event)
			return delay >= 0 && delay <= time.Hour
		}) {
			n++
		}
	}
	return n
}

func (m *market) returnIndices(raised []alerts.Alert) (indices []int) {
	for _, a := range raised {
		indices = append(indices, m.returnAt(a.Time))
	}
	return indices
}

// A test of tripled volatility has so many bars before the change, and so many in
// which to find it.
const beforeTripling, afterTripling = 5000, 300

// tripledDelays triples the returns from each of some evenly spread bars on, and
// returns the bars until the first page of a rise or a shock; +Inf for none.
func (m *market) tripledDelays(tries int) (delays []float64) {
	room := min(len(m.prices), 200_000) - beforeTripling - afterTripling
	for try := range tries {
		onset := len(m.prices) - afterTripling - room*try/tries - 1
		prices := slices.Clone(m.prices[max(onset-4*beforeTripling, 0) : onset+afterTripling])
		first := len(prices) - afterTripling
		base := prices[first].Value
		for i := first; i < len(prices); i++ {
			growth := prices[i].Value / base
			prices[i].Value = base * growth * growth * growth
		}
		delay := math.Inf(1)
		for _, a := range pages(replay(rulesOnly(), prices, nil)) {
			bars := (&market{prices: prices}).returnAt(a.Time) + 1 - first
			if bars > 0 && (a.Rule == alerts.Shock || a.Rule == alerts.ScaleShift && a.Direction == alerts.Up) {
				delay = min(delay, float64(bars))
			}
		}
		delays = append(delays, delay)
	}
	return delays
}

// survivors counts the tail alerts, once for each of a few later first rows, and
// those that come again from that row, in the same direction and within 300 bars.
func (m *market) survivors(raised []alerts.Alert) (again, all int) {
	for _, skip := range []int{37, 411} {
		later := replay(rulesOnly(), m.prices[skip:], nil)
		for _, a := range raised {
			if a.Rule != alerts.TailShift {
				continue
			}
			all++
			if slices.ContainsFunc(later, func(b alerts.Alert) bool {
				return b.Rule == a.Rule && b.Direction == a.Direction && math.Abs(float64(m.returnAt(b.Time)-m.returnAt(a.Time))) <= 300
			}) {
				again++
			}
		}
	}
	return again, all
}
