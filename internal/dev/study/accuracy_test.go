package main

import (
	"math"
	"testing"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/oup"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// These are the study's checks with fewer runs. Each target is widened by three
// standard errors of what so few runs can measure.

func rmseSlack(s *trial.Score) float64 { return 1 + 3/math.Sqrt(2*float64(s.Runs)) }

func checkCoverage(t *testing.T, what any, s *trial.Score, lo, hi float64) {
	t.Helper()
	slack := func(p float64) float64 { return 3 * math.Sqrt(p*(1-p)/float64(s.Runs)) }
	if c := s.Coverage(); !(c >= lo-slack(lo) && c <= hi+slack(hi)) {
		t.Errorf("%v: intervals cover %.3f, want %g to %g", what, c, lo, hi)
	}
}

func TestBoundMatchesThePublishedOne(t *testing.T) {
	if got := alphaBound(stable.Law{Alpha: 1.5, Scale: 1}, 1); math.Abs(got-1.535) > 0.002 {
		t.Errorf("bound = %g, want 1.535", got)
	}
}

func TestEfficiencyAndCoverage(t *testing.T) {
	for seed, l := range []stable.Law{{Alpha: 0.8, Beta: -1}, {Alpha: 1.1, Beta: 0.5}, {Alpha: 1.5}, {Alpha: 1.8, Beta: 1}} {
		l.Scale = 1
		scores := independentTrial(l.Alpha, l.Beta, 400, 100+uint64(seed))
		if a, bound := scores["alpha"], alphaBound(l, 2000); !(a.RMSE() < 1.1*rmseSlack(a)*bound) || a.Missing > 0 {
			t.Errorf("%v: RMSE %g against a bound of %g, %d missing", l, a.RMSE(), bound, a.Missing)
		}
		for _, name := range []string{"alpha", "scale", "location"} {
			checkCoverage(t, []any{l, name}, scores[name], 0.94, 0.96)
		}
	}
}

func TestIntervalsWidenForCorrelatedData(t *testing.T) {
	for _, alpha := range []float64{1.5, 2} {
		scores := correlatedTrial(alpha, 200, 101)
		for _, name := range []string{"alpha", "scale", "location"} {
			checkCoverage(t, []any{alpha, name}, scores[name], 0.92, 0.98)
		}
	}
}

func TestRoundedPricesKeepTheirTailIndex(t *testing.T) {
	scores, zeros := roundedTrial(2.5, model.DetectTick, 60, 102)
	if a := scores["alpha"]; zeros < 0.5 || math.Abs(a.Bias()) > 0.02 || !(a.RMSE() < 0.06) || a.Missing > 0 {
		t.Errorf("%.2f zeros: α has bias %g and RMSE %g", zeros, a.Bias(), a.RMSE())
	}
}

func TestSlidingFollowsChangesOfRegime(t *testing.T) {
	for _, c := range slidingCases() {
		// A window of two regimes can have two maxima, so the study finds a few gaps.
		if g := slidingTrial(c, 40_000, 0, 103); g.windows < 380 || g.over*100 > g.windows {
			t.Errorf("%s with changes of %s: %+v", c.spec.Name, c.changes, g)
		}
	}
}

func TestSlidingDoesNotDrift(t *testing.T) {
	if g := slidingTrial(slidingCases()[0], 1_005_000, 1_000_000, 104); g.windows != 50 || g.largest > 0.25 {
		t.Errorf("after a million samples: %+v", g)
	}
}

func TestKruczeksExperiment(t *testing.T) {
	for seed, paper := range kruczekTable {
		limit := 0.6 * paper.whittle
		if paper.alpha >= 1.7 {
			limit = paper.whittle
		}
		if ml := kruczekTrial(paper.alpha, "ml", 300, 105+uint64(seed)); !(ml.RMSE() < math.Sqrt(limit)*rmseSlack(&ml)) {
			t.Errorf("α from %g: MSE %g, want at most %g", paper.alpha, ml.RMSE()*ml.RMSE(), limit)
		}
		if paper.alpha < 1.5 {
			if floc := kruczekTrial(paper.alpha, "floc", 300, 105); !(floc.RMSE() < math.Sqrt(paper.floc)) {
				t.Errorf("α from %g: FLOC's MSE %g, want below %g", paper.alpha, floc.RMSE()*floc.RMSE(), paper.floc)
			}
		}
	}
}

func TestKruczeksOtherEstimators(t *testing.T) {
	paper := kruczekTable[1]
	for method, mse := range map[string]float64{"whittle": paper.whittle, "covariation": paper.covariation} {
		score := kruczekTrial(paper.alpha, method, 200, 109)
		if !(score.RMSE() < math.Sqrt(1.2*mse)*rmseSlack(&score)) {
			t.Errorf("%s: MSE %g, and the paper's %g", method, score.RMSE()*score.RMSE(), mse)
		}
		checkCoverage(t, method, &score, 0.92, 0.98)
	}
}

func TestWalksFailAndReversionPasses(t *testing.T) {
	const runs = 100
	for _, alpha := range []float64{1.3, 2} {
		// At the 3.5% that is expected, 10 would come once in 400 seeds.
		for _, c := range []reversionCase{{phi: 1, alpha: alpha, n: 2000}, {phi: 1, alpha: alpha, n: 2000, noise: 2}} {
			if ok := reversionTrial(c, runs, 108).ok; ok >= 10 {
				t.Errorf("%+v: %d of %d are ok", c, ok, runs)
			}
		}
		if ok := hedgedTrial(alpha, runs, 108); ok >= 10 {
			t.Errorf("α = %g: %d of %d spreads of two walks are ok", alpha, ok, runs)
		}
		if s := reversionTrial(reversionCase{phi: 0.97, alpha: alpha, n: 2000}, runs, 108); s.ok < 90 || s.corrected > 1 {
			t.Errorf("α = %g, φ = 0.97: %+v", alpha, s)
		}
		for _, c := range []reversionCase{{0.95, alpha, 2000, 3, 0}, {0.95, alpha, 2000, 0, 0.1}} {
			if near := reversionTrial(c, runs, 108).near; near < 80 {
				t.Errorf("%+v: %d of %d half-lives are near", c, near, runs)
			}
		}
	}
}

func TestRoundingDoesNotPassForReversion(t *testing.T) {
	const runs, tick = 100, 8
	if ok := roundedReversion(reversionCase{phi: 1, alpha: 2, n: 2000}, tick, runs, 108); ok >= 10 {
		t.Errorf("%d of %d walks are ok", ok, runs)
	}
	if ok := roundedReversion(reversionCase{phi: 0.97, alpha: 2, n: 2000}, 2, runs, 108); ok < 90 {
		t.Errorf("φ = 0.97: %d of %d are ok", ok, runs)
	}
}

func TestShortSeriesOfHigherOrderAreCovered(t *testing.T) {
	truth := model.Settings{"kappa1_re": 0.9, "kappa2_re": 0.2, "kappa2_im": 0.4}
	r, err := recoverSettings(trial.Standard(oup.Spec(3)), truth, 300, 150, 1)
	if err != nil {
		t.Fatal(err)
	}
	for name, score := range r.scores {
		checkCoverage(t, name, score, 0.92, 0.98)
	}
}

func TestIrregularTimes(t *testing.T) {
	scores := irregularTrial(1.6, 2, 100, 106)
	// Taking the steps as equal would put θ and α some 20% too low.
	for name, limit := range map[string]float64{"theta": 0.01, "alpha": 0.02, "scale": 0.02, "mean": 0.03} {
		if !(math.Abs(scores[name].Bias()) < limit) {
			t.Errorf("%s has bias %g", name, scores[name].Bias())
		}
		checkCoverage(t, name, scores[name], 0.93, 0.97)
	}
}

func TestSteinsTable(t *testing.T) {
	for _, row := range []steinRow{steinTable[0], steinTable[3], steinTable[4]} {
		scores, ok := steinTrial(row, 100, 107)
		for i, s := range scores {
			if !(s.RMSE() < 1.15*rmseSlack(&s)*row.se[i]) || ok < 0.97 {
				t.Errorf("%v: %s has RMSE %g, the paper %g; %.2f are ok", row.truth, steinNames[i], s.RMSE(), row.se[i], ok)
			}
		}
	}
}
