package main

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/backtest"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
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

func TestTripledVolatilityIsPaged(t *testing.T) {
	t.Parallel()
	// The study finds 9 in 10 and more. Of 12, fewer than 9 would be a chance of 1 in 40.
	if found, median := foundAndMedian(loaded(t, "Nifty").tripledDelays(12)); found < 0.75 || median > 60 {
		t.Errorf("found %.2f, after a median of %.0f bars", found, median)
	}
}

func fallDays(paged []alerts.Alert, severity string) (days []string) {
	for _, a := range paged {
		if a.Value != nil && *a.Value < 0 && (severity == "" || a.Severity == severity) {
			days = append(days, a.Time.Format("01-02"))
		}
	}
	return days
}

func TestSPYIsForecastAndPaged(t *testing.T) {
	t.Parallel()
	m := loaded(t, "SPY")
	record := m.backtest(preset("returns"))
	s := record.Series[0].Score("var99", 0)
	if s.Rate > 0.013 || s.Rate < 0.007 || s.Nights.Rate > 0.04 || s.LossRatios[backtest.GARCH] > 1 {
		t.Errorf("%+v, and on nights %+v", s.Tally, s.Nights)
	}
	days := fallDays(slices.DeleteFunc(slices.Clone(record.Pages), func(a alerts.Alert) bool { return a.Time.Year() != 2020 }), "")
	for _, day := range []string{"03-09", "03-12", "03-16"} {
		if !slices.Contains(days, day) {
			t.Errorf("no fall is paged on %s", day)
		}
	}
	if paging, err := m.scorePages(record.Pages); err != nil || paging.falls[0] < paging.days*6/10 || paging.caught[0] < 4 {
		t.Errorf("%+v, %v", paging, err)
	}
}

func TestLUNAIsPagedToItsEnd(t *testing.T) {
	t.Parallel()
	critical := fallDays(replay(rulesOnly(), loaded(t, "LUNA").prices, nil), alerts.Critical)
	for _, day := range []string{"05-09", "05-11", "05-12"} {
		if !slices.Contains(critical, day) {
			t.Errorf("no fall is critical on %s, only on %v", day, critical)
		}
	}
}

func TestACalmMonthIsQuiet(t *testing.T) {
	t.Parallel()
	const released = 17 // pages, in release c5d2882
	if paged := pages(replay(rulesOnly(), loaded(t, "GBP/USD").prices, nil)); len(paged) > released {
		t.Errorf("%d pages", len(paged))
	}
}

// Bitcoin's own moves of those days lie under each made one.
func TestMadeFallsOfBitcoinArePaged(t *testing.T) {
	t.Parallel()
	m := &market{file: "binance22_5m_2022.csv.gz", symbol: "BTC"}
	testenv.Data(t, "market/"+m.file)
	if err := m.load(); err != nil {
		t.Fatal(err)
	}
	start := time.Date(2022, 3, 20, 12, 0, 0, 0, time.UTC)
	first, slide := m.indexAt(start), map[int]float64{}
	for i := range 72 {
		slide[i] = 0.9985
	}
	for want, moves := range map[string]map[int]float64{
		`^(shock down \w+,){1,3}shock down critical,$`: {0: 0.96, 12: 0.94, 24: 0.93},
		`^shock up warning,shock down warning,`:        {0: 1.04, 24: 0.93},
		`^drawdown down warning,$`:                     slide,
	} {
		prices, factor, got := slices.Clone(m.prices[:first+72]), 1.0, ""
		for i := range prices[first:] {
			factor *= cmp.Or(moves[i], 1)
			prices[first+i].Value *= factor
		}
		for _, a := range pages(replay(rulesOnly(), prices, nil)) {
			if !a.Time.Before(start) {
				got += a.Rule + " " + a.Direction + " " + a.Severity + ","
			}
		}
		if !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestHorizonsOfARealMarket(t *testing.T) {
	t.Parallel()
	if s := loaded(t, "S&P").horizonScore(time.Hour); s.Rate < 0.005 || s.Rate > 0.018 || s.LossRatios[backtest.RootH] > 0.9 {
		t.Errorf("%+v", s.Tally)
	}
}

// Fits of ether's ratio to bitcoin range from 0.8 to 2.2 over these months.
func TestAHedgeThatWandersHasAWideInterval(t *testing.T) {
	t.Parallel()
	const name = "market/binance22_5m_2022.csv.gz"
	testenv.Data(t, name)
	cfg := preset("spread")
	cfg.Pairs, cfg.Takes = []engine.Pair{{"ETH", "BTC"}}, func(series string) bool { return series == "ETH~BTC" }
	coins, err := readCoins()
	if err != nil {
		t.Fatal(err)
	}
	high := 0
	replay(cfg, coins, func(e *engine.Estimate) {
		if hedge, _ := e.Model("ou").Param("hedge"); hedge.Value > 1.8 {
			if high++; e.Model("ou").Status == "ok" && hedge.Lo > 1.4 {
				t.Errorf("at %d: %+v", e.Seq, hedge)
			}
		}
	})
	if high == 0 {
		t.Error("the hedge was never high")
	}
}
