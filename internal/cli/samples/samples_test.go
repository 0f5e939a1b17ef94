package samples

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/rolling"
)

func TestSamplesComeBackAsTheyWere(t *testing.T) {
	random, warning := rand.New(rand.NewPCG(1, 1)), &engine.Warning{Code: "clock"}
	var store Store
	want := map[string][]engine.Sample{}
	for i := range 20_000 {
		trade := engine.Sample{Series: "trades", Time: int64(random.Uint64()), Timed: true, Value: random.NormFloat64(), ID: random.Uint64()}
		if i%1000 < 3 {
			trade.Warning = warning
		}
		block := engine.Sample{Series: "blocks", Time: int64(i), Value: float64(i), Block: rolling.Block{Rate: 10, Index: int32(i % 500), Size: 500}}
		for _, s := range []engine.Sample{trade, block} {
			store.Add(s)
			want[s.Series] = append(want[s.Series], s)
		}
	}
	for _, s := range store.All {
		if !slices.Equal(slices.Collect(store.Of(s.Name)), want[s.Name]) || s.Len != 20_000 || len(s.runs) > 40 {
			t.Errorf("%s differs, or takes %d runs", s.Name, len(s.runs))
		}
	}
	if len(store.All) != 2 || slices.Collect(store.Of("other")) != nil {
		t.Error("the series are not those that were added")
	}
}
