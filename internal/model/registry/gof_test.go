package registry

import (
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/gaussou"
	"github.com/ouwatch/ouwatch/internal/model/levyou"
	"github.com/ouwatch/ouwatch/internal/model/oup"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

// With 19 replicates, a true model has the least p-value one time in 20.
func TestSimulatedTestsRejectOnlyAWrongModel(t *testing.T) {
	s := trial.Standard(gaussou.Spec())
	s.Inference.Replicates = 19
	rejections := func(data *model.Spec, test string) (n int) {
		for seed := range uint64(40) {
			if !(s.Whole(trial.Series{Values: trial.Simulate(data, nil, 500, seed)}).Detail("gof", test, "p_value") > 0.05) {
				n++
			}
		}
		return n
	}
	for test, wrong := range map[string]*model.Spec{"portmanteau": oup.Spec(2), "kolmogorov_smirnov": levyou.Gamma()} {
		if own, other := rejections(s.Spec, test), rejections(wrong, test); own > 7 || other < 36 {
			t.Errorf("%s rejects %d of 40 of the model's own series, and %d of %s's", test, own, other, wrong.Name)
		}
	}
}
