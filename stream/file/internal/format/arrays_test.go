package format

import "testing"

func TestTheShaftsRateIsNotTheSampleRate(t *testing.T) {
	if got := statedRate(map[string]float64{"rate": 25, "sr": 48828, "load": 270}); got != 48828 {
		t.Errorf("got %v", got)
	}
}
