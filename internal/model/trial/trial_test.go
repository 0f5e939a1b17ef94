package trial

import (
	"math"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
)

func TestHopsSlideTheWindow(t *testing.T) {
	var seen [][]float64
	Setup{Window: 3, Hop: 2}.Hops(Series{Values: []float64{1, 2, 3, 4, 5, 6, 7}}, func(in *model.Input) {
		seen = append(seen, slices.Clone(in.Window.Values(in.Window.Range())))
	})
	if !slices.EqualFunc(seen, [][]float64{{1, 2}, {2, 3, 4}, {4, 5, 6}}, slices.Equal) {
		t.Errorf("the windows were %v", seen)
	}
}

func result(value, se float64) *model.Result {
	r := new(model.Result)
	r.AddNormal("x", value, se)
	return r
}

func TestScoreOfKnownEstimates(t *testing.T) {
	var s Score
	for _, r := range []*model.Result{result(11, 1), result(13, 1), {}} {
		s.Add(r, "x", 10)
	}
	if s.Runs != 2 || s.Missing != 1 || s.Bias() != 2 || s.RMSE() != math.Sqrt(5) || s.SD() != 1 || s.Coverage() != 0.5 {
		t.Errorf("%+v: bias %g, RMSE %g, SD %g, coverage %g", s, s.Bias(), s.RMSE(), s.SD(), s.Coverage())
	}
}

func TestGapIsInTheSecondsStandardErrors(t *testing.T) {
	if gap, name := Gap(result(7, 1), result(10, 2)); gap != 1.5 || name != "x" {
		t.Errorf("%s is %g apart", name, gap)
	}
}
