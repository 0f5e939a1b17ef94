package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ouwatch/ouwatch/alerts"
)

const (
	steadyLen  = 100_000 // samples in one series that never changes
	afterLen   = 3000    // samples after a change
	alertsSeed = 30_000  // the first of the study's seeds; the tests use others
)

// steadySeries is a series in which every alert is false.
type steadySeries struct {
	name   string
	source source
	// volatile marks a series whose scale does change.
	volatile bool
}

func steadyCases() (list []steadySeries) {
	for _, alpha := range []float64{1.2, 1.5, 1.8, 2} {
		list = append(list, steadySeries{name: fmt.Sprint("independent, α = ", alpha), source: independentFeed(alpha, 1)})
	}
	for _, alpha := range []float64{1.2, 1.7, 2} {
		list = append(list, steadySeries{name: fmt.Sprint("AR(1), φ = 0.9, α = ", alpha), source: autoregressiveFeed(alpha, 1, 0.9)})
	}
	for _, tick := range []float64{1, 2.5} {
		list = append(list, steadySeries{name: fmt.Sprint("price changes, α = 1.7, tick/scale = ", tick), source: roundedFeed(1.7, tick)})
	}
	for _, alpha := range []float64{1.5, 2} {
		list = append(list, steadySeries{fmt.Sprint("stochastic volatility, α = ", alpha), volatileFeed(alpha), true})
	}
	return list
}

// falseAlertRates returns each rule's alerts per million samples.
func falseAlertRates(s source, every float64, runs int, seed uint64) map[string]float64 {
	rules, rates := shiftRules(every), map[string]float64{}
	for run := range runs {
		for _, a := range alertsOn(rules, s(rand.New(rand.NewPCG(seed, uint64(run)))), steadyLen) {
			rates[a.Rule] += 1e6 / float64(runs*steadyLen)
		}
	}
	return rates
}

// regimeChange is one law followed by another, and the alert that it calls for.
type regimeChange struct {
	name            string
	before, after   source
	rule, direction string
}

// detection is what followed a change, over many runs.
type detection struct {
	delays []float64          // ascending; +Inf for a miss
	share  map[string]float64 // of the runs in which each rule alerted within 500 samples
	extra  float64            // alerts per run, besides the one called for
}

func (d detection) quantile(p float64) float64 { return d.delays[int(p*float64(len(d.delays)))] }

// detect runs a change that comes after about lead samples. A run with a false
// alert before the change counts like any other.
func detect(c regimeChange, lead, runs int, seed uint64) detection {
	rules, d := shiftRules(alerts.DefaultFalseAlarmEvery), detection{share: map[string]float64{}}
	for run := range runs {
		rng := rand.New(rand.NewPCG(seed, uint64(run)))
		at := lead + rng.IntN(200) // anywhere in a block
		raised := alertsOn(rules, spliced(c.before, at, c.after)(rng), at+afterLen)
		delay, seen := math.Inf(1), map[string]bool{}
		for _, a := range raised {
			since := float64(a.Seq) - float64(at)
			if since <= 0 {
				continue
			}
			if since <= 500 && !seen[a.Rule] {
				seen[a.Rule] = true
				d.share[a.Rule] += 1 / float64(runs)
			}
			if a.Rule == c.rule && a.Direction == c.direction && since < delay {
				delay = since
			} else {
				d.extra += 1 / float64(runs)
			}
		}
		d.delays = append(d.delays, delay)
	}
	slices.Sort(d.delays)
	return d
}

// tailChange is a change of α, with the median delay of a one-sided CUSUM that
// is told both laws, at one false alarm in 100,000 samples.
type tailChange struct{ from, to, told float64 }

func tailChanges() []tailChange {
	return []tailChange{{1.8, 1.5, 222}, {1.7, 1.5, 472}, {1.5, 1.8, 326}, {1.5, 1.2, 236}, {2, 1.7, 46}}
}

func (c tailChange) change() regimeChange {
	direction := alerts.Down
	if c.to > c.from {
		direction = alerts.Up
	}
	return regimeChange{fmt.Sprint(c.from, " → ", c.to), independentFeed(c.from, 1), independentFeed(c.to, 1), alerts.TailShift, direction}
}

// meanRatio averages the delays of the first four tail changes, each over that
// of the detector told both laws.
func meanRatio(delays []float64) (mean float64) {
	for i, c := range tailChanges()[:4] {
		mean += delays[i] / c.told / 4
	}
	return mean
}

// otherChanges are those that leave α alone.
func otherChanges() (list []regimeChange) {
	for _, alpha := range []float64{1.2, 1.7, 2} {
		low, high := independentFeed(alpha, 1), independentFeed(alpha, 3)
		list = append(list,
			regimeChange{fmt.Sprint("scale × 3, α = ", alpha), low, high, alerts.ScaleShift, alerts.Up},
			regimeChange{fmt.Sprint("scale ÷ 3, α = ", alpha), high, low, alerts.ScaleShift, alerts.Down})
	}
	for _, alpha := range []float64{1.2, 1.7, 2} {
		list = append(list, regimeChange{
			fmt.Sprint("φ 0.2 → 0.6, α = ", alpha),
			autoregressiveFeed(alpha, 1, 0.2), autoregressiveFeed(alpha, 1, 0.6), alerts.DependenceShift, alerts.Up,
		})
	}
	return list
}

// loneOutlier is one sample of the given size, in scales, and no change.
func loneOutlier(alpha, size float64) regimeChange {
	steady := independentFeed(alpha, 1)
	stray := func(*rand.Rand) feed { return func() float64 { return size } }
	return regimeChange{name: fmt.Sprintf("one sample of %v scales, α = %v", size, alpha), before: steady, after: spliced(stray, 1, steady)}
}

func alertsStudy(w io.Writer) error {
	for _, table := range []func() [][]string{falseAlertTable, knobTable, tailTable, otherChangeTable} {
		printTable(w, table())
	}
	return nil
}

func rateCells(rates map[string]float64) []string {
	cell := func(rule string) string { return fmt.Sprintf("%.1f", rates[rule]) }
	return []string{cell(alerts.TailShift), cell(alerts.ScaleShift), cell(alerts.DependenceShift)}
}

func falseAlertTable() [][]string {
	rows := [][]string{{"alerts per million samples", "`tail_shift`", "`scale_shift`", "`dependence_shift`"}}
	for i, c := range steadyCases() {
		cells := rateCells(falseAlertRates(c.source, alerts.DefaultFalseAlarmEvery, 100, alertsSeed+uint64(i)))
		if c.volatile {
			cells[1] = "(" + cells[1] + ")"
		}
		rows = append(rows, append([]string{c.name}, cells...))
	}
	return rows
}

func knobTable() [][]string {
	rows := [][]string{{"`false_alarm_every`", "asked for, per million", "`tail_shift`", "`scale_shift`", "`dependence_shift`"}}
	for _, every := range []int{10_000, 100_000, 1_000_000} {
		rates := falseAlertRates(independentFeed(1.7, 1), float64(every), max(every/1000, 200), alertsSeed+100)
		rows = append(rows, append([]string{fmt.Sprint(every), fmt.Sprint(1_000_000 / every)}, rateCells(rates)...))
	}
	return rows
}

func delayCell(delay float64) string {
	if math.IsInf(delay, 1) {
		return fmt.Sprint("> ", afterLen)
	}
	return fmt.Sprintf("%.0f", delay)
}

func percentCell(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

func tailTable() [][]string {
	header, told := []string{"median delay, in samples"}, []string{"CUSUM told both laws"}
	for _, c := range tailChanges() {
		header, told = append(header, c.change().name), append(told, delayCell(c.told))
	}
	rows := [][]string{append(header, "mean ratio, first four", "tripled scale taken for tails"), append(told, "1", "")}
	add := func(name string, measure func(c regimeChange, seed uint64) detection) {
		row, delays := []string{name}, []float64{}
		for i, c := range tailChanges() {
			delays = append(delays, measure(c.change(), alertsSeed+200+uint64(i)).quantile(0.5))
			row = append(row, delayCell(delays[i]))
		}
		ratio := fmt.Sprintf("%.2f", meanRatio(delays))
		if math.IsInf(meanRatio(delays), 1) {
			ratio = "–"
		}
		tripled := regimeChange{before: independentFeed(1.7, 1), after: independentFeed(1.7, 3)}
		rows = append(rows, append(row, ratio, percentCell(measure(tripled, alertsSeed+210).share[alerts.TailShift])))
	}
	for _, lead := range []int{2000, 10_000} {
		add(fmt.Sprintf("`tail_shift`, after %d samples", lead), func(c regimeChange, seed uint64) detection {
			return detect(c, lead, 1000, seed)
		})
	}
	for _, b := range baselines() {
		add(b.name, b.detect)
	}
	return rows
}

func otherChangeTable() [][]string {
	rows := [][]string{{"change", "median delay", "95th percentile", "called `tail_shift`", "other alerts per run"}}
	ringing := regimeChange{
		"α 1.8 → 1.4, φ = 0.9",
		autoregressiveFeed(1.8, 1, 0.9), autoregressiveFeed(1.4, 1, 0.9), alerts.TailShift, alerts.Down,
	}
	for i, c := range append(otherChanges(), ringing, loneOutlier(2, 15), loneOutlier(2, 2000), loneOutlier(1.7, 2000)) {
		d := detect(c, 3000, 1000, alertsSeed+300+uint64(i))
		median, high, called := delayCell(d.quantile(0.5)), delayCell(d.quantile(0.95)), percentCell(d.share[alerts.TailShift])
		switch c.rule {
		case "":
			median, high = "", ""
		case alerts.TailShift:
			called = ""
		}
		rows = append(rows, []string{c.name, median, high, called, fmt.Sprintf("%.2f", d.extra)})
	}
	return rows
}
