package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// timed returns the values as samples a second apart.
func timed(values []float64) []Sample {
	input := make([]Sample, len(values))
	for i, v := range values {
		input[i] = Sample{Series: "s", Time: start + int64(i)*1e9, Timed: true, Value: v}
	}
	return input
}

func draw(n int, next func() float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = next()
	}
	return values
}

func warned(e *Estimate, code string) bool {
	return slices.ContainsFunc(e.Warnings, func(w Warning) bool { return w.Code == code })
}

// share returns the share of the estimates that have a warning.
func (r *recorder) share(code string) float64 {
	n := 0
	for _, e := range r.estimates {
		if warned(e, code) {
			n++
		}
	}
	return float64(n) / float64(len(r.estimates))
}

func TestNoRuleCallsBoundedDataHeavy(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	bounded := func() float64 { return 5*math.Pow(rng.Float64(), 3) + 0.1*rng.NormFloat64() }
	rules := []alerts.Rule{{Rule: alerts.Threshold, Param: "stable.alpha", Below: new(1.6)}}
	cfg := Config{Models: []string{"stable"}, Alerts: rules}
	r := run(t, cfg, timed(draw(6000, bounded)))
	if alpha := slices.Max(r.column("stable", "alpha")); alpha > 1.5 || r.share("light_tails") < 1 || len(r.alerts) > 0 {
		t.Errorf("alpha up to %.2f, warned in %.2f of windows, alerts %v", alpha, r.share("light_tails"), r.alerts)
	}

	heavy := func() float64 { return stable.Law{Alpha: 1.3, Beta: 1, Scale: 1}.Rand(rng) }
	heavier := func(a alerts.Alert) bool { return a.Rule == alerts.TailShift && a.Direction == alerts.Down }
	for name, after := range map[string]func() float64{"bounded": bounded, "heavy": heavy} {
		r := run(t, cfg, timed(append(draw(4000, rng.NormFloat64), draw(4000, after)...)))
		last := r.estimates[len(r.estimates)-1]
		if isHeavy := name == "heavy"; slices.ContainsFunc(r.alerts, heavier) != isHeavy || warned(last, "light_tails") == isHeavy {
			t.Errorf("Gaussian, then %s: warnings %v, alerts %v", name, last.Warnings, r.alerts)
		}
	}
}

func TestLightTailsOnRealMachines(t *testing.T) {
	for _, c := range []struct {
		file, column string
		want         float64
	}{
		{"fan_low.csv", "y", 1},
		{"cwru_inner_race_48k.csv", "value", 0},
		{"cwru_outer_race_12k.csv", "value", 0},
		{"femto_bearing1_1_run_to_failure.csv", "value", 0},
	} {
		cfg := Config{Models: []string{"stable"}, Window: samples(2560), Hop: samples(2560)}
		r := run(t, cfg, timed(testenv.Column(t, "vibration/"+c.file, c.column)))
		if got := r.share("light_tails"); got != c.want {
			t.Errorf("%s: warned in %.2f of windows, want %v", c.file, got, c.want)
		}
	}
}
