package main

import (
	"math"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model/trial"
)

func TestAWrongModelIsRefused(t *testing.T) {
	t.Parallel()
	const runs = 10
	data := map[string]neighbour{}
	for _, n := range neighbours() {
		data[n.name] = n
	}
	for _, c := range [][2]string{
		{"gamma_ou moments", "Gaussian OU"}, {"ig_ou moments", "Gaussian OU"}, {"gaussian_ou", "two rates"},
		{"ou3", "α = 1.5"}, {"ou3", "Gaussian OU"}, {"ou", "oscillator"}, {"cosine", "oscillator"},
	} {
		name, method, _ := strings.Cut(c[0], " ")
		s := trial.Standard(specOf(name))
		s.Method = method
		if ok, _ := neighbourTrial(s, data[c[1]], runs); ok > runs/5 {
			t.Errorf("%s is ok on %s %d times in %d", c[0], c[1], ok, runs)
		}
	}
}

// Of 400 forecasts, the share that a band holds has an error of 0.011, and the share
// that is back by a median time one of 0.025.
func TestForecastsHoldOnTheirOwnModel(t *testing.T) {
	t.Parallel()
	for _, fit := range []string{"ou", "cosine", "gaussian_ou", "ig_ou moments", "ou2"} {
		if held := bandTrial(fit, 10, 400); math.Abs(held-0.95) > 0.04 {
			t.Errorf("%s: the bands hold %g", fit, held)
		}
	}
	if back := returnTrial(1.6, 400); math.Abs(back-0.5) > 0.1 {
		t.Errorf("%g are back at the mean by their return time", back)
	}
}
