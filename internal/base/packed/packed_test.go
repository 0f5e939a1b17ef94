package packed

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/internal/maths/portable"
)

func TestPathsOfEveryWidthReadBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for width := range 65 {
		for _, unit := range []int64{1, 1e3, 1e9} {
			numbers := make([]int64, 1+rng.IntN(BlockLen+1))
			for i := range numbers {
				numbers[i] = int64(rng.Uint64()>>(64-width))*unit + 7
			}
			data := AppendPath(nil, numbers)
			got := make([]int64, len(numbers))
			if rest, err := ReadPath(got, data); err != nil || len(rest) > 0 || !slices.Equal(got, numbers) {
				t.Fatalf("width %d, unit %d: read %v and left %d bytes (%v), want %v", width, unit, got, len(rest), err, numbers)
			}
			if _, err := ReadPath(got, data[:len(data)-1]); err == nil {
				t.Fatalf("width %d: a block that was cut short passed", width)
			}
		}
	}
}

func TestSamplesReadBackToTheBitAndSmall(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	cents, exact := make([]float64, BlockLen+1), make([]float64, BlockLen+1)
	for i := range cents {
		cents[i], exact[i] = float64(10_000+rng.IntN(100))/100, 100+rng.Float64()/100
	}
	from := func(levels []float64, f func(a, b float64) float64) (samples []float64) {
		for i, level := range levels[1:] {
			samples = append(samples, f(levels[i], level))
		}
		return samples
	}
	returns := func(a, b float64) float64 { return portable.Log(b / a) }
	for name, c := range map[string]struct {
		samples, levels []float64
		most            int // bytes
	}{
		"returns of cents":       {from(cents, returns), cents, 80},
		"changes of cents":       {from(cents, func(a, b float64) float64 { return b - a }), cents, 80},
		"cents":                  {cents[1:], nil, 80},
		"returns of exact price": {from(exact, returns), exact, 360},
		"a wrong hint":           {from(cents, returns), exact, 540},
		"odd values":             {[]float64{math.Copysign(0, -1), 0, 5e-324, -math.MaxFloat64, 1e17}, nil, 60},
	} {
		data := AppendSamples(nil, c.samples, c.levels)
		got := make([]float64, len(c.samples))
		_, err := ReadSamples(got, make([]float64, BlockLen+1), data)
		sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
		if err != nil || !slices.EqualFunc(got, c.samples, sameBits) || len(data) > c.most {
			t.Errorf("%s: %d bytes, at most %d wanted, read back as %v (%v)", name, len(data), c.most, got, err)
		}
	}
}
