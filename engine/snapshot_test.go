package engine

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine/internal/record"
	"github.com/ouwatch/ouwatch/rolling"
)

func snapshot(tb testing.TB, e *Engine) []byte {
	tb.Helper()
	data, err := e.Snapshot(nil)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func restore(tb testing.TB, e *Engine, data []byte, keep func(string) bool) string {
	tb.Helper()
	reset, err := e.Restore(data, keep)
	if err != nil {
		tb.Fatal(err)
	}
	return strings.Join(reset, "; ")
}

// rough returns prices with nights, strays, late ticks, a clock that steps back
// and a change of scale.
func rough(n int) []Sample {
	input, rng := prices(n, time.Second), rand.New(rand.NewPCG(3, 3))
	var shift time.Duration
	for i := range input {
		shift += map[int]time.Duration{0: 17 * time.Hour, 1: -time.Hour}[rng.IntN(400)]
		stray := map[int]time.Duration{0: 9000 * time.Hour, 1: -24 * time.Hour, 2: -2 * time.Second}[rng.IntN(60)]
		input[i].Time += int64(shift + stray)
		if i > n/2 {
			input[i].Value += rng.NormFloat64()
		}
	}
	return input
}

func TestRestoredEngineGoesOnExactly(t *testing.T) {
	for _, cfg := range []Config{
		{Transform: rolling.LogReturn, Window: samples(500), Hop: samples(70), MaxGap: time.Hour, Tick: new(1e-4)},
		{Transform: rolling.Diff, Bar: 2 * time.Second, Grace: 3 * time.Second, Window: samples(300), Every: 2},
		{Transform: "log,diff(3),diff", Bar: time.Second, Window: samples(300), MaxGap: time.Hour, Tick: new(1e-4)},
		{Window: rolling.Extent{Duration: 5 * time.Minute}, Hop: rolling.Extent{Duration: time.Minute}, MinSamples: 50},
	} {
		cfg.Models, cfg.Alerts = []string{"probe", "slow", "stable", "ou", "cosine"}, above("probe.last", 0)
		var want, got recorder
		steady, e := want.engine(t, cfg), got.engine(t, cfg)
		now := time.Unix(2e9, 0)
		for i, s := range rough(4000) {
			steady.Push(s)
			e.Push(s)
			if i%23 == 0 {
				wait(steady, now, 9*time.Second)
				now = wait(e, now, 9*time.Second)
			}
			if i%13 == 0 {
				data := snapshot(t, e)
				if e = got.engine(t, cfg); restore(t, e, data, nil) != "" {
					t.Fatal("the same config reset something")
				}
			}
		}
		sameLines(t, got.lines, want.lines)
		same(t, "drops", got.drops, want.drops...)
		same(t, "seqs", got.seqs, want.seqs...)
		if len(want.alerts) == 0 || len(want.drops) == 0 {
			t.Errorf("the input gave %d alerts and %d drops", len(want.alerts), len(want.drops))
		}
	}
}

func TestSeriesMoveBetweenEngines(t *testing.T) {
	names := []string{"a", "b\xff", "ç"}
	input := prices(1500, time.Second)
	for i := range input {
		input[i].Series = names[i%3]
	}
	var r recorder
	one := r.engine(t, Config{})
	push(one, input[:800])
	data, shards := snapshot(t, one), map[bool]*Engine{}
	for _, first := range []bool{true, false} {
		shards[first] = r.engine(t, Config{})
		restore(t, shards[first], data, func(name string) bool { return (name == "a") == first })
	}
	for _, s := range input[800:] {
		shards[s.Series == "a"].Push(s)
	}
	sameLines(t, r.lines, run(t, Config{}, input).lines)
	same(t, "series", []int{shards[true].Len(), shards[false].Len()}, 1, 2)
}

func TestChangedConfigKeepsWhatApplies(t *testing.T) {
	rule, input := above("probe.last", 0), prices(600, time.Second)
	before := new(recorder).engine(t, Config{Alerts: rule})
	push(before, input[:450])
	data := snapshot(t, before)
	for _, c := range []struct {
		cfg      Config
		reset    string
		n        int // of the next estimate; 0 for none
		resolved int
	}{
		{Config{Alerts: rule, Hop: samples(30), MaxGap: time.Hour, Grace: time.Second}, "", 480, 0},
		{Config{Alerts: rule, Hop: rolling.Extent{Duration: time.Minute}}, "", 481, 0},
		{Config{Alerts: rule, Dependence: rolling.DependenceConfig{Lags: []int{3}}}, "", 500, 0},
		{Config{Alerts: rule, Window: samples(250)}, "model probe, as window changed", 250, 0},
		{Config{Alerts: rule, DT: 2}, "model probe, as dt changed", 500, 0},
		{Config{Models: []string{"slow"}}, "rule threshold probe.last above 0 (removed); model slow (new); model probe (removed)", 500, 1},
		{Config{Alerts: rule, Transform: rolling.Diff}, "windows, models and alerts, as transform changed from none to diff", 0, 1},
	} {
		var r recorder
		e := r.engine(t, c.cfg)
		reset := restore(t, e, data, nil)
		push(e, input[450:])
		n := 0
		if len(r.estimates) > 0 && r.estimates[0].Models[0].Status == "ok" {
			n = r.estimates[0].N
		}
		resolved := len(slices.DeleteFunc(r.alerts, func(a alerts.Alert) bool { return a.State != alerts.Resolved }))
		if reset != c.reset || n != c.n || resolved != c.resolved {
			t.Errorf("got %q, n %d, %d resolved; want %q, %d, %d", reset, n, resolved, c.reset, c.n, c.resolved)
		}
	}
}

func TestBadSnapshotsAreRefusedWhole(t *testing.T) {
	from := new(recorder).engine(t, Config{})
	push(from, prices(300, time.Second))
	good := snapshot(t, from)
	newer, err := cbor.Marshal([]any{record.Version + 1, "anything"})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		tail []byte
		want error
	}{{newer, ErrNewerSnapshot}, {good[:len(good)/2], ErrDamagedSnapshot}, {[]byte("text"), ErrDamagedSnapshot}} {
		e := new(recorder).engine(t, Config{})
		if _, err := e.Restore(slices.Concat(good, c.tail), nil); !errors.Is(err, c.want) || e.Len() != 0 {
			t.Errorf("got %v and %d series, want %v", err, e.Len(), c.want)
		}
	}
}
