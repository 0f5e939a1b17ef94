package shift

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"unsafe"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

func defaults() *Settings { return NewSettings([Kinds]float64{1e5, 1e5, 1e5}) }

func (d *Detector) feed(s *Settings, n int, next func(i int) (value float64, afterGap bool)) (found []Change) {
	for i := range n {
		if value, afterGap := next(i); d.Add(value, Position{Seq: int64(i)}, afterGap) {
			found = d.Close(found, s)
		}
	}
	return found
}

// firstNonFinite returns the path of a float in v that is NaN or infinite.
func firstNonFinite(v reflect.Value) (string, bool) {
	switch v.Kind() {
	case reflect.Float32, reflect.Float64:
		return "", math.IsNaN(v.Float()) || math.IsInf(v.Float(), 0)
	case reflect.Array, reflect.Slice:
		for i := range v.Len() {
			if path, bad := firstNonFinite(v.Index(i)); bad {
				return path, true
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if path, bad := firstNonFinite(v.Field(i)); bad {
				return "." + v.Type().Field(i).Name + path, true
			}
		}
	}
	return "", false
}

// hostile returns a stretch of samples that no model describes.
func hostile(rng *rand.Rand) func(int) (float64, bool) {
	unit := []float64{5e-324, 1e-300, 1e-20, 1, 1, 1, 1e20, 1e300, math.MaxFloat64}[rng.IntN(9)]
	shapes := []func(i int) float64{
		func(int) float64 { return 0 },
		func(int) float64 { return 1 },
		func(i int) float64 { return float64(i%2*2 - 1) },
		func(i int) float64 { return float64(i) / 1000 },
		func(i int) float64 { return math.Sin(float64(i)) },
		func(i int) float64 { return math.Pow(0.5, float64(i)) },
		func(int) float64 { return float64(rng.IntN(30) / 29) },
		func(int) float64 { return 1 - float64(rng.IntN(2))*0x1p-53 },
		func(int) float64 { return math.Pow(10, -600*rng.Float64()) },
		func(int) float64 { return 2*rng.Float64() - 1 },
	}
	shape, gapEvery := shapes[rng.IntN(len(shapes))], []int{1, 3, 50, 1e6, 1e6}[rng.IntN(5)]
	return func(i int) (float64, bool) { return unit * shape(i), i%gapEvery == 0 }
}

// One NaN in the state would leave a series deaf for good.
func TestHostileSamplesLeaveTheStateFinite(t *testing.T) {
	s := defaults()
	for seed := range uint64(60) {
		rng, d := rand.New(rand.NewPCG(seed, 1)), new(Detector)
		for range 30 {
			found := d.feed(s, 1+rng.IntN(600), hostile(rng))
			for _, v := range []any{*d, found} {
				if path, bad := firstNonFinite(reflect.ValueOf(v)); bad {
					t.Fatalf("seed %d: %T%s is not finite", seed, v, path)
				}
			}
		}
	}
}

func TestRecoversFromHostileSamples(t *testing.T) {
	s, missed := defaults(), [Kinds]int{}
	const runs = 20
	for seed := range uint64(runs) {
		rng, d := rand.New(rand.NewPCG(seed, 2)), new(Detector)
		for range 10 {
			d.feed(s, 1+rng.IntN(600), hostile(rng))
		}
		x := 0.0
		regime := func(n int, alpha, scale, phi float64) []Change {
			return d.feed(s, n, func(int) (float64, bool) {
				x = phi*x + stable.Law{Alpha: alpha, Scale: scale}.Rand(rng)
				return x, false
			})
		}
		regime(20_000, 1.9, 1, 0)
		for kind, found := range [][]Change{regime(3000, 1.3, 1, 0), regime(3000, 1.3, 5, 0), regime(3000, 1.3, 5, -0.5)} {
			if !slices.ContainsFunc(found, func(c Change) bool { return c.Kind == Kind(kind) }) {
				missed[kind]++
			}
		}
	}
	if missed != [Kinds]int{} {
		t.Errorf("missed, by kind: %v of %d", missed, runs)
	}
}

func TestSortAndSpread(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 200 {
		var x [blockLen]float64
		for i := range x {
			x[i] = math.Round(8 * rng.NormFloat64())
		}
		want := slices.Sorted(slices.Values(x[:]))
		if sortFew(x[:]); !slices.Equal(x[:], want) {
			t.Fatalf("got %v, want %v", x, want)
		}
		for i, v := range x {
			want[i] = math.Abs(v - x[blockLen/2])
		}
		slices.Sort(want)
		if got, want := spreadOf(&x), medianOf(want[1:]); got != want {
			t.Fatalf("spread of %v: got %v, want %v", x, got, want)
		}
	}
}

func TestFastExp(t *testing.T) {
	for x := -40.0; x < 40; x += 0.013 {
		if got := fastExp(x); math.Abs(got/math.Exp(x)-1) > 1e-5 {
			t.Fatalf("fastExp(%v) = %v", x, got)
		}
	}
}

func TestStateFitsInTwelveKilobytes(t *testing.T) {
	if size := unsafe.Sizeof(Detector{}); size > 12<<10 {
		t.Errorf("%d bytes", size)
	}
}
