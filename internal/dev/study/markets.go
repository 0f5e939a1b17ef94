package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/backtest"
	"github.com/ouwatch/ouwatch/rolling"
)

// warmUp is the number of bars that a forecast has before it is scored.
const warmUp = 5000

// marketsStudy scores what the unedited returns preset publishes on real prices.
func marketsStudy(w io.Writer) error {
	forecasts := [][]string{{"series", "bars", "loss over GARCH-t", "RiskMetrics", "historical", "breaches at 1%", "at 0.1%", "var99 on nights"}}
	paging := [][]string{{"series", "pages per 10,000 bars", "events", "paged", "by the z-score", "by a drawdown", "worst days", "paged as falls", "by the z-score", "by a drawdown"}}
	var all pagingScore
	for _, m := range markets() {
		if err := m.load(); err != nil {
			return err
		}
		record := m.backtest(preset("returns"))
		forecasts = append(forecasts, m.forecastRow(record.Series[0].Scores(warmUp)))
		score, err := m.scorePages(record.Pages)
		if err != nil {
			return err
		}
		paging = append(paging, score.row(m.name))
		all.add(score)
	}
	printTable(w, forecasts)
	printTable(w, append(paging, all.row("all")))
	return nil
}

// backtest records what a config publishes of the market.
func (m *market) backtest(cfg engine.Config) *backtest.Recorder {
	record := backtest.NewRecorder(cfg)
	pushAll(cfg, m.prices, record.Observe(engine.Sink{}))
	return record
}

// forecastRow takes the scores of var99, up99, var999 and up999.
func (m *market) forecastRow(scores []backtest.Score) []string {
	row := []string{m.name, fmt.Sprint(len(m.prices))}
	for _, baseline := range []string{backtest.GARCH, backtest.RiskMetrics, backtest.Historical} {
		row = append(row, fmt.Sprintf("%.3f", meanLossRatio(scores, baseline)))
	}
	for _, pair := range [][]backtest.Score{scores[:2], scores[2:4]} {
		row = append(row, fmt.Sprintf("%.2f", (pair[0].Rate+pair[1].Rate)/2/pair[0].Level))
	}
	if nights := scores[0].Nights; nights != nil {
		return append(row, fmt.Sprintf("%d of %d", nights.Breaches, nights.N))
	}
	return append(row, "")
}

func meanLossRatio(scores []backtest.Score, baseline string) (mean float64) {
	for _, s := range scores {
		mean += s.LossRatios[baseline] / float64(len(scores))
	}
	return mean
}

// tripledStudy multiplies real returns by 3 from some bars on, and waits for a page.
func tripledStudy(w io.Writer) error {
	rows := [][]string{{"series", "found", "median bars"}}
	for _, m := range markets() {
		if err := m.load(); err != nil {
			return err
		}
		found, median := foundAndMedian(m.tripledDelays(50))
		rows = append(rows, []string{m.name, percentCell(found), fmt.Sprintf("%.0f", median)})
	}
	printTable(w, rows)
	return nil
}

// horizonsStudy scores horizon_var99 over an hour and a day, beside the √h rule.
func horizonsStudy(w io.Writer) error {
	rows := [][]string{{"series", "an hour: breaches", "loss over √h", "a day: breaches", "loss over √h"}}
	for _, m := range markets() {
		if err := m.load(); err != nil {
			return err
		}
		row := []string{m.name}
		for _, horizon := range []time.Duration{time.Hour, 24 * time.Hour} {
			s := m.horizonScore(horizon)
			row = append(row, fmt.Sprintf("%.2f%%", 100*s.Rate), fmt.Sprintf("%.2f", s.LossRatios[backtest.RootH]))
		}
		rows = append(rows, row)
	}
	printTable(w, rows)
	return nil
}

func (m *market) horizonScore(horizon time.Duration) backtest.Score {
	cfg := preset("returns")
	cfg.Models, cfg.Alerts, cfg.Horizon = []string{"risk"}, nil, rolling.Extent{Duration: horizon}
	return m.backtest(cfg).Series[0].Score("horizon_var99", warmUp)
}

// foundAndMedian returns the share of finite delays, and the median of all.
func foundAndMedian(delays []float64) (found, median float64) {
	slices.Sort(delays)
	n, _ := slices.BinarySearch(delays, math.Inf(1))
	return float64(n) / float64(len(delays)), delays[len(delays)/2]
}
