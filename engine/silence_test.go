package engine

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/rolling"
)

func minuteBars() Config {
	return Config{Bar: time.Minute, Transform: rolling.LogReturn, Window: samples(20), Hop: samples(1), MinSamples: 2}
}

func TestQuietFeedEndsAsItsReplayDoes(t *testing.T) {
	overnight := prices(61, 10*time.Second)
	overnight[60].Time += int64(17 * time.Hour)
	graced := minuteBars()
	graced.Grace = 30 * time.Second
	for _, cfg := range []Config{minuteBars(), graced, {Window: samples(20), Hop: samples(1)}} {
		for _, input := range [][]Sample{overnight[:57], overnight} {
			var r recorder
			e := r.engine(t, cfg)
			push(e, input)
			wait(e, time.Unix(2e9, 0), 5*time.Minute)
			want := run(t, cfg, input)
			sameLines(t, r.lines, want.lines)
			same(t, "seqs", r.seqs, want.seqs...)
		}
	}
}

func TestPausesChangeNoEstimate(t *testing.T) {
	cfg, input := minuteBars(), prices(90, 10*time.Second)
	want := run(t, cfg, input)
	for _, pause := range []time.Duration{10 * time.Second, 5 * time.Minute} {
		var r recorder
		e, now := r.engine(t, cfg), time.Unix(2e9, 0)
		for _, s := range input {
			e.Push(s)
			now = wait(e, now, pause)
		}
		e.Flush()
		same(t, "seqs", r.seqs, want.seqs...)
		// A pause that outlasts the bar gives it out early. Then the last word on
		// each seq stands, and is said once.
		var last []string
		for i, estimate := range r.estimates {
			if pause < time.Minute || i+1 == len(r.estimates) || r.estimates[i+1].Seq != estimate.Seq {
				last = append(last, r.lines[i])
			}
		}
		sameLines(t, last, want.lines)
		if len(slices.Compact(slices.Clone(r.lines))) != len(r.lines) {
			t.Error("an estimate was repeated")
		}
	}
}

func TestStrayTickIsNotBelievedInASilence(t *testing.T) {
	cfg, input := minuteBars(), prices(60, 10*time.Second)
	var r recorder
	e := r.engine(t, cfg)
	push(e, input[:30])
	e.Push(Sample{Series: "s", Time: input[30].Time + int64(8760*time.Hour), Timed: true, Value: 1})
	wait(e, time.Unix(2e9, 0), 5*time.Minute)
	push(e, input[30:])
	e.Flush()
	sameLines(t, r.lines, run(t, cfg, input).lines)
	same(t, "drops", r.drops, Future)
}

// A quiet bar's estimate comes out early, but a later reading may change the bar.
func TestNoAlertRestsOnAProvisionalBar(t *testing.T) {
	cfg := Config{Bar: time.Minute, Hop: samples(1), MinSamples: 1, Alerts: above("probe.last", 5)}
	for _, closing := range []float64{9, 1} { // the bar stays as it was, or changes
		input := []Sample{
			{Series: "s", Time: start, Timed: true, Value: 9},
			{Series: "s", Time: start + 1e9, Timed: true, Value: closing}, {Series: "s", Time: start + 70e9, Timed: true, Value: 1},
		}
		var r recorder
		e := r.engine(t, cfg)
		e.Push(input[0])
		wait(e, time.Unix(2e9, 0), 2*time.Minute)
		if len(r.alerts) != 0 || len(r.estimates) != 1 {
			t.Fatalf("in the silence: %v", r.lines)
		}
		push(e, input[1:])
		e.Flush()
		if want := run(t, cfg, input).alerts; !reflect.DeepEqual(r.alerts, want) || (len(want) > 0) != (closing > 5) {
			t.Errorf("closing at %v: %+v, and in a replay %+v", closing, r.alerts, want)
		}
	}
}

func TestStaleSeriesFiresAndIsResolvedOnExpiry(t *testing.T) {
	var r recorder
	e := r.engine(t, Config{Bar: time.Hour, IdleExpiry: time.Minute, Alerts: []alerts.Rule{{Rule: alerts.Stale, After: 10 * time.Second}}})
	now := time.Unix(2e9, 0)
	for _, s := range prices(5, time.Second) { // inside one bar, but not silent
		e.Push(s)
		now = wait(e, now, 8*time.Second)
	}
	if len(r.alerts) != 0 {
		t.Fatalf("while talking: %+v", r.alerts)
	}
	wait(e, now, time.Minute)
	if len(r.alerts) != 2 || r.alerts[0].State != alerts.Firing || r.alerts[1].State != alerts.Resolved || e.Len() != 0 {
		t.Errorf("got %+v and %d series", r.alerts, e.Len())
	}
	same(t, "the open bar", r.seqs, 1)
}

// The held readings come out after the series has gone stale, and raise an alert.
func TestReadingsThatWaitedOutAGraceDoNotEndASilence(t *testing.T) {
	rules := append(above("probe.last", 0), alerts.Rule{Rule: alerts.Stale, After: 5 * time.Second})
	r := new(recorder)
	e := r.engine(t, Config{Grace: time.Minute, Hop: samples(1), MinSamples: 1, Alerts: rules})
	push(e, prices(3, time.Second))
	wait(e, time.Unix(2e9, 0), 2*time.Minute)
	var got []string
	for _, a := range r.alerts {
		got = append(got, a.Rule+" "+a.State)
	}
	same(t, "alerts", got, "stale firing", "threshold firing")
}
