package stable

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFitFindsTheLaw(t *testing.T) {
	laws := slices.Clone(awkwardLaws)
	for _, alpha := range []float64{0.99, 1, 1.02} {
		laws = append(laws, Law{alpha, 0, 2, 5}, Law{alpha, 0.7, 2, 5})
	}
	for seed, l := range laws {
		values := draw(l, 5000, uint64(seed))
		e, err := Fit(values, Rounding{})
		if err != nil || !e.Converged {
			t.Fatalf("%v: %v, converged %v", l, err, e.Converged)
		}
		// About four standard errors.
		if math.Abs(e.Alpha-l.Alpha) > 0.08 || math.Abs(e.Scale/l.Scale-1) > 0.1 || math.Abs(e.Location-l.Location) > 0.1*l.Scale ||
			(l.Alpha < 1.9 && math.Abs(e.Beta-l.Beta) > 0.12) {
			t.Errorf("%v: fitted %v", l, e.Law)
		}
		// The maximum is no lower than the truth, but for the table's error on an edge.
		truth := Estimate{Law: l}
		if got, want := e.LogLikelihood(Rows{Y: values}, Rounding{}), truth.LogLikelihood(Rows{Y: values}, Rounding{}); !(got > want-0.5 && got < want+15) {
			t.Errorf("%v: log-likelihood %g, and %g at the truth", l, got, want)
		}
	}
}

func TestBinningLosesNothing(t *testing.T) {
	for seed, l := range []Law{{0.6, 0.3, 1, 0}, {0.8, 0.9, 1, 0}, {1.2, -0.5, 1, 0}, {1.7, 0, 1, 0}, {1.95, 0.3, 1, 0}} {
		values := draw(l, 20_000, uint64(seed))
		e, err := Fit(values, Rounding{})
		if err != nil {
			t.Fatal(err)
		}
		exact := new(likelihood)
		for _, y := range values {
			exact.groups = append(exact.groups, group{n: 1, y: y, q: 1})
		}
		var best optimum
		binned := vector{e.Alpha, e.Beta, math.Log(e.Scale), e.Location}
		exact.maximise(&best, binned, mask{true, true, true, true}, 0)
		for i := range Slope {
			if off := (binned[i] - best.at[i]) / math.Sqrt(best.covariance[i][i]); !(math.Abs(off) < 0.1) {
				t.Errorf("%v: coordinate %d is %.2f standard errors from the fit of every value", l, i, off)
			}
		}
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 0))
	rows := Rows{Y: draw(Law{1.3, 0, 1, 0}, 500, 6), R: draw(Law{1.3, 0, 1, 0}, 500, 7)}
	for range rows.Y {
		rows.Q = append(rows.Q, 0.5+rng.Float64())
	}
	for _, rounding := range []Rounding{{}, {0.3, true}, {2.5, true}, {2.5, false}} {
		for _, symmetric := range []bool{true, false} {
			var h histogram
			h.reset(Anchor{Unit: 1, Reach: 10})
			at, last := vector{1.43, 0, 0.1, 0.05, 0.01}, Slope
			if symmetric {
				h.count(rows, 1)
			} else {
				h.count(Rows{Y: rows.Y}, 1)
				at[Beta], last = 0.4, Level
			}
			l := &likelihood{rounding: rounding, symmetric: symmetric}
			l.groups, _ = h.groups(nil)
			here := expansion{at: at}
			l.expand(&here)
			for i := range last + 1 {
				if i == Beta && symmetric {
					continue
				}
				const step = 1e-6
				there := expansion{at: at}
				there.at[i] += step
				l.expand(&there)
				// The bend of a rounded value is itself a quadrature, good to a percent.
				size := math.Sqrt(math.Abs(here.curvature[i][i]))
				if slope := (there.value - here.value) / step; math.Abs(slope-here.gradient[i]) > 0.02*size {
					t.Errorf("%v: gradient %d is %g, by differences %g", rounding, i, here.gradient[i], slope)
				}
				for j := i; j <= last; j++ {
					bend := (here.gradient[j] - there.gradient[j]) / step
					if math.Abs(bend-here.curvature[i][j]) > 0.02*size*math.Sqrt(math.Abs(here.curvature[j][j])) {
						t.Errorf("%v: curvature %d,%d is %g, by differences %g", rounding, i, j, here.curvature[i][j], bend)
					}
				}
			}
		}
	}
}

func TestRoundedProbabilitiesSumToOne(t *testing.T) {
	d := NewDensity(1.7, 0.3)
	for _, r := range []Rounding{{0.2, false}, {0.4, true}, {2.5, false}, {2.5, true}, {40, true}} {
		sum := 0.0
		for k := -20_000; k <= 20_000; k++ {
			sum += r.Step * math.Exp(d.LogRounded(0.3+float64(k)*r.Step, r))
		}
		if math.Abs(sum-1) > 1e-3 {
			t.Errorf("%v: the probabilities sum to %g", r, sum)
		}
	}
}

func TestRemovedRowsLeaveNoTrace(t *testing.T) {
	y, r := draw(Law{0.7, 0, 1, 0}, 600, 8), draw(Law{0.7, 0, 1, 0}, 600, 9)
	y[3], r[5] = 1e15, -1e300
	var slid, fresh Summary
	slid.Reset(Anchor{Unit: 1, Reach: 20})
	fresh.Reset(slid.Anchor())
	slid.Add(Rows{Y: y, R: r})
	slid.Remove(Rows{Y: y[:300], R: r[:300]})
	fresh.Add(Rows{Y: y[300:], R: r[300:]})
	got, _ := slid.bins.groups(nil)
	if want, _ := fresh.bins.groups(nil); !slices.Equal(got, want) {
		t.Error("the summary remembers rows that have left")
	}
}
