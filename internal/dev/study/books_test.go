package main

import (
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/cli/backtest"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func loadedCoins(t *testing.T) coins {
	testenv.Data(t, "market/binance22_5m_2022.csv.gz")
	c, err := loadCoins()
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestAFallOfTheMarketIsFewPages(t *testing.T) {
	t.Parallel()
	paged, broad := loadedCoins(t).pages(nil), 0
	for _, a := range paged {
		if strings.Contains(a.Message, "22 of 22 members fell") {
			broad++
		}
	}
	if len(paged) > 250 || busiestHour(paged) > 5 || len(marketTailShifts(paged)) > 3 || broad == 0 {
		t.Errorf("%d pages, %d in an hour, %d of tails, %d broad", len(paged), busiestHour(paged), len(marketTailShifts(paged)), broad)
	}
}

func TestChangesAmongTheCoinsArePaged(t *testing.T) {
	t.Parallel()
	c := loadedCoins(t)
	// Half of the jumps is four standard errors below the study's share.
	if found := c.cut(0, 10_000).ownMovesPaged(2); found < len(c.names) {
		t.Errorf("%d own moves", found)
	}
	if found, median := foundAndMedian(c.tailDelays(5)); found < 0.8 || median > 150 {
		t.Errorf("found %.2f, after a median of %.0f bars", found, median)
	}
}

func TestALongShortBookIsForecast(t *testing.T) {
	t.Parallel()
	if s := loadedCoins(t).bookScore(true); s.Rate < 0.007 || s.Rate > 0.013 || s.LossRatios[backtest.RiskMetrics] > 1 {
		t.Errorf("%+v", s.Tally)
	}
}
