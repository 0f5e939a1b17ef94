package main

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

var rigs = flag.Uint64("rigs", 1, "how many pumps each simulated recipe is tried on; all but the first are drawn at random")

func messages(raised []alerts.Alert) (lines string) {
	for _, a := range raised {
		lines += fmt.Sprintf("\n  %.0f s, %s %s: %s", float64(a.Time.Unix()), a.Severity, a.State, a.Message)
	}
	return lines
}

func TestMachineRecipes(t *testing.T) {
	for _, r := range slices.Concat(faultRecipes(), quietRecipes()) {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			runs := *rigs
			if r.real {
				runs = 1
				testenv.Data(t, "vibration")
			}
			for seed := range runs {
				trial := r.run(seed)
				if err := r.check(trial); err != nil {
					t.Errorf("rig %d: %v%s", seed, err, messages(trial.raised))
				} else if seed == 0 {
					t.Log(messages(trial.raised))
				}
			}
		})
	}
}

func TestWearIsFoundInTime(t *testing.T) {
	t.Parallel()
	testenv.Data(t, "vibration/lives")
	var leads []float64
	var early, caughtHourly int
	for _, name := range lives {
		snapshots, err := readLife(name)
		if err != nil {
			t.Fatal(err)
		}
		life, hourly := watchLife(snapshots, 0, 1), watchLife(snapshots, 0, hourlyStride)
		t.Log(name, len(snapshots), messages(life.raised), "\nhourly:", messages(hourly.raised))
		paged := life.pagedAt()
		if len(paged) == 0 || len(paged) > 6 || !life.endsUnhealthy() {
			t.Errorf("%s has %d pages, and ends as %s", name, len(paged), life.last().health)
			continue
		}
		leads = append(leads, life.lead(paged))
		early += count(paged[0] < len(snapshots)/4)
		caughtHourly += count(len(hourly.pages()) > 0 && hourly.endsUnhealthy())
	}
	if slices.Sort(leads); early > 1 || caughtHourly < 8 || len(leads) == 0 || leads[len(leads)/2] < 50 {
		t.Errorf("leads of %.0f minutes, %d in the first quarter; %d caught hourly", leads, early, caughtHourly)
	}
}

func TestSquaredEnvelopeFindsAKnockWithoutNoise(t *testing.T) {
	values := testenv.Column(t, "vibration/cwru_outer_race_12k.csv", "value")
	if got := squaredEnvelopeRate(values[:12000]); got < 107 || got > 108 {
		t.Errorf("it finds %g Hz", got)
	}
}

func TestKnocksUnderImpulsiveNoise(t *testing.T) {
	t.Parallel()
	testenv.Data(t, "vibration")
	for _, c := range knockCases() {
		const seconds = 20
		got, _, err := c.score(seconds)
		if err != nil || c.hz > 0 && got.right < 0.8*seconds || got.wrong > 0.05*seconds {
			t.Errorf("%s: %v right and wrong of %d, %v", c.name, got, seconds, err)
		}
	}
}
