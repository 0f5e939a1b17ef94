package rolling

import (
	"math"
	"testing"
)

// Each share is of 2,000 values, and has an error of 0.005.
func TestBandsHoldTheMeasuresOfNoise(t *testing.T) {
	const runs, lags = 200, 10
	for _, alpha := range []float64{1.1, 1.5, 1.8, 2} {
		noise := stableNoise(alpha, 5)
		var floc, codifference float64
		for range runs {
			w := NewWindow(Extent{})
			for range 2000 {
				w.Push(noise(), 0, false)
			}
			var got DependenceValues
			NewDependence(DependenceConfig{}).Update(w, &got)
			for j := range lags {
				floc += float64(count(math.Abs(got.FLOC[j]) < got.FLOCBand)) / (runs * lags)
				codifference += float64(count(math.Abs(got.Codifference[j]) < got.CodifferenceBand)) / (runs * lags)
			}
		}
		t.Logf("α = %g: the bands hold %.3f of FLOCs and %.3f of codifferences", alpha, floc, codifference)
		if min(floc, codifference) < 0.93 || max(floc, codifference) > 0.985 {
			t.Fail()
		}
	}
}
