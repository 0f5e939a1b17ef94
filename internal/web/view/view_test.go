package view

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/web/history"
	"github.com/ouwatch/ouwatch/rolling"
)

// page runs n values a tenth of a second apart through one window of them all.
func page(t *testing.T, n int, next func() float64, models ...string) *Series {
	t.Helper()
	all := rolling.Extent{Samples: n}
	cfg := engine.Config{Name: "w", Models: models, Window: all, Hop: all}
	board := history.NewLive()
	e, err := engine.New(cfg, board.Observe(history.NewWatch(cfg)))
	if err != nil {
		t.Fatal(err)
	}
	for i := range n {
		e.Push(engine.Sample{Series: "s", Value: next(), Time: int64(i) * 1e8, Timed: true})
	}
	s := NewSeries(board.Record("w", "s"), Capture(history.NewWatch(cfg), e.Series("s"), n))
	if _, err := json.Marshal(s); err != nil {
		t.Fatal(err)
	}
	return s
}

func draws(law stable.Law) func() float64 {
	rng := rand.New(rand.NewPCG(1, 1))
	return func() float64 { return law.Rand(rng) }
}

func TestTheRightCurveFollowsBothTails(t *testing.T) {
	const n = 20_000
	skewed, gaussian := stable.Law{Alpha: 1.4, Beta: 0.7, Scale: 3, Location: 100}, stable.Law{Alpha: 2, Scale: 3, Location: 100}
	for _, c := range []struct {
		law   stable.Law
		model string
	}{{skewed, "stable"}, {skewed, "ou"}, {gaussian, "stable"}} {
		tails := page(t, n, draws(c.law), c.model).Tails
		for _, side := range []Tail{tails.Left, tails.Right} {
			curve, compared := side.Stable, 0
			if c.law == gaussian {
				curve = side.Gaussian
			}
			for i, share := range side.Data {
				if count := share * n; count >= 30 { // a count's standard error is at most its root
					compared++
					if math.Abs(curve[i]*n-count) > 4*math.Sqrt(count) {
						t.Errorf("%v: at %g the data has %g, and the curve %g", c, side.Distance[i], share, curve[i])
					}
				}
			}
			if compared < 20 || side.Data[len(side.Data)-1] != 1.0/n {
				t.Errorf("%v: the tail has %v", c, side.Data)
			}
		}
	}
}

func TestTiesCountOnce(t *testing.T) {
	var tail Tail
	tail.measure([]float64{0, 0, 0, 0, 0, 0, 1, 1, 1, 1.05}, 0, 1)
	if len(tail.Data) != 2 || tail.Data[0] != 0.4 || tail.Data[1] != 0.1 {
		t.Errorf("got %v at %v", tail.Data, tail.Distance)
	}
}

// The frequency is per second and the lags are in samples, so a wrong step would show.
func TestTheoryMeetsTheData(t *testing.T) {
	noise, i := draws(stable.Law{Alpha: 2, Scale: 1e-3}), 0.0
	floc := page(t, 2000, func() float64 { i++; return math.Sin(0.5*i) + noise() }, "cosine").Dependence[0]
	for i, implied := range floc.Theory[0].Values {
		if want := math.Cos(0.5 * float64(floc.Lags[i])); math.Abs(implied-want) > 0.02 || math.Abs(floc.Values[i]-want) > 0.02 {
			t.Errorf("lag %d: the model implies %g and the data has %g, want %g", floc.Lags[i], implied, floc.Values[i], want)
		}
	}
}

func TestSentences(t *testing.T) {
	for want, next := range map[string]func() float64{
		// For the Cauchy law, P(|X| > 4√2) = 1 − (2/π)·atan(4√2) = 1/8.98.
		"very heavy tails: by the fit, 1 in 9 lands over 12 from": draws(stable.Law{Alpha: 1, Scale: 2.12}),
		"no clear sign of heavy tails":                            draws(stable.Law{Alpha: 2, Scale: 1}),
		"Do not rely":                                             func() float64 { return 7 },
	} {
		if got := page(t, 20_000, next, "stable").Sentence; !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestExtremeValuesStillEncode(t *testing.T) {
	for _, scale := range []float64{1e-310, 1e-200, 1e200, math.MaxFloat64} {
		rng := rand.New(rand.NewPCG(1, 1))
		page(t, 300, func() float64 { return scale * (2*rng.Float64() - 1) }, "stable", "ou")
	}
}

func TestNumbersKeepTheDigitsThatDiffer(t *testing.T) {
	got, _ := json.Marshal([]Numbers{{1.0 / 3, 1, math.NaN()}, {1e6 + 0.001, 1e6 + 0.002}, nil})
	if want := `[[0.333333,1,null],[1000000.001,1000000.002],[]]`; string(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestSpectraShowAToneAndAKnock(t *testing.T) {
	const tone, knock, resonance = 0.5, 0.1, 3.7 // Hz, at 10 samples a second
	noise, i := draws(stable.Law{Alpha: 2, Scale: 0.02}), -1.0
	s := page(t, 8192, func() float64 {
		i++
		since := math.Mod(i, 10/knock) / 10 // the last impact
		return math.Sin(2*math.Pi*tone*i/10) + math.Exp(-2*since)*math.Sin(2*math.Pi*resonance*since) + noise()
	}, "spectrum").Spectra
	near := func(got, want float64) bool { return math.Abs(got/want-1) < 0.02 } // a line is 0.0012 Hz wide
	top := slices.Index(s.Whole.Height, slices.Max(s.Whole.Height))
	if s.Unit != "Hz" || !near(s.Whole.At[top], tone) || !near(float64(s.Knock), knock) {
		t.Errorf("a tone at %g and a knock at %g %s", s.Whole.At[top], s.Knock, s.Unit)
	}
	at := s.Envelope.At[slices.Index(s.Envelope.Height, slices.Max(s.Envelope.Height))]
	if !near(at, knock*math.Round(at/knock)) {
		t.Errorf("the envelope's highest line is at %g Hz, which is no multiple of %g", at, knock)
	}
}

func TestLeadInWords(t *testing.T) {
	for want, floc := range map[string][]float64{
		"A leads B by 2 samples.":    {0, 0, 0.1, 0, 0.6},
		"B leads A by 1 sample.":     {0, -0.6, 0.1, 0, 0},
		"Neither leg clearly leads.": {0, 0.3, 0.9, 0.35, 0},
		"The legs mostly move at once, and otherwise A leads B by 1 sample.": {0, 0, 0.9, 0.3, 0},
	} {
		if got := describeLead(engine.Pair{"A", "B"}, []int{-2, -1, 0, 1, 2}, floc, 2000); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestModelsChooseWhatHeadsAPage(t *testing.T) {
	for want, models := range map[string][]string{
		"Tail index α, Scale":                                 {"ou", "stable"},
		"RMS, Tail index α, Knock strength":                   {"stable", "level", "spectrum"},
		"1 in 100 fall, 1 in 1,000 fall, α net of volatility": {"level", "risk"},
	} {
		var titles []string
		for _, f := range page(t, 2000, draws(stable.Law{Alpha: 1.8, Scale: 1}), models...).Featured {
			titles = append(titles, f.Title)
		}
		if got := strings.Join(titles, ", "); got != want {
			t.Errorf("%v: %s", models, got)
		}
	}
}

func TestAMapAddsUpEachColumn(t *testing.T) {
	got, _ := json.Marshal(sumsBetween([]int64{10, 20, 30, 40}, []int64{10, 15, 20, 40, 41}, []float64{1, 2, 4, 8, 16}))
	if want := `[6,null,8]`; string(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAHeadlineSaysNothingIsWellDuringTrouble(t *testing.T) {
	record := &history.Record{Watch: history.NewWatch(engine.Config{Models: []string{"ou"}, Pairs: []engine.Pair{{"A", "B"}}}), Name: "A~B"}
	now := &Present{estimate: &engine.Estimate{}}
	for want, s := range map[string]history.Summary{
		"An incident is open, for the reason below.":              {Firing: 1},
		"Its sensor has gone silent, so its health is not known.": {Health: alerts.Warning},
		"It has lately raised an alert.":                          {Health: alerts.Healthy, Cause: &alerts.Alert{}},
	} {
		s.Record = record
		if got := sentence(s, now, Units{}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
