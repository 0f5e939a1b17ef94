package main

import (
	"math"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/stream/file"
)

func TestBrokenPegIsPaged(t *testing.T) {
	t.Parallel()
	const name = "market/btc_three_quotes_1m_2023-03.csv"
	testenv.Data(t, name)
	cfg := preset("spread")
	cfg.Pairs = []engine.Pair{{"BTCUSD", "BTCUSDC"}}
	var samples []engine.Sample
	for _, leg := range cfg.Pairs[0] {
		prices, err := readSamples(name, file.Options{Columns: []string{"price"}, KeyColumn: "symbol"}, leg)
		if err != nil {
			t.Fatal(err)
		}
		samples = append(samples, prices[:11*24*60]...)
	}
	noon := time.Date(2023, 3, 10, 12, 0, 0, 0, time.UTC)
	var early, inTime int
	for _, a := range replay(cfg, samples, nil) {
		switch {
		case a.Series != "BTCUSD~BTCUSDC":
			t.Errorf("a leg paged: %s", a.Message)
		case a.State != alerts.Firing:
		case a.Time.Before(noon):
			early++
		case a.Time.Sub(noon) <= 16*time.Hour+15*time.Minute:
			inTime++
		}
	}
	if early > 2 || inTime == 0 {
		t.Errorf("%d pages before, and %d in time", early, inTime)
	}
}

// The peg has a bid-ask bounce on top, and at times reverts on two time scales. A wrong
// half-life shows as a FLOC at lag 10 far above the fitted process's.
func TestHalfLivesOfThePegAgreeWithItsMemory(t *testing.T) {
	t.Parallel()
	const name, lag = "market/btc_three_quotes_1m_2023-03.csv", 10
	testenv.Data(t, name)
	options := file.Options{Columns: []string{"price"}, KeyColumn: "symbol"}
	peg, errUSD := readSamples(name, options, "BTCUSD")
	inUSDC, errUSDC := readSamples(name, options, "BTCUSDC")
	if errUSD != nil || errUSDC != nil || len(peg) != len(inUSDC) {
		t.Fatal(errUSD, errUSDC, len(peg), len(inUSDC))
	}
	for i := range peg {
		peg[i].Value = math.Log(peg[i].Value / inUSDC[i].Value)
	}
	var windows, ok, wrong int
	replay(engine.Config{Name: "peg", Models: []string{"ou"}}, peg, func(e *engine.Estimate) {
		if e.N < 2000 {
			return
		}
		windows++
		if fit := e.Model("ou"); fit.Status == "ok" {
			phi, _ := fit.Param("phi")
			noise, _ := fit.Param("noise_share")
			ok++
			wrong += count(e.Dependence.FLOC[lag-1]-(1-noise.Value)*math.Pow(phi.Value, lag) > 0.1)
		}
	})
	// FLOC's error is about 0.04, so a few windows may be that far off by chance.
	if t.Logf("%d windows, %d ok, %d wrong", windows, ok, wrong); ok < 100 || wrong > 5 {
		t.Fail()
	}
}
