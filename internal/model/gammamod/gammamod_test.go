package gammamod

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// At an exponent of −0.5 the level after k steps is Student's t with k degrees of freedom.
func TestStudentMarginal(t *testing.T) {
	const paths, k = 4000, 3
	spec, levels := Spec(), make([]float64, paths)
	for i := range levels {
		levels[i] = trial.Simulate(spec, nil, k+1, uint64(i))[k]
	}
	slices.Sort(levels)
	for i, level := range levels { // 1.95/√n is the 0.1% point of the largest gap
		if gap := math.Abs(distuv.StudentsT{Sigma: 1, Nu: k}.CDF(level) - float64(i)/paths); gap > 1.95/math.Sqrt(paths) {
			t.Fatalf("at %g the distribution function is off by %g", level, gap)
		}
	}
}

func TestAccuracyAcrossTheRange(t *testing.T) {
	const runs = 80
	s := trial.Standard(Spec())
	s.Input.DT = 0.25
	for i, exponent := range []float64{-1, -0.75, -0.5, -0.25, 0} {
		truth := model.Settings{"exponent": exponent, "drift": 0.3, "precision": 4}
		scores := map[string]*trial.Score{"exponent": {}, "drift": {}, "precision": {}}
		var ruledOut [2]float64
		for run := range runs {
			next, _ := simulate(truth, s.Input.DT, rand.New(rand.NewPCG(uint64(run), uint64(i))))
			values := make([]float64, 1000)
			for k := range values {
				values[k] = 100 + next()
			}
			r := s.Whole(trial.Series{Values: values})
			for name, score := range scores {
				score.Add(r, name, truth[name])
			}
			for k, name := range []string{"brownian", "student"} {
				if r.Detail("evidence", name, "e_value") < 0.05 {
					ruledOut[k] += 1.0 / runs
				}
			}
		}
		if rmse := scores["exponent"].RMSE(); !(rmse <= 0.09) {
			t.Errorf("exponent %g: RMSE %.3f", exponent, rmse)
		}
		for name, score := range scores { // 0.85 is four errors below 0.95
			if score.Missing > 0 || score.Coverage() < 0.85 {
				t.Errorf("exponent %g: %s is covered in %.2f of the runs", exponent, name, score.Coverage())
			}
		}
		for k, hypothesis := range []float64{brownian, student} {
			if holds := hypothesis == exponent; (holds && ruledOut[k] > 0.15) || (!holds && ruledOut[k] < 0.85) {
				t.Errorf("exponent %g: %g is ruled out in %.2f of the runs", exponent, hypothesis, ruledOut[k])
			}
		}
	}
}

func TestSharedSimulationsDoNotChangeAFit(t *testing.T) {
	used, fresh := trial.Standard(Spec()), trial.Standard(Spec())
	values := trial.Simulate(used.Spec, nil, 700, 1)
	used.Whole(trial.Series{Values: values})
	short := trial.Series{Values: values[:400]}
	a, b := fmt.Sprint(used.Whole(short)), fmt.Sprint(fresh.Whole(short))
	if a != b {
		t.Errorf("%s\n%s", a, b)
	}
	if used.Inference.Seed = 1; fmt.Sprint(used.Whole(short)) == a {
		t.Error("the seed has no effect")
	}
}

func TestDataOfAnotherKindFitsPoorly(t *testing.T) {
	source := new(rand.PCG)
	s, rng := trial.Standard(Spec()), rand.New(source)
	for reason, next := range map[string]func(k, last float64) float64{
		"grow":        func(k, last float64) float64 { return last + math.Sqrt(k)*rng.NormFloat64() },
		"faster":      func(k, last float64) float64 { return last + math.Exp(-k/50)*rng.NormFloat64() },
		"kurtosis":    func(_, last float64) float64 { return last + stable.Law{Alpha: 1.2, Scale: 1}.Rand(rng) },
		"correlation": func(_, _ float64) float64 { return rng.NormFloat64() },
	} {
		source.Seed(1, 1)
		values := make([]float64, 800)
		for k := 1; k < len(values); k++ {
			values[k] = next(float64(k), values[k-1])
		}
		if r := s.Whole(trial.Series{Values: values}); r.Status != model.PoorFit || !strings.Contains(r.Reason, reason) {
			t.Errorf("want %q: %+v", reason, r)
		}
	}
}

func TestPriorsAct(t *testing.T) {
	s := trial.Standard(Spec())
	series := trial.Series{Values: trial.Simulate(s.Spec, model.Settings{"drift": 0.3}, 1000, 2)}
	free := s.Whole(series)
	with := func(name string, p model.Prior) *model.Result {
		s.Inference.Priors = map[string]model.Prior{name: p}
		return s.Whole(series)
	}
	// A normal prior as strong as the data takes the mean halfway to its own.
	for _, name := range []string{"exponent", "drift"} {
		v, _ := free.Get(name)
		r := with(name, model.Normal(v.Value-1.5*v.SE, v.SE))
		if got, _ := r.Get(name); r.Status != model.OK || math.Abs(got.Value-(v.Value-0.75*v.SE)) > 0.25*v.SE {
			t.Errorf("%+v, from %+v", r, v)
		}
	}
	precision, _ := free.Get("precision")
	if v, _ := with("precision", model.Uniform(precision.Value, 100)).Get("precision"); !(v.Lo >= precision.Value) {
		t.Errorf("%+v, from %+v", v, precision)
	}
	if r := with("exponent", model.Uniform(-0.1, 0)); r.Status != model.PoorFit || !strings.Contains(r.Reason, "at odds") {
		t.Errorf("%+v", r)
	}
	if r := with("exponent", model.Uniform(1, 2)); r.Status != model.Degenerate || len(r.Params) > 0 {
		t.Errorf("%+v", r)
	}
}

func TestPredictiveBandsCover(t *testing.T) {
	const runs, n = 40, 400
	s := trial.Standard(Spec())
	s.Inference.KeepDraws, s.Input.DT = true, 0.25
	var steps, levels float64
	for run := range runs {
		next, _ := simulate(model.Settings{"exponent": -0.4, "drift": 0.3, "precision": 4}, s.Input.DT, rand.New(rand.NewPCG(uint64(run), 7)))
		path := make([]float64, 2*n)
		for k := range path {
			path[k] = next()
		}
		bands := predict(s.Whole(trial.Series{Values: path[:n]}).Draws, path[:n], s.Input.DT)
		held := func(b model.Band, value func(k int) float64) (share float64) {
			for j := 1; j < len(b.At); j++ {
				if v := value(int(b.At[j])); b.Lo[j] <= v && v <= b.Hi[j] {
					share += 1 / float64(len(b.At)-1)
				}
			}
			return share
		}
		steps += held(bands[0], func(k int) float64 { return path[k] - path[k-1] }) / runs
		levels += held(bands[1], func(k int) float64 { return path[k] }) / runs
	}
	// The steps' coverage has an error of 0.5%. That of the levels, which hang together, has 2.5%.
	if math.Abs(steps-0.95) > 0.02 || levels < 0.87 || levels > 0.999 {
		t.Errorf("the bands hold %.3f of the steps and %.3f of the later levels", steps, levels)
	}
}

// From its peak on, at the paper's 50 samples a second, the record rules out both
// sharp hypotheses, as the paper's does.
func TestChileEarthquake(t *testing.T) {
	var values []float64
	for block := range slices.Chunk(testenv.Column(t, "vibration/chile_2010_constitucion.csv", "x")[5074:], 4) {
		values = append(values, stat.Mean(block, nil))
	}
	r := trial.Standard(Spec()).Whole(trial.Series{Values: values})
	if v, _ := r.Get("exponent"); v.Hi >= student || r.Detail("evidence", "student", "e_value") != 0 || r.Detail("evidence", "brownian", "e_value") != 0 {
		t.Errorf("%+v", r)
	}
}

func BenchmarkFit(b *testing.B) {
	series := trial.Series{Values: trial.Simulate(Spec(), nil, 1000, 1)}
	b.Run("first", func(b *testing.B) {
		for b.Loop() {
			trial.Standard(Spec()).Whole(series)
		}
	})
	b.Run("again", func(b *testing.B) {
		s := trial.Standard(Spec())
		s.Whole(series)
		for b.Loop() {
			s.Whole(series)
		}
	})
}
