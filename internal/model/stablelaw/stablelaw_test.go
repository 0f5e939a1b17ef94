package stablelaw

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

func TestGaussianNoiseHasNoSkewness(t *testing.T) {
	rng, values := rand.New(rand.NewPCG(1, 0)), make([]float64, 100_000)
	for i := range values {
		values[i] = 3 * rng.NormFloat64()
	}
	trial.Standard(Spec()).Roll(trial.Series{Values: values}, func(_ *model.Input, r *model.Result) {
		alpha, _ := r.Get("alpha")
		scale, _ := r.Get("scale")
		// The scale's standard error is 0.034.
		if _, skewed := r.Get("beta"); r.Status != model.OK || skewed || alpha.Value < 1.96 || alpha.Hi > 2 || math.Abs(scale.Value-2.12) > 0.14 {
			t.Fatalf("%+v", r)
		}
	})
}

func TestTradesDoNotCollapseOntoTheirZeros(t *testing.T) {
	prices := testenv.Column(t, "market/ibm_trades_2013-10-08.csv", "price")
	returns := make([]float64, len(prices)-1)
	for i := range returns {
		returns[i] = math.Log(prices[i+1] / prices[i])
	}
	s := trial.Standard(Spec())
	s.Input.Differenced = true
	cent := 0.01 / prices[len(prices)/2]
	check := func(_ *model.Input, r *model.Result) {
		alpha, _ := r.Get("alpha")
		if scale, _ := r.Get("scale"); r.Status != model.OK || alpha.Lo <= 0.5 || scale.Value < cent/10 || math.Abs(r.Tick/cent-1) > 0.03 {
			t.Fatalf("%+v", r)
		}
	}
	check(nil, s.Whole(trial.Series{Values: returns}))
	s.Roll(trial.Series{Values: returns}, check)

	s.Input.Tick = 0
	if r := s.Whole(trial.Series{Values: returns}); r.Status == model.OK || r.Tick != 0 {
		t.Errorf("with the tick turned off, the ties pass unremarked: %+v", r)
	}
}

func TestAStoppedRigIsDegenerate(t *testing.T) {
	r := trial.Standard(Spec()).Whole(trial.Series{Values: testenv.Column(t, "vibration/ims_stopped.csv", "value")})
	if r.Status != model.Degenerate || !strings.Contains(r.Reason, "4 distinct") || len(r.Params) > 0 {
		t.Errorf("%+v", r)
	}
}

func TestTheLowerLimitIsNamed(t *testing.T) {
	values := trial.Simulate(Spec(), model.Settings{"alpha": 0.9}, 2000, 2)
	for i, v := range values {
		values[i] = v * v * v // a tail index of 0.3
	}
	if r := trial.Standard(Spec()).Whole(trial.Series{Values: values}); r.Status == model.OK || !strings.Contains(r.Reason, "lower limit") {
		t.Errorf("%+v", r)
	}
}

func clippedSample(n int) (trial.Setup, trial.Series) {
	s, values := trial.Standard(Spec()), trial.Simulate(Spec(), model.Settings{"alpha": 1.5, "location": 1}, n, 4)
	s.Input.Clip = model.Clip{Low: -3, High: 3, HasLow: true, HasHigh: true}
	for i, v := range values {
		values[i] = min(max(v, -3), 3)
	}
	return s, trial.Series{Values: values}
}

func TestClippedValuesAreCensored(t *testing.T) {
	s, series := clippedSample(6000)
	check := func(r *model.Result) {
		t.Helper()
		for name, want := range map[string]float64{"alpha": 1.5, "scale": 1, "location": 1} {
			if v, _ := r.Get(name); r.Status != model.OK || r.Tick != 0 || r.Misfit > 0.03 || !(math.Abs(v.Value-want) < 4*v.SE && v.SE < 0.07) {
				t.Fatalf("%s is off in %+v", name, r)
			}
		}
	}
	s.Roll(series, func(in *model.Input, r *model.Result) {
		check(r)
		if gap, name := trial.Gap(r, s.Fresh(in)); gap > 0.25 {
			t.Errorf("window %v: %s is %.2f standard errors from a fresh fit", in.Window.Range(), name, gap)
		}
	})
	s.Method, s.Inference = model.Bayes, model.Inference{Draws: 2400, Replicates: 19}
	r := s.Whole(series)
	// Tests of fit that took the piles as exact would have a statistic near their share, 0.12.
	if check(r); !(r.Detail("gof", "kolmogorov_smirnov", "statistic") < 0.02) {
		t.Errorf("%+v", r)
	}
}

func TestClippingThatIsFoundLateAppliesToTheWholeWindow(t *testing.T) {
	s, series := clippedSample(2100)
	estimator, clip := s.Estimator(), s.Input.Clip
	var r model.Result
	s.Hops(series, func(in *model.Input) {
		if in.Clip = (model.Clip{}); in.Window.Range().To == 2100 {
			in.Clip = clip
		}
		r.Reset()
		estimator.Fit(in, &r)
	})
	if alpha, _ := r.Get("alpha"); math.Abs(alpha.Value-1.5) > 0.2 {
		t.Errorf("%+v", r)
	}
}

func TestALawThatIsFarOffIsAPoorFit(t *testing.T) {
	values := trial.Simulate(Spec(), nil, 2000, 5)
	for i := range values {
		values[i] += 40 * float64(i%2)
	}
	if r := trial.Standard(Spec()).Whole(trial.Series{Values: values}); r.Status != model.PoorFit || !strings.Contains(r.Reason, "no stable law") {
		t.Errorf("%+v", r)
	}
}

func TestMisfitTellsAStableLawFromOthers(t *testing.T) {
	s, rng := trial.Standard(Spec()), rand.New(rand.NewPCG(3, 0))
	values := trial.Simulate(Spec(), model.Settings{"alpha": 1.4, "beta": 0.5}, 20_000, 3)
	for _, step := range []float64{1e-9, 0.6} {
		rounded := make([]float64, len(values))
		for i, v := range values {
			rounded[i] = step * math.Round(v/step)
		}
		// Kolmogorov's distance stays below 1.4/√n = 0.01.
		if r := s.Whole(trial.Series{Values: rounded}); !(r.Misfit > 0 && r.Misfit < 0.01) {
			t.Errorf("a stable sample in steps of %g has misfit %g", step, r.Misfit)
		}
	}
	for i := range values {
		values[i] = rng.Float64()
	}
	// The uniform law is 0.057 from the Gaussian of the same variance.
	if r := s.Whole(trial.Series{Values: values}); math.Abs(r.Misfit-0.057) > 0.01 {
		t.Errorf("a uniform sample has misfit %g", r.Misfit)
	}
}
