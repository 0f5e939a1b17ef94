package replay

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

// transcript has a line for all that is given out.
type transcript []string

func (t *transcript) add(parts ...any) { *t = append(*t, fmt.Sprint(parts...)) }

func (t *transcript) sink() engine.Sink {
	return engine.Sink{
		Estimate: func(e *engine.Estimate) { t.add(string(e.AppendJSON(nil))) },
		Alert:    func(a alerts.Alert) { t.add(a.ID, a.Message) },
		Drop:     func(s engine.Sample, reason engine.Reason) { t.add(s, reason) },
	}
}

func (t *transcript) end(r Result) {
	for _, s := range r.Series {
		t.add(s.Name())
	}
	t.add(r.Entered)
}

func options(sink engine.Sink) Options {
	return Options{Sink: sink, Failed: func() error { return nil }, Done: new(atomic.Int64), Cores: 3}
}

// mixed has ever more series in no order. Every third of them begins with values
// that are dropped, and so later than its name first comes.
func mixed() (input []engine.Sample) {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range 3 * chunkLen {
		series := rng.IntN(2 + i/1000)
		s := engine.Sample{Series: strconv.Itoa(series), Time: int64(i) * 1e9, Timed: true, Value: rng.NormFloat64()}
		if series%3 == 0 && i < 1000*series+500 {
			s.Value = math.NaN()
		}
		input = append(input, s)
	}
	return input
}

func from(input []engine.Sample, end error) Source {
	return func(take func(engine.Sample) error) error {
		for _, s := range input {
			if err := take(s); err != nil {
				return err
			}
		}
		return end
	}
}

func TestATeamGivesOutWhatOneEngineWould(t *testing.T) {
	broken := errors.New("the file is cut short")
	for name, c := range map[string]struct {
		cfg engine.Config
		end error
	}{
		"plain":           {},
		"too many series": {cfg: engine.Config{MaxSeries: 7}},
		"a pair":          {cfg: engine.Config{Pairs: []engine.Pair{{"1", "2"}}, PairScale: "linear"}},
		"a broken source": {end: broken},
	} {
		cfg := c.cfg
		cfg.Bar, cfg.Hop, cfg.MinSamples, cfg.Models = 20*time.Second, rolling.Extent{Samples: 1}, 1, []string{"level"}
		cfg.Window.Samples = 30
		cfg.Alerts = []alerts.Rule{{Rule: alerts.Threshold, Param: "level.rms", Above: new(1.0)}}
		var got, want transcript
		one, err := engine.New(cfg, want.sink())
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range mixed() {
			one.Push(s)
		}
		result, err := Run(cfg, from(mixed(), c.end), options(got.sink()))
		if c.end == nil {
			one.Flush()
			want.end(Result{slices.Collect(one.All()), one.Entered()})
			got.end(result)
		}
		if !errors.Is(err, c.end) || len(want) < 1000 || !slices.Equal(got, want) {
			t.Errorf("%s: %d lines differ from the %d of one engine (%v)", name, len(got), len(want), err)
		}
	}
}

func TestASlowSourceIsAnsweredAndAFailureEndsIt(t *testing.T) {
	var lines transcript
	o, full := options(lines.sink()), errors.New("the disk is full")
	o.Failed = func() error { return full }
	_, err := Run(engine.Config{}, func(take func(engine.Sample) error) (err error) {
		for range chunkLen - 1 {
			if err = take(engine.Sample{Value: math.NaN()}); err != nil {
				return err
			}
			time.Sleep(longestWait / 4)
		}
		return nil
	}, o)
	if !errors.Is(err, full) || len(lines) == 0 || len(lines) == chunkLen-1 {
		t.Errorf("%d lines, and the error %v", len(lines), err)
	}
}
