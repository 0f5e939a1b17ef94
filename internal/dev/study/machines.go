package main

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file"
)

// The FEMTO bearings that were run until they failed, and how they were recorded.
var lives = []string{"1_1", "1_2", "1_3", "1_4", "2_1", "2_2", "3_1", "3_2", "3_3"}

const (
	lifeSnapshot, lifeRate, lifePeriod = 2560, 25600, 10 * time.Second
	lifeGain                           = 0.002 // g in each count
	// A life is seen hourly by taking one snapshot in hourlyStride.
	hourlyStride = 10
)

// readVibration returns a column of a shared recording, or its only one.
func readVibration(name, column string) (values []float64, err error) {
	var options file.Options
	if column != "" {
		options.Columns = []string{column}
	}
	err = eachReading("vibration/"+name, options, func(r *stream.Reading) { values = append(values, r.Value) })
	return values, err
}

func readLife(name string) ([][]float64, error) {
	values, err := readVibration("lives/femto_"+name+".wav", "")
	for i := range values {
		values[i] *= lifeGain
	}
	return slices.Collect(slices.Chunk(values, lifeSnapshot)), err
}

// watchLife plays every snapshot of a life or, as if hourly, one in a stride from a first.
func watchLife(snapshots [][]float64, first, stride int) *machineTrial {
	t := newMachineTrial(0)
	if t.rate, t.period = lifeRate, lifePeriod; stride > 1 {
		t.hourly()
	}
	for i := first; i < len(snapshots); i += stride {
		t.send(snapshots[i])
	}
	t.engine.Flush()
	return t
}

// pagedAt returns the estimates at which the preset paged.
func (t *machineTrial) pagedAt() (at []int) {
	for _, a := range t.pages() {
		at = append(at, t.estimateOf(a))
	}
	return at
}

func (t *machineTrial) endsUnhealthy() bool {
	return t.last().health == alerts.Warning || t.last().health == alerts.Critical
}

// lead returns the minutes from the first of some alarms to the end of a life, or 0.
func (t *machineTrial) lead(alarms []int) float64 {
	if len(alarms) == 0 {
		return 0
	}
	return float64(len(t.readings)-1-alarms[0]) * lifePeriod.Minutes()
}

func (t *machineTrial) leadCell(alarms []int) string {
	if len(alarms) == 0 {
		return "none"
	}
	return fmt.Sprintf("%.0f (%.0f%%)", t.lead(alarms), 100*float64(alarms[0])/float64(len(t.readings)))
}

// alarmsOf returns those of the preset and of the ordinary alarms, in the order of alarmNames.
func (t *machineTrial) alarmsOf() [3][]int {
	return [...][]int{t.pagedAt(), t.rmsAlarms(), t.isoAlarms()}
}

var alarmNames = []string{"preset", "RMS", "ISO velocity"}

// livesStudy scores the vibration preset on the lives of nine bearings.
func livesStudy(w io.Writer) error {
	rows := [][]string{slices.Concat([]string{"bearing", "life"}, alarmNames, []string{"pages"})}
	var leads [3][]float64
	var hourly [3][hourlyStride]int // lives that are caught, from each first snapshot
	for _, name := range lives {
		snapshots, err := readLife(name)
		if err != nil {
			return err
		}
		t := watchLife(snapshots, 0, 1)
		row := []string{name, fmt.Sprintf("%.0f", t.lead([]int{0}))}
		for i, alarms := range t.alarmsOf() {
			row, leads[i] = append(row, t.leadCell(alarms)), append(leads[i], t.lead(alarms))
		}
		rows = append(rows, append(row, fmt.Sprint(len(t.pages()))))
		for first := range hourlyStride {
			t := watchLife(snapshots, first, hourlyStride)
			for i, alarms := range t.alarmsOf() {
				hourly[i][first] += count(len(alarms) > 0 && (i > 0 || t.endsUnhealthy()))
			}
		}
	}
	medians, caught := []string{"median", ""}, []string{"caught hourly", ""}
	for i := range alarmNames {
		slices.Sort(leads[i])
		medians = append(medians, fmt.Sprintf("%.0f", leads[i][len(lives)/2]))
		caught = append(caught, fmt.Sprintf("%d (%d to %d)", hourly[i][0], slices.Min(hourly[i][:]), slices.Max(hourly[i][:])))
	}
	printTable(w, append(rows, append(medians, ""), append(caught, "")))
	return nil
}

// recipesStudy counts the right results of each recipe. An ordinary alarm is right if it
// fires after the onset, and only then.
func recipesStudy(w io.Writer) error {
	const rigs = 10
	rows := [][]string{slices.Concat([]string{"what happens", "runs"}, alarmNames)}
	for _, r := range slices.Concat(faultRecipes(), quietRecipes()) {
		runs, right := rigs, [3]int{}
		if r.real {
			runs = 1
		}
		for seed := range uint64(runs) {
			t := r.run(seed)
			if t.err != nil {
				return t.err
			}
			right[0] += count(r.check(t) == nil)
			for i, alarms := range [...][]int{t.rmsAlarms(), t.isoAlarms()} {
				if r.mayWarn {
					alarms = slices.DeleteFunc(alarms, func(at int) bool { return at < t.onset })
				}
				right[i+1] += count(r.within == 0 && len(alarms) == 0 || r.within > 0 && len(alarms) > 0 && alarms[0] >= t.onset)
			}
		}
		rows = append(rows, []string{r.name, fmt.Sprint(runs), fmt.Sprint(right[0]), fmt.Sprint(right[1]), fmt.Sprint(right[2])})
	}
	printTable(w, rows)
	return nil
}
