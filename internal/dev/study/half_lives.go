package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/stream/file"
)

// sharesLeft returns, for each ok fit of a pair whose deviation is at least one scale, the
// share of it that was left one half-life later. The hedge and the mean stay as they were
// fitted, as they would for a position. Noise on top does not count as a deviation.
func sharesLeft(samples []engine.Sample, pair engine.Pair) (shares []float64) {
	legs := [2]map[int64]float64{{}, {}}
	samples = slices.DeleteFunc(slices.Clone(samples), func(s engine.Sample) bool { return !slices.Contains(pair[:], s.Series) })
	var times []int64
	for _, s := range samples {
		legs[slices.Index(pair[:], s.Series)][s.Time] = math.Log(s.Value)
		if legs[0][s.Time] != 0 && legs[1][s.Time] != 0 {
			times = append(times, s.Time)
		}
	}
	slices.Sort(times)
	cfg := preset("spread")
	cfg.Pairs, cfg.Takes = []engine.Pair{pair}, func(series string) bool { return series == pair[0]+"~"+pair[1] }
	replay(cfg, samples, func(e *engine.Estimate) {
		fit := e.Model("ou")
		value := func(name string) float64 {
			p, _ := fit.Param(name)
			return p.Value
		}
		now, found := slices.BinarySearch(times, e.Time.UnixNano())
		then, _ := slices.BinarySearch(times, e.Time.UnixNano()+int64(value("half_life")*1e9))
		if !found || then == len(times) || fit.Status != "ok" || math.Abs(value("deviation")) < 1 {
			return
		}
		deviation := func(i int) float64 {
			return legs[0][times[i]] - value("hedge")*legs[1][times[i]] - value("offset") - value("mean")
		}
		shares = append(shares, deviation(then)/deviation(now)/(1-value("noise_share")))
	})
	return shares
}

// halfLivesStudy scores the half-life out of sample. If it is right, half is left.
func halfLivesStudy(w io.Writer) error {
	coins, err := readCoins()
	if err != nil {
		return err
	}
	quotes, err := readSamples("market/btc_three_quotes_1m_2023-03.csv", file.Options{Columns: []string{"price"}, KeyColumn: "symbol"}, "*")
	if err != nil {
		return err
	}
	var names []string
	for _, s := range coins {
		if !slices.Contains(names, s.Series) {
			names = append(names, s.Series)
		}
	}
	slices.Sort(names)
	var ofCoins []float64
	for i := range len(names) - 1 {
		ofCoins = append(ofCoins, sharesLeft(coins, engine.Pair{names[i], names[i+1]})...)
	}
	rows := [][]string{{"pair", "fits", "median share left", "quartiles"}}
	add := func(name string, shares []float64) {
		if slices.Sort(shares); len(shares) > 0 {
			at := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, shares, nil) }
			rows = append(rows, []string{name, fmt.Sprint(len(shares)), fmt.Sprintf("%.2f", at(0.5)), fmt.Sprintf("%.2f to %.2f", at(0.25), at(0.75))})
		}
	}
	add("simulated, with a half-life of 20 bars", sharesLeft(simulatedPair(1, 60_000, 1.5, math.Exp2(-1.0/20), 1), engine.Pair{"A", "B"}))
	add("bitcoin in USD and in USDC", sharesLeft(quotes, engine.Pair{"BTCUSD", "BTCUSDC"}))
	add(fmt.Sprintf("%d pairs of coins, each with the next by name", len(names)-1), ofCoins)
	printTable(w, rows)
	return nil
}
