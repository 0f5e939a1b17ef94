package main

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/stream/file"
)

func loaded(t *testing.T, name string) *market {
	all := markets()
	m := all[slices.IndexFunc(all, func(m *market) bool { return strings.HasPrefix(m.name, name) })]
	testenv.Data(t, "market/"+m.file)
	if err := m.load(); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestForecastOfRealReturns(t *testing.T) {
	t.Parallel()
	m := loaded(t, "GBP/USD")
	ours := scoreRisk(m, func(int) bool { return true })
	near, far := ours.breached()
	if ratio := ours.over(scoreGARCH(m.returns(), warmUp)); ratio > 1.08 || near > 1.3 || near < 1/1.3 || far > 1.6 || far < 1/1.6 {
		t.Errorf("loss %.3f of GARCH's; breaches %.2f and %.2f of nominal", ratio, near, far)
	}
}

func TestCrashOf2020IsPaged(t *testing.T) {
	t.Parallel()
	day := func(month time.Month, day int) time.Time { return time.Date(2020, month, day, 0, 0, 0, 0, time.UTC) }
	m, lowest := loaded(t, "S&P"), 2.0
	raised := replay(preset("returns"), m.prices, func(e *engine.Estimate) {
		if alpha, ok := e.Model("risk").Param("alpha"); ok && e.Time.Year() == 2020 {
			lowest = min(lowest, alpha.Value)
		}
	})
	between := func(from, to time.Time, list []alerts.Alert) []alerts.Alert {
		return slices.DeleteFunc(slices.Clone(list), func(a alerts.Alert) bool { return a.Time.Before(from) || a.Time.After(to) })
	}
	for _, monday := range []time.Time{day(time.February, 24), day(time.March, 9)} {
		if len(between(monday, monday.AddDate(0, 0, 5), pages(raised))) == 0 {
			t.Errorf("no page in the week of %v", monday)
		}
	}
	for _, a := range between(day(time.March, 1), day(time.April, 1), raised) {
		if strings.Contains(a.Message, "lighter") {
			t.Error(a.Message)
		}
	}
	if rate := 1e4 * float64(len(raised)) / float64(len(m.prices)); rate > 6 || lowest < 1.6 {
		t.Errorf("%.1f alerts per 10,000 bars, and alpha down to %.2f", rate, lowest)
	}
}

func TestTripledVolatilityIsPaged(t *testing.T) {
	t.Parallel()
	// The study finds 9 in 10 and more. Of 12, fewer than 9 would be a chance of 1 in 40.
	if found, median := foundAndMedian(loaded(t, "Nifty").tripledDelays(12)); found < 0.75 || median > 60 {
		t.Errorf("found %.2f, after a median of %.0f bars", found, median)
	}
}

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
