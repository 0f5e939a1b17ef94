package samples

import (
	"bytes"
	"encoding/hex"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/rolling"
	"github.com/ouwatch/ouwatch/stream/broker"
)

var discard = slog.New(slog.DiscardHandler)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// The text is the stored format, and never changes.
func TestVersion1ReadingsStillOpen(t *testing.T) {
	const stored = "01" + "14000000000000f03f" + "050000000000000cc0"
	want, data := []rolling.Reading{{Time: 10, Value: 1}, {Time: 7, Value: -3.5}}, must(hex.DecodeString(stored))
	if got, err := decode(data); err != nil || !slices.Equal(got, want) || !bytes.Equal(encode(want), data) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, bad := range [][]byte{nil, data[:len(data)-1], {version + 1}} {
		if _, err := decode(bad); err == nil {
			t.Errorf("%x is taken", bad)
		}
	}
}

// rig is an engine whose alerts the test raises.
type rig struct {
	*engine.Engine
	t      *testing.T
	keeper *Keeper
	sink   engine.Sink
	pushed int
}

func newRig(t *testing.T, keeper *Keeper, cfg engine.Config) *rig {
	cfg.Name, cfg.Models, cfg.SeriesCount = "w", []string{}, new(engine.SeriesCount)
	r := &rig{t: t, keeper: keeper, sink: keeper.NewRecorder(cfg).Sink()}
	quiet := r.sink
	quiet.Alert = nil
	r.Engine = must(engine.New(cfg, quiet))
	return r
}

// push gives each series n readings, whose values count from 1.
func (r *rig) push(n int, step time.Duration, series ...string) {
	for range n {
		r.pushed++
		for _, name := range series {
			r.Push(engine.Sample{Series: name, Time: int64(r.pushed) * int64(step), Timed: true, Value: float64(r.pushed)})
		}
	}
}

func (r *rig) raise(series string) { r.sink.Alert(alerts.Alert{ID: "id", Series: series}) }

// expect checks that the alert has each reading from one value to another.
func (r *rig) expect(first, last int) {
	r.t.Helper()
	got := must(r.keeper.OfAlert(r.t.Context(), "id"))
	for i, reading := range got {
		if reading.Value != float64(first+i) {
			r.t.Fatalf("reading %d is %v, want %d", i, reading.Value, first+i)
		}
	}
	if len(got) != last-first+1 {
		r.t.Errorf("got %d readings, want those from %d to %d", len(got), first, last)
	}
}

func TestAlertHasTheRawReadingsAroundIt(t *testing.T) {
	for name, c := range map[string]struct {
		bar, step time.Duration
		before    int
	}{
		"slow":               {0, time.Second, usualReadings},
		"two seconds":        {0, 100 * time.Microsecond, 1 << 15},
		"too fast for those": {0, time.Microsecond, mostReadings},
		"thirty bars":        {time.Minute, 500 * time.Millisecond, 1 << 12},
	} {
		t.Run(name, func(t *testing.T) {
			const at = 70_001
			r := newRig(t, NewKeeper(nil, discard), engine.Config{Bar: c.bar, Transform: rolling.LogReturn})
			r.push(at, c.step, "a")
			r.raise("a")
			r.expect(at-c.before+1, at)
			r.push(c.before/2, c.step, "a")
			r.expect(at-c.before+1, at+c.before/afterShare)
		})
	}
}

func TestManySeriesShareTheMemory(t *testing.T) {
	r := newRig(t, NewKeeper(nil, discard), engine.Config{})
	r.push(3000, time.Second, "a")
	for i := range 4095 {
		r.Push(engine.Sample{Series: string(rune('b' + i)), Timed: true})
	}
	r.push(3000, time.Second, "a")
	r.raise("a")
	r.expect(6001-watchReadings/4096, 6000)
}

func TestDerivedSeriesHasItsOwnValues(t *testing.T) {
	r := newRig(t, NewKeeper(nil, discard), engine.Config{Pairs: []engine.Pair{{"a", "b"}}, PairScale: "linear", Hedge: 0.5, Bar: time.Second})
	r.push(100, time.Second, "a", "b")
	r.raise("a~b")
	if got := must(r.keeper.OfAlert(t.Context(), "id")); len(got) < 90 || got[9].Value != 5 {
		t.Errorf("got %v", got)
	}
}

func TestReplayWithFewerReadingsLeavesTheStoredOnes(t *testing.T) {
	server := must(broker.Start(broker.ServerOptions{Listen: "127.0.0.1:0", Dir: t.TempDir(), MaxPayload: 8 << 10}))
	t.Cleanup(server.Close)
	conn := must(server.Connect())
	t.Cleanup(conn.Close)
	cluster := must(store.Open(t.Context(), conn, store.Options{Log: discard}))
	for _, readings := range []int{1000, 10} {
		r := newRig(t, NewKeeper(cluster, discard), engine.Config{})
		go r.keeper.Run(t.Context())
		r.push(readings, time.Second, "a")
		r.raise("a")
		r.keeper.Flush(t.Context())
		r.expect(1000-588+1, 1000) // the latest that fit in a message
	}
}
