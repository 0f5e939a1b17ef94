package main

import (
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/backtest"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	marketSeries = "~market"
	coinBar      = 5 * time.Minute
)

// coins is the 22 coins' returns, by bar and then by coin.
type coins struct {
	names   []string
	times   []int64
	returns [][]float64
}

func loadCoins() (coins, error) {
	samples, err := readCoins()
	var c coins
	last := map[string]float64{}
	for _, s := range samples {
		last[s.Series] = 0
	}
	c.names = slices.Sorted(maps.Keys(last))
	for _, s := range samples {
		if n := len(c.times); n == 0 || c.times[n-1] != s.Time {
			c.times, c.returns = append(c.times, s.Time), append(c.returns, make([]float64, len(c.names)))
		}
		if before := last[s.Series]; before > 0 {
			c.returns[len(c.times)-1][slices.Index(c.names, s.Series)] = math.Log(s.Value / before)
		}
		last[s.Series] = s.Value
	}
	return c, err
}

// cut returns a copy of some bars.
func (c coins) cut(from, to int) coins {
	c.times, c.returns = c.times[from:to], slices.Clone(c.returns[from:to])
	for i, bar := range c.returns {
		c.returns[i] = slices.Clone(bar)
	}
	return c
}

func (c coins) samples() (samples []engine.Sample) {
	levels := make([]float64, len(c.names))
	for t, bar := range c.returns {
		for i, r := range bar {
			levels[i] += r
			samples = append(samples, engine.Sample{Series: c.names[i], Time: c.times[t], Timed: true, Value: math.Exp(levels[i])})
		}
	}
	return samples
}

func (c coins) market(bar int) float64 {
	sorted := slices.Sorted(slices.Values(c.returns[bar]))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// pages replays the preset's rules. Its fits are left out, since no rule reads them.
func (c coins) pages(estimate func(*engine.Estimate)) []alerts.Alert {
	cfg := preset("book")
	cfg.Models, cfg.Hop = []string{"risk"}, rolling.Extent{Samples: 288}
	return pages(replay(cfg, c.samples(), estimate))
}

// booksStudy scores the book preset on the 22 coins.
func booksStudy(w io.Writer) error {
	c, err := loadCoins()
	if err != nil {
		return err
	}
	var index []*engine.Estimate
	paged := c.pages(func(e *engine.Estimate) {
		if e.Series == marketSeries {
			index = append(index, e.Clone())
		}
	})
	const each, trials = 5, 20
	found, median := foundAndMedian(c.tailDelays(trials))
	printTable(w, [][]string{
		{"pages", "most in an hour", "of the market's tails", "own moves paged", "heavier tails paged", "median bars"},
		{
			fmt.Sprint(len(paged)), fmt.Sprint(busiestHour(paged)), fmt.Sprint(len(marketTailShifts(paged))),
			fmt.Sprintf("%d of %d", c.ownMovesPaged(each), each*len(c.names)), percentCell(found), fmt.Sprintf("%.0f", median),
		},
	})
	printTable(w, c.foretold(index))
	rows := [][]string{{"book", "var99 breached", "loss over RiskMetrics", "historical"}}
	for _, book := range []string{"equal", "long-short"} {
		s := c.bookScore(book == "long-short")
		rows = append(rows, []string{
			book, fmt.Sprintf("%.2f%%", 100*s.Rate),
			fmt.Sprintf("%.2f", s.LossRatios[backtest.RiskMetrics]), fmt.Sprintf("%.2f", s.LossRatios[backtest.Historical]),
		})
	}
	printTable(w, rows)
	return nil
}

func busiestHour(paged []alerts.Alert) (most int) {
	first := 0
	for i, a := range paged {
		for a.Time.Sub(paged[first].Time) >= time.Hour {
			first++
		}
		most = max(most, i-first+1)
	}
	return most
}

func marketTailShifts(paged []alerts.Alert) []alerts.Alert {
	return slices.DeleteFunc(slices.Clone(paged), func(a alerts.Alert) bool { return a.Series != marketSeries || a.Rule != "tail_shift" })
}

// ownMovesPaged gives each coin some jumps of 15 times the mean size of its last 1,000 own
// moves, and counts those that are paged within three bars.
func (c coins) ownMovesPaged(each int) (found int) {
	const sizes, memory = 15, 1000
	c, random := c.cut(0, len(c.times)), rand.New(rand.NewPCG(1, 2))
	jumps := map[string][]time.Time{}
	for i, name := range c.names {
		for range each {
			at := memory + random.IntN(len(c.times)-memory-3)
			var own, common []float64
			for t := at - memory; t < at; t++ {
				own, common = append(own, c.returns[t][i]), append(common, c.market(t))
			}
			_, beta := stat.LinearRegression(common, own, nil, true)
			var usual float64
			for t := range own {
				usual += math.Abs(own[t]-beta*common[t]) / memory
			}
			c.returns[at][i] += math.Copysign(sizes*usual, random.NormFloat64())
			jumps[name] = append(jumps[name], time.Unix(0, c.times[at]))
		}
	}
	paged := c.pages(nil)
	for name, times := range jumps {
		for _, at := range times {
			if slices.ContainsFunc(paged, func(a alerts.Alert) bool {
				return a.Series == name && !a.Time.Before(at) && a.Time.Sub(at) <= 3*coinBar
			}) {
				found++
			}
		}
	}
	return found
}

// tailDelays multiplies the tail index of the own moves by 0.85 from some bars on, and returns
// the bars until the market's page, which are infinite if there is none.
func (c coins) tailDelays(trials int) (delays []float64) {
	const before, after, factor = 2500, 500, 0.85
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range trials {
		from := trial * (len(c.times) - before - after) / trials
		part := c.cut(from, from+before+after)
		for t := before; t < len(part.times); t++ {
			common := part.market(t)
			for i, r := range part.returns[t] {
				part.returns[t][i] = common + (r-common)*math.Sqrt(positiveStable(random, factor))
			}
		}
		delay, change := math.Inf(1), time.Unix(0, part.times[before])
		for _, a := range marketTailShifts(part.pages(nil)) {
			if !a.Time.Before(change) {
				delay = min(delay, float64(a.Time.Sub(change)/coinBar))
			}
		}
		delays = append(delays, delay)
	}
	return delays
}

// positiveStable draws by the formula of Kanter (1975).
func positiveStable(random *rand.Rand, alpha float64) float64 {
	u := math.Pi * random.Float64()
	return math.Sin(alpha*u) / math.Pow(math.Sin(u), 1/alpha) * math.Pow(math.Sin((1-alpha)*u)/random.ExpFloat64(), (1-alpha)/alpha)
}

// foretold correlates each day's pooled index, and the market's volatility, with the next day.
func (c coins) foretold(daily []*engine.Estimate) [][]string {
	const day = int(24 * time.Hour / coinBar)
	known := map[string][]float64{}
	var gain, size []float64
	for _, e := range daily {
		at, _ := slices.BinarySearch(c.times, e.Time.UnixNano())
		if at < day || at+day >= len(c.times) {
			continue
		}
		var sum, squares float64
		for t := at + 1; t <= at+day; t++ {
			r := c.market(t)
			sum, squares = sum+r, squares+r*r
		}
		gain, size = append(gain, sum), append(size, math.Sqrt(squares))
		for _, name := range []string{"alpha", "volatility"} {
			p, _ := e.Model("risk").Param(name)
			known[name] = append(known[name], p.Value)
		}
	}
	rows := [][]string{{fmt.Sprintf("correlation over %d days", len(gain)), "next day's return", "next day's volatility"}}
	for _, name := range []string{"alpha", "volatility"} {
		rows = append(rows, []string{
			name, fmt.Sprintf("%.2f", stat.Correlation(known[name], gain, nil)), fmt.Sprintf("%.2f", stat.Correlation(known[name], size, nil)),
		})
	}
	return rows
}

// bookScore scores var99 for the same money in each coin, with every other one short if asked.
func (c coins) bookScore(longShort bool) backtest.Score {
	positions := map[string]any{}
	for i, name := range c.names {
		if positions[name] = 1e4; longShort && i%2 == 1 {
			positions[name] = -1e4
		}
	}
	cfg := preset("book")
	cfg.Models, cfg.Alerts, cfg.Keys = []string{"risk"}, nil, map[string]any{"books": map[string]any{"desk": positions}}
	cfg.Takes = func(series string) bool { return series == "~desk" }
	record := backtest.NewRecorder(cfg)
	pushAll(cfg, c.samples(), record.Observe(engine.Sink{}))
	return record.Series[0].Score("var99", min(warmUp, len(c.times)/4))
}
