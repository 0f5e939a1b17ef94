package main

import (
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
)

func TestFalseAlertsAreRare(t *testing.T) {
	const runs = 10
	mean := map[string]float64{}
	for i, c := range steadyCases() {
		for rule, rate := range falseAlertRates(c.source, alerts.DefaultFalseAlarmEvery, runs, uint64(i)) {
			if c.volatile && rule == alerts.ScaleShift {
				continue
			}
			// A million samples at a true rate of 12 exceed 24 once in 1,400 tries.
			if mean[rule] += rate / float64(len(steadyCases())); rate > 24 {
				t.Errorf("%s: %s raised %.0f per million", c.name, rule, rate)
			}
		}
	}
	for rule, rate := range mean {
		if rate > 12 {
			t.Errorf("%s raised %.1f per million over all cases", rule, rate)
		}
	}
}

func TestKnobMovesTheRateTenfold(t *testing.T) {
	often := falseAlertRates(independentFeed(1.7, 1), 10_000, 20, 1)
	rarely := falseAlertRates(independentFeed(1.7, 1), 100_000, 50, 2)
	for _, rule := range []string{alerts.TailShift, alerts.ScaleShift, alerts.DependenceShift} {
		// Counts of about 150 and 40 give the ratio an error of a fifth.
		if ratio := often[rule] / rarely[rule]; !(ratio > 5 && ratio < 20) {
			t.Errorf("%s: %.1f and %.1f per million", rule, often[rule], rarely[rule])
		}
	}
}

func TestTailShiftIsQuick(t *testing.T) {
	var delays []float64
	for i, c := range tailChanges() {
		delays = append(delays, detect(c.change(), 5000, 200, uint64(i)).quantile(0.5))
	}
	// 200 runs give the mean ratio an error of 0.04.
	if ratio := meanRatio(delays); ratio > 1.4 || delays[4] > 200 {
		t.Errorf("median delays %v, mean ratio %.2f", delays, ratio)
	}
}

func TestOtherChangesAreNamedAndRaiseOneAlert(t *testing.T) {
	limit := map[string]float64{alerts.ScaleShift: 100, alerts.DependenceShift: 300}
	for i, c := range otherChanges() {
		// Chance alone adds up to 0.09 alerts in the 3,000 samples of a run.
		d := detect(c, 2000, 60, uint64(i))
		if d.quantile(0.85) > limit[c.rule] || d.share[alerts.TailShift] > 0.1 || d.extra > 0.3 {
			t.Errorf("%s: delay %v, shares %v, %.2f other alerts", c.name, d.quantile(0.85), d.share, d.extra)
		}
	}
}

func TestLoneOutlierIsNoShift(t *testing.T) {
	for i, c := range []regimeChange{loneOutlier(2, 15), loneOutlier(2, 1e15), loneOutlier(1.7, 2000)} {
		for rule, share := range detect(c, 2000, 100, uint64(i)).share {
			if share > 0.05 { // chance alone gives 0.005
				t.Errorf("%s: %s in %.0f%% of runs", c.name, rule, 100*share)
			}
		}
	}
}
