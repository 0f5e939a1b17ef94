package alerts

import (
	"math/rand/v2"
	"testing"

	"github.com/ouwatch/ouwatch/internal/stable"
)

func BenchmarkObserve(b *testing.B) {
	rng, values := rand.New(rand.NewPCG(1, 2)), make([]float64, 1<<17)
	for i := range values {
		values[i] = stable.Law{Alpha: 1.7, Scale: 1}.Rand(rng)
	}
	m, seq := monitor(b, ""), int64(0)
	var raised []Alert
	b.ReportAllocs()
	for b.Loop() {
		seq++
		raised = m.Observe(raised[:0], Sample{Seq: seq, Value: values[seq%int64(len(values))]})
	}
}
