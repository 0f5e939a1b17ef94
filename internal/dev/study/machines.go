package main

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/stream/file"
)

// The FEMTO bearings that were run until they failed, and how they were recorded.
var (
	lives    = []string{"1_1", "1_2", "1_3", "1_4", "2_1", "2_2", "3_1", "3_2", "3_3"}
	snapshot = file.Snapshot{Samples: 2560, Period: 10 * time.Second}
)

// life is what the vibration preset, and two simple alarms, made of a bearing.
// An alarm is the index of its first snapshot, or −1.
type life struct {
	snapshots            int
	drift, rms, kurtosis int
	alerts               int
	health               string
}

func watchLife(name string) (l life, err error) {
	samples, err := readSamples("vibration/lives/femto_"+name+".wav", file.Options{Snapshot: snapshot}, "")
	if err != nil {
		return l, err
	}
	var rms, kurtosis []float64
	raised := replay(preset("vibration"), samples, func(e *engine.Estimate) {
		r, _ := e.Model("level").Param("rms")
		k, _ := e.Model("level").Param("kurtosis")
		rms, kurtosis, l.health = append(rms, r.Value), append(kurtosis, k.Value), e.Health
	})
	l.snapshots, l.alerts, l.drift = len(rms), len(raised), -1
	if len(raised) > 0 {
		l.drift = int(raised[0].Seq)/snapshot.Samples - 1
	}
	l.rms, l.kurtosis = firstDoubling(rms), firstDoubling(kurtosis)
	return l, nil
}

// firstDoubling is the alarm that an engineer would set: the median of the last 9
// values is twice that of the first 50.
func firstDoubling(values []float64) int {
	const baseline, recent = 50, 9
	median := func(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }
	limit := 2 * median(values[:baseline])
	for i := baseline; i < len(values); i++ {
		if median(values[i+1-recent:i+1]) >= limit {
			return i
		}
	}
	return -1
}

// lead returns the time from an alarm to the end of the life.
func (l life) lead(alarm int) time.Duration {
	return time.Duration(l.snapshots-1-alarm) * snapshot.Period
}

func (l life) cell(alarm int) string {
	if alarm < 0 {
		return "none"
	}
	return fmt.Sprintf("%.1f (%.0f%%)", l.lead(alarm).Minutes(), 100*float64(alarm)/float64(l.snapshots))
}

// machinesStudy scores the vibration preset on the lives of nine bearings.
func machinesStudy(w io.Writer) error {
	rows := [][]string{{"bearing", "life, minutes", "`drift`", "doubled RMS", "doubled kurtosis", "alerts", "last health"}}
	for _, name := range lives {
		l, err := watchLife(name)
		if err != nil {
			return err
		}
		rows = append(rows, []string{
			name, fmt.Sprintf("%.0f", l.lead(0).Minutes()), l.cell(l.drift), l.cell(l.rms), l.cell(l.kurtosis), fmt.Sprint(l.alerts), l.health,
		})
	}
	printTable(w, rows)
	return nil
}
