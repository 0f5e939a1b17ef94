package rig

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestRecordHasThePowerOfItsParts(t *testing.T) {
	const rate, healthy = 10240, (0.03*0.03+0.01*0.01+0.004*0.004+0.04*0.04)/2 + 0.04*0.04
	// A damped sine of size 1 has the energy 1/(4·decay).
	const impacts = 3.58 * 24.7 / (4 * 800)
	for name, c := range map[string]struct {
		m    Machine
		want float64
	}{
		"healthy":       {Pump(), healthy},
		"twice as fast": {Pump().At(49.4), 16 * healthy},
		"imbalanced":    {Pump().With(Order{1, 0.5}), healthy + (0.25-0.03*0.03)/2},
		"knocking":      {Pump().Knocking(1), healthy + impacts},
	} {
		values := c.m.Record(4*rate, rate, 7, rand.New(rand.NewPCG(1, 0)))
		if got := stat.Variance(values, nil); math.Abs(got/c.want-1) > 0.03 { // the noise errs by 0.7%
			t.Errorf("%s: the variance is %g, not %g", name, got, c.want)
		}
	}
}
