package screen

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/rolling"
)

const testWindow = 2000

func windowAt(i int) rolling.Range {
	return rolling.Range{From: int64(max(i-testWindow, 0)), To: int64(i)}
}

// codesOf screens n readings, each a change of Gaussian noise, and returns the
// codes that stand at the end.
func codesOf(n int, change func(i int, noise float64) float64) (codes []string) {
	var (
		ends    Ends
		filler  Filler
		sources Sources
	)
	rng := rand.New(rand.NewPCG(1, 0))
	for i := range n {
		x, at := change(i, rng.NormFloat64()), int64(i)*1e9
		ends.Add(x, windowAt(i))
		filler.Add(at, x, false, windowAt(i))
		sources.Add(at, true, x, windowAt(i))
	}
	now := windowAt(n)
	extremes := ends.Review(now)
	for _, f := range sources.Append(filler.Append(extremes.Append(nil, true), now), now) {
		codes = append(codes, f.Code)
	}
	return codes
}

func TestEachFaultIsFoundUntilTheWindowHasPassedIt(t *testing.T) {
	for code, fault := range map[string]func(i int, noise float64) float64{
		Sentinel: func(i int, x float64) float64 {
			if i%97 == 0 {
				return -127
			}
			return x
		},
		Clipped: func(_ int, x float64) float64 { return min(max(3*x, -6), 6) },
		Repeats: func(i int, x float64) float64 {
			if i%500 > 400 {
				return 0.25
			}
			return x
		},
		MixedSeries: func(i int, x float64) float64 { return x + 50*float64(i%2) },
	} {
		if got := codesOf(testWindow, fault); !slices.Equal(got, []string{code}) {
			t.Errorf("%s is found as %v", code, got)
		}
		mended := func(i int, x float64) float64 {
			if i < testWindow {
				return fault(i, x)
			}
			return x
		}
		if got := codesOf(3*testWindow, mended); got != nil {
			t.Errorf("long after %s was mended: %v", code, got)
		}
	}
}

func TestSoundReadingsHaveNoFault(t *testing.T) {
	for name, sound := range map[string]func(i int, noise float64) float64{
		"noise":   func(_ int, x float64) float64 { return x },
		"rounded": func(_ int, x float64) float64 { return math.Round(3 * x) },
		"a tone":  func(i int, x float64) float64 { return math.Sin(float64(i)*math.Pi/2) + 0.01*x },
	} {
		if got := codesOf(2*testWindow, sound); got != nil {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestOnlyResentRowsAreRepeats(t *testing.T) {
	const start, resent = int64(1.7e18), 500
	var rows Rows
	send := func(i int) bool {
		return rows.Repeat(start+int64(i)*1e9, math.Sin(float64(i)), 0, LiveRows, windowAt(i))
	}
	for i := range 5000 {
		if send(i) {
			t.Fatalf("new row %d is called a repeat", i)
		}
		for old := i - resent; i%1000 == 999 && old <= i; old++ {
			if !send(old) {
				t.Fatalf("row %d, sent again after %d, is called new", old, i)
			}
		}
	}
}
