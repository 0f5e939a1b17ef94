package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
)

// marketsStudy scores the returns preset on real prices, beside GARCH and a z-score.
func marketsStudy(w io.Writer) error {
	forecasts := [][]string{{"series", "bars", "loss over GARCH's", "with nights", "breaches at 1%", "at 0.1%"}}
	paging := [][]string{{"series", "alerts per 10,000 bars", "events", "paged", "by the z-score", "tripled: found", "median bars"}}
	var again, tailAlerts int
	for _, m := range markets() {
		if err := m.load(); err != nil {
			return err
		}
		events, err := m.events()
		if err != nil {
			return err
		}
		forecasts = append(forecasts, m.forecastRow())
		raised := replay(rulesOnly(), m.prices, nil)
		paging = append(paging, m.pagingRow(raised, events))
		a, all := m.survivors(raised)
		again, tailAlerts = again+a, tailAlerts+all
	}
	printTable(w, forecasts)
	printTable(w, paging)
	fmt.Fprintf(w, "%d of %d tail alerts came again from a later first row.\n\n", again, tailAlerts)
	return nil
}

func (m *market) forecastRow() []string {
	returns := m.returns()
	open := m.withinSessions()
	var daytime []float64
	for i, r := range returns {
		if open(i) {
			daytime = append(daytime, r)
		}
	}
	ours, all := scoreRisk(m, open), scoreRisk(m, func(int) bool { return true })
	near, far := ours.breached()
	return []string{
		m.name, fmt.Sprint(len(m.prices)),
		fmt.Sprintf("%.3f", ours.over(scoreGARCH(daytime, m.warmUpWithin(open)))), fmt.Sprintf("%.2f", all.over(scoreGARCH(returns, warmUp))),
		fmt.Sprintf("%.2f", near), fmt.Sprintf("%.2f", far),
	}
}

// withinSessions returns a test of whether a return spans neither a night nor a
// halt: at most half an hour, or four of the shortest bars.
func (m *market) withinSessions() func(i int) bool {
	step := func(i int) int64 { return m.prices[i+1].Time - m.prices[i].Time }
	shortest := int64(math.MaxInt64)
	for i := range len(m.prices) - 1 {
		shortest = min(shortest, step(i))
	}
	return func(i int) bool { return step(i) <= max(int64(30*time.Minute), 4*shortest) }
}

// warmUpWithin returns how many of the warm-up's returns count.
func (m *market) warmUpWithin(counts func(int) bool) (n int) {
	for i := range warmUp {
		if counts(i) {
			n++
		}
	}
	return n
}

func (m *market) pagingRow(raised []alerts.Alert, events []time.Time) []string {
	row := []string{m.name, fmt.Sprintf("%.1f", 1e4*float64(len(raised))/float64(len(m.prices))), "", "", ""}
	if paged := m.returnIndices(pages(raised)); len(events) > 0 {
		row[2], row[3] = fmt.Sprint(len(events)), fmt.Sprint(m.caught(events, paged))
		row[4] = fmt.Sprint(m.caught(events, zScorePages(m.returns(), len(paged))))
	}
	found, median := foundAndMedian(m.tripledDelays(100))
	return append(row, percentCell(found), fmt.Sprintf("%.0f", median))
}

// foundAndMedian returns the share of finite delays, and the median of all.
func foundAndMedian(delays []float64) (found, median float64) {
	slices.Sort(delays)
	n, _ := slices.BinarySearch(delays, math.Inf(1))
	return float64(n) / float64(len(delays)), delays[len(delays)/2]
}
