package history

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

// quick has an estimate at every fourth sample, and no model to pay for.
func quick() engine.Config {
	return engine.Config{Name: "w", Models: []string{}, Window: rolling.Extent{Samples: 16}, Hop: rolling.Extent{Samples: 4}}
}

func observed(tb testing.TB, b *Board, cfg engine.Config) (*engine.Engine, engine.Sink) {
	sink := b.Observe(NewWatch(cfg))
	e, err := engine.New(cfg, sink)
	if err != nil {
		tb.Fatal(err)
	}
	return e, sink
}

func TestEnvelopeHasTheExtremesOfEachBucket(t *testing.T) {
	for name, b := range map[string]*Board{"live": NewLive(), "whole": NewWhole()} {
		e, _ := observed(t, b, quick())
		rng := rand.New(rand.NewPCG(1, 1))
		values := make([]float64, 100_000)
		for i := range values {
			values[i] = math.Tan(math.Pi * rng.Float64())
			e.Push(engine.Sample{Series: "s", Value: values[i], Time: int64(i+1) * 100e9, Timed: true})
		}
		track := b.Record("w", "s").Track()
		if n := len(track.Marks); n > maxMarks || n < maxMarks/2 || track.Marks[n-1].Seq != 100_000 {
			t.Errorf("%s: %d marks, up to %d", name, n, track.Marks[n-1].Seq)
		}
		if forgot := track.Data.Start > 0; forgot != (name == "live") || track.Data.Start >= track.Marks[0].Seq {
			t.Errorf("%s: the data starts at %d, and the marks at %d", name, track.Data.Start, track.Marks[0].Seq)
		}
		from := track.Data.Start
		for _, got := range track.Data.Buckets {
			part := values[from:got.Seq]
			if want := (Bucket{got.Seq, got.Seq * 100e9, slices.Min(part), slices.Max(part)}); got != want {
				t.Fatalf("%s: got %v, want %v", name, got, want)
			}
			from = got.Seq
		}
		if n := len(track.Data.Buckets); from != 100_000 || n > max(bucketsPerMark*maxMarks, b.buckets) || n < maxMarks/2 {
			t.Errorf("%s: %d buckets, up to %d", name, n, from)
		}
	}
}

// estimateAt returns an estimate whose numbers tell its seq.
func estimateAt(series string, seq int64) *engine.Estimate {
	x := 1e9 + float64(seq)
	return &engine.Estimate{Series: series, Seq: seq, Models: []engine.ModelFit{
		{Name: "ou", Status: "poor_fit"},
		{Name: "stable", Status: "ok", Params: []engine.Param{{Name: "scale", Value: x, Lo: x - 0.25, Hi: math.NaN()}}},
	}}
}

func TestThinningKeepsEachCellWithItsMark(t *testing.T) {
	w := NewWatch(engine.Config{Models: []string{"ou", "stable"}})
	track := newTrack(w, "s")
	for seq := int64(1); seq < 500; seq++ {
		for range 2 { // as when an estimate is revised
			track.add(estimateAt("s", seq), w.Specs, limits{marks: 21, stride: 8, buckets: 42})
		}
		if n := len(track.Marks); n > 21 || track.Marks[n-1].Seq != seq || n > 1 && track.Marks[n-2].Seq >= seq {
			t.Fatalf("after %d: %v", seq, track.Marks)
		}
		for i, m := range track.Marks {
			lo, hi := track.Cell(i, w.Scale).Interval()
			if lo != 1e9+float64(m.Seq)-0.25 || !math.IsNaN(hi) || !math.IsNaN(track.Cell(i, w.Alpha).Value) || m.Doubtful != 1 {
				t.Fatalf("after %d, the mark %v has %v to %v", seq, m, lo, hi)
			}
		}
	}
}

func TestSeriesShareOneBudget(t *testing.T) {
	b := NewLive()
	e, sink := observed(t, b, engine.Config{Name: "w", Models: []string{"ou", "stable"}})
	// Each series fills its share and goes quiet, so the early ones must give back what they took.
	for i := range 10_000 {
		name := fmt.Sprint(i)
		e.Push(engine.Sample{Series: name, Value: 1})
		l, kept := b.Record("w", name).limits()
		for seq := range l.marks {
			sink.Estimate(estimateAt(name, int64(seq+1)))
		}
		for j := range kept {
			sink.Alert(alerts.Alert{ID: fmt.Sprint(i, j), Series: name})
		}
	}
	size := 0
	for _, r := range b.Records() {
		size += cap(r.track.Marks)*r.track.markBytes() + cap(r.alerts)*int(unsafe.Sizeof(alerts.Alert{})) + len(r.alerts)*150
	}
	if size > budget || size < budget/2 || len(b.Alerts(math.MaxInt)) != maxAlerts {
		t.Errorf("%d bytes for a budget of %d, and %d alerts in the feed", size, budget, len(b.Alerts(math.MaxInt)))
	}
	if e.Close(); len(b.Records()) > 0 {
		t.Error("records outlive their series")
	}
}

func TestIncidentsOpenAndClose(t *testing.T) {
	b := NewLive()
	e, sink := observed(t, b, quick())
	e.Push(engine.Sample{Series: "s", Value: 1})
	for i, step := range []struct {
		state, incident string
		firing          int
	}{{alerts.Firing, "a", 1}, {alerts.Firing, "b", 2}, {alerts.Event, "", 2}, {alerts.Resolved, "a", 1}, {alerts.Resolved, "b", 0}} {
		sink.Alert(alerts.Alert{ID: fmt.Sprint(i), Watch: "w", Series: "s", State: step.state, Incident: step.incident})
		if s := b.Record("w", "s").Summary(); s.Firing != step.firing || s.Raised != i+1 {
			t.Errorf("after %v: %d firing of %d", step, s.Firing, s.Raised)
		}
	}
}

// BenchmarkHop is what one hop of the standard watch costs while nobody is looking.
func BenchmarkHop(b *testing.B) {
	board := NewLive()
	cfg := engine.Config{Name: "w", Models: []string{"stable", "ou"}}
	e, sink := observed(b, board, cfg)
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		e.Push(engine.Sample{Series: "s", Value: rng.NormFloat64()})
	}
	window, estimate := e.Series("s").Window(), e.Series("s").Latest().Clone()
	b.ReportAllocs()
	for b.Loop() {
		for _, x := range window.Values(window.Range())[:100] { // the engine's part, but timed too
			window.Push(x, 0, false)
		}
		window.Release()
		estimate.Seq += 100
		sink.Estimate(estimate)
	}
}
