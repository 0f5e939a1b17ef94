package stable

import (
	"math"
	"math/rand/v2"
	"testing"
)

// A posterior depends on how the log-likelihood falls away from its peak. Three
// standard errors out that fall is 4.5 or more, and the bins must give it to 5%.
func TestEvaluatorFollowsTheRowByRowLikelihood(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 9))
	for _, n := range []int{100, 2000, 20_000} {
		for _, rounding := range []Rounding{{}, {Step: 1.5}} {
			rows := Rows{Y: make([]float64, n), R: make([]float64, n)}
			for i := range n {
				rows.R[i] = 3 * rng.NormFloat64()
				if rows.Y[i] = 2 + 0.5*rows.R[i] + (Law{Alpha: 1.4, Scale: 1}).Rand(rng); rounding.Step > 0 {
					rows.Y[i] = rounding.Step * math.Round(rows.Y[i]/rounding.Step)
				}
			}
			var s Summary
			var best Estimate
			if err := s.Fit(&best, rows, Form{Rounding: rounding}); err != nil {
				t.Fatal(err)
			}
			v := s.Evaluator(rounding)
			for _, k := range []int{Alpha, LogScale, Level, Slope} {
				var move vector
				move[k] = -3 * math.Sqrt(best.Covariance[k][k])
				e := best
				e.Alpha, e.Scale = e.Alpha+move[Alpha], e.Scale*math.Exp(move[LogScale])
				e.Location, e.Slope = e.Location+move[Level]*e.Scale, e.Slope+move[Slope]
				got, want := v.LogLikelihood(&e)-v.LogLikelihood(&best), e.LogLikelihood(rows, rounding)-best.LogLikelihood(rows, rounding)
				if math.Abs(got/want-1) > 0.05 {
					t.Errorf("n %d, %+v, coordinate %d: it falls by %.3f, want %.3f", n, rounding, k, -got, -want)
				}
			}
		}
	}
}
