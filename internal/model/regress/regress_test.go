package regress

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
	"github.com/ouwatch/ouwatch/rolling"
)

// plain returns a fitter whose rows are the samples themselves.
func plain() *Fitter {
	return &Fitter{Design: Design{Append: func(b *Batch, w *rolling.Window, run rolling.Range) { b.Y = append(b.Y, w.Values(run)...) }}}
}

func draws(n int, change func(float64) float64) trial.Series {
	rng, values := rand.New(rand.NewPCG(1, 0)), make([]float64, n)
	for i := range values {
		values[i] = change(stable.Law{Alpha: 1.5, Scale: 2}.Rand(rng))
	}
	return trial.Series{Values: values}
}

func unchanged(x float64) float64 { return x }

func TestSlidingAgreesWithAFreshFitAndWithARestoredOne(t *testing.T) {
	sliding := plain()
	trial.Setup{Window: 1000, Hop: 100}.Hops(draws(4000, unchanged), func(in *model.Input) {
		fresh, restored := plain(), plain()
		restored.Restore(sliding.State)
		for _, f := range []*Fitter{sliding, fresh, restored} {
			if out := new(model.Result); !f.Fit(in, out) {
				t.Fatal(out.Reason)
			}
		}
		if restored.Estimate != sliding.Estimate {
			t.Errorf("restored %+v, not %+v", restored.Estimate, sliding.Estimate)
		}
		// The two differ only in where their bins lie.
		if got, want := sliding.Alpha(), fresh.Alpha(); math.Abs(got.Value-want.Value) > want.SE/4 {
			t.Errorf("sliding gives %+v, and a fresh fit %+v", got, want)
		}
	})
	if alpha := sliding.Alpha(); math.Abs(alpha.Value-1.5) > 3*alpha.SE {
		t.Errorf("%+v", alpha)
	}
}

func TestWindowsThatCannotBeFittedSayWhy(t *testing.T) {
	for want, series := range map[string]trial.Series{
		"too few":         draws(minRows-1, unchanged),
		"are the same":    draws(100, func(float64) float64 { return 3 }),
		"only 2 distinct": draws(100, func(x float64) float64 { return math.Copysign(1, x) }),
	} {
		trial.Setup{Window: 100, Hop: len(series.Values)}.Hops(series, func(in *model.Input) {
			if out := new(model.Result); plain().Fit(in, out) || out.Status != model.Degenerate || !strings.Contains(out.Reason, want) {
				t.Errorf("%s: %+v", want, out)
			}
		})
	}
}

func TestRoundingIsFoundAndAllowedFor(t *testing.T) {
	setup := trial.Setup{Window: 2000, Hop: 2000, Input: model.Input{Tick: model.DetectTick}}
	setup.Hops(draws(2000, func(x float64) float64 { return 2 * math.Round(x/2) }), func(in *model.Input) {
		f, out := plain(), new(model.Result)
		f.Fit(in, out)
		if f.ReportSearch(out); out.Tick != 2 || math.Abs(f.Alpha().Value-1.5) > 3*f.Alpha().SE {
			t.Errorf("a step of %g, and %+v", out.Tick, f.Alpha())
		}
	})
}

func TestTwoSourcesAreNoStableLaw(t *testing.T) {
	side := 100.0
	trial.Setup{Window: 2000, Hop: 2000}.Hops(draws(2000, func(x float64) float64 { side = -side; return x + side }), func(in *model.Input) {
		f, out := plain(), new(model.Result)
		f.Fit(in, out)
		if f.CheckLaw(out); out.Status != model.PoorFit {
			t.Errorf("%+v", out)
		}
	})
}
