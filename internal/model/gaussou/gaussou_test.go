package gaussou

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/ou"
	"github.com/ouwatch/ouwatch/internal/model/trial"
	"github.com/ouwatch/ouwatch/rolling"
)

// irregular returns the process with θ = 0.5, μ = 3 and σ = 2 at Poisson times.
func irregular(n int, seed uint64) (s trial.Series) {
	rng := rand.New(rand.NewPCG(seed, 0))
	x, at := 2*rng.NormFloat64(), int64(0)
	for range n {
		step := 1 + int64(rng.ExpFloat64()*1e9)
		phi := math.Exp(-0.5 * float64(step) / 1e9)
		x, at = phi*x+2*math.Sqrt(1-phi*phi)*rng.NormFloat64(), at+step
		s.Values, s.Times = append(s.Values, 3+x), append(s.Times, at)
	}
	return s
}

func logLik(s trial.Series, from int, theta, mean, sigma float64) (sum float64) {
	for i := from; i < len(s.Values); i++ {
		phi := math.Exp(-theta * float64(s.Times[i]-s.Times[i-1]) / 1e9)
		e, variance := s.Values[i]-mean-phi*(s.Values[i-1]-mean), sigma*sigma*(1-phi*phi)/(2*theta)
		sum -= (e*e/variance + math.Log(2*math.Pi*variance)) / 2
	}
	return sum
}

func TestFitIsTheExactMaximum(t *testing.T) {
	even := trial.Series{Values: trial.Simulate(Spec(), nil, 1000, 1)}
	for i := range even.Values {
		even.Times = append(even.Times, int64(i)*25e7)
	}
	for _, series := range []trial.Series{even, irregular(1000, 1)} {
		s := trial.Standard(Spec())
		s.Input.Given = 2
		r := s.Whole(series)
		best := [3]float64{r.Params[0].Value, r.Params[1].Value, r.Params[2].Value}
		if want := logLik(series, 2, best[0], best[1], best[2]); r.Status != model.OK || math.Abs(r.LogLik-want) > 1e-6 {
			t.Fatalf("want the log-likelihood %g: %+v", want, r)
		}
		for i, p := range r.Params {
			for _, shift := range []float64{-0.02, 0.02} {
				x := best
				if x[i] += shift * p.SE; logLik(series, 1, x[0], x[1], x[2]) > logLik(series, 1, best[0], best[1], best[2]) {
					t.Errorf("%s is better at %g than at %g", p.Name, x[i], p.Value)
				}
			}
		}
	}
}

// Of 300 intervals, a share of 0.95 ± 0.013 should hold the truth.
func TestCoverage(t *testing.T) {
	truth := model.Settings{"theta": 0.5, "mean": 3, "sigma": 2}
	for name, series := range map[string]func(seed uint64) trial.Series{
		"even":      func(seed uint64) trial.Series { return trial.Series{Values: trial.Simulate(Spec(), truth, 500, seed)} },
		"irregular": func(seed uint64) trial.Series { return irregular(500, seed) },
	} {
		var scores [3]trial.Score
		for seed := range uint64(300) {
			r := trial.Standard(Spec()).Whole(series(seed))
			for i, p := range Spec().Params[:len(scores)] {
				scores[i].Add(r, p.Name, truth[p.Name])
			}
		}
		for i, s := range scores {
			if s.Missing > 0 || s.Coverage() < 0.91 || s.Coverage() > 0.99 {
				t.Errorf("%s, %s: coverage %g, %d missing", name, Spec().Params[i].Name, s.Coverage(), s.Missing)
			}
		}
	}
}

func TestSlidingAtIrregularTimes(t *testing.T) {
	s := trial.Standard(Spec())
	s.Window, s.Hop = 500, 37
	s.Roll(irregular(4000, 2), func(in *model.Input, r *model.Result) {
		if gap, name := trial.Gap(r, s.Fresh(in)); gap > 0.02 || r.Status != model.OK {
			t.Errorf("window %v: %s, and %s is %.3f standard errors from a fresh fit", in.Window.Range(), r.Status, name, gap)
		}
	})
}

func TestNoStepSpansAGap(t *testing.T) {
	w, run := rolling.NewWindow(rolling.Extent{}), trial.Simulate(Spec(), nil, 300, 3)
	for i := range 3 * len(run) {
		w.Push(run[i%len(run)], 0, i%len(run) == 0)
	}
	s := trial.Standard(Spec())
	thrice, once := s.Fresh(&model.Input{Window: w, DT: 1, Whole: true}), s.Whole(trial.Series{Values: run})
	if math.Abs(thrice.LogLik-3*once.LogLik) > 1e-6 {
		t.Errorf("three copies have the log-likelihood %g, and one %g", thrice.LogLik, once.LogLik)
	}
}

func TestHeavyTailsAreFlagged(t *testing.T) {
	r := trial.Standard(Spec()).Whole(trial.Series{Values: trial.Simulate(ou.Spec(), model.Settings{"alpha": 1.5}, 2000, 4)})
	if r.Status != model.PoorFit || !strings.Contains(r.Reason, "kurtosis") {
		t.Errorf("%+v", r)
	}
}
