package main

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

// rulesOnly is the returns preset without its models, which no rule of it needs.
func rulesOnly() engine.Config {
	cfg := preset("returns")
	cfg.Models, cfg.Hop = []string{}, rolling.Extent{Samples: math.MaxInt}
	return cfg
}

// pages leaves out the alerts that are only for information, and resolutions.
func pages(raised []alerts.Alert) []alerts.Alert {
	return slices.DeleteFunc(slices.Clone(raised), func(a alerts.Alert) bool { return a.Severity == alerts.Info || a.State == alerts.Resolved })
}

// signal is a page that says which way a price went: −1, or +1.
type signal struct {
	at  time.Time
	way float64
}

// signals leaves out the pages of volatility and tails, which point neither way.
func signals(paged []alerts.Alert) (all []signal) {
	for _, a := range paged {
		if a.Value != nil {
			all = append(all, signal{a.Time, math.Copysign(1, *a.Value)})
		}
	}
	return all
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

// indexAt returns that of the last price up to a time.
func (m *market) indexAt(t time.Time) int {
	next, _ := slices.BinarySearchFunc(m.prices, t.UnixNano()+1, func(s engine.Sample, at int64) int { return cmp.Compare(s.Time, at) })
	return max(next-1, 0)
}

func (m *market) priceAt(t time.Time) float64 { return m.prices[m.indexAt(t)].Value }

// An event's time is approximate, so its page may come slack before it, and up to an hour after.
const slack = 5 * time.Minute

// caught counts the events that have a page which points the way of the hour's largest move.
func (m *market) caught(events []time.Time, paged []signal) (n int) {
	for _, event := range events {
		from, to := event.Add(-slack), event.Add(time.Hour)
		var largest float64
		for t := from; !t.After(to); t = t.Add(time.Minute) {
			if move := m.priceAt(t) - m.priceAt(from); math.Abs(move) > math.Abs(largest) {
				largest = move
			}
		}
		if slices.ContainsFunc(paged, func(s signal) bool { return !s.at.Before(from) && !s.at.After(to) && s.way*largest > 0 }) {
			n++
		}
	}
	return n
}

const day = 24 * time.Hour

// worstDays returns the midnights, in UTC, of the worst 1% of the days from close to close.
func (m *market) worstDays() []time.Time {
	var days []time.Time
	for _, p := range m.prices {
		if d := time.Unix(0, p.Time).Truncate(day); days == nil || d.After(days[len(days)-1]) {
			days = append(days, d)
		}
	}
	days = days[1:]
	change := func(d time.Time) float64 { return m.priceAt(d.Add(day-1)) / m.priceAt(d.Add(-1)) }
	slices.SortFunc(days, func(a, b time.Time) int { return cmp.Compare(change(a), change(b)) })
	return days[:(len(days)+99)/100]
}

func pagedAsFalls(days []time.Time, paged []signal) (n int) {
	for _, d := range days {
		if slices.ContainsFunc(paged, func(s signal) bool { return s.way < 0 && s.at.Truncate(day).Equal(d) }) {
			n++
		}
	}
	return n
}

// pagingScore has counts for ouwatch, a z-score and a plain drawdown, in that order.
type pagingScore struct {
	bars, pages, events, days int
	caught, falls             [3]int
}

func (m *market) scorePages(paged []alerts.Alert) (pagingScore, error) {
	events, err := m.events()
	days := m.worstDays()
	s := pagingScore{bars: len(m.prices), pages: len(paged), events: len(events), days: len(days)}
	for i, own := range [][]signal{signals(paged), m.strongest(m.zScores(), len(paged), time.Hour), m.strongest(m.drawdowns(), len(paged), day)} {
		s.caught[i], s.falls[i] = m.caught(events, own), pagedAsFalls(days, own)
	}
	return s, err
}

func (s *pagingScore) add(other pagingScore) {
	s.bars, s.pages, s.events, s.days = s.bars+other.bars, s.pages+other.pages, s.events+other.events, s.days+other.days
	for i := range s.caught {
		s.caught[i], s.falls[i] = s.caught[i]+other.caught[i], s.falls[i]+other.falls[i]
	}
}

func (s *pagingScore) row(name string) []string {
	row := []string{name, fmt.Sprintf("%.1f", 1e4*float64(s.pages)/float64(s.bars))}
	for _, n := range slices.Concat([]int{s.events}, s.caught[:], []int{s.days}, s.falls[:]) {
		row = append(row, fmt.Sprint(n))
	}
	return row
}

// A test of tripled volatility has so many bars before the change, and so many in
// which to find it.
const beforeTripling, afterTripling = 5000, 300

// tripledDelays triples the returns from each of some evenly spread bars on, and
// returns the bars until the first page; +Inf for none.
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
			bars := (&market{prices: prices}).indexAt(a.Time) - first
			if bars > 0 && (a.Rule != alerts.TailShift) {
				delay = min(delay, float64(bars))
			}
		}
		delays = append(delays, delay)
	}
	return delays
}
