// Package levy holds the Lévy processes that drive the simulators of gou and OU(p).
package levy

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/model"
)

// Noise is either a symmetric stable process, or a Brownian motion plus Poisson
// jumps of one size, with no drift to offset them. Sizes are over one unit of time.
type Noise struct {
	Alpha, Scale float64 // of stable noise; otherwise 0

	Brownian   float64 // a standard deviation
	Rate, Jump float64
}

func kinds() []string { return []string{"gaussian", "stable", "poisson", "mixed"} }

// Settings returns those that choose a noise. Its size is the simulator's own setting.
func Settings(size string) []model.Setting {
	none := math.NaN()
	return []model.Setting{
		{Name: "noise", Default: none, Choices: kinds(), Doc: "gaussian by default, unless alpha, rate or jump implies another; mixed is gaussian plus poisson"},
		{Name: "alpha", Default: none, Doc: "tail index of stable noise, from 0.5 to 2 (default 1.5)"},
		{Name: "rate", Default: none, Doc: "jumps of poisson or mixed noise per unit of time (default 1)"},
		{Name: "jump", Default: none, Doc: "size of mixed noise's jumps (default 1); those of poisson noise have the size " + size},
	}
}

// Read returns the noise that the settings give. size names the setting that holds
// its standard deviation, its stable scale, or the size of its only jumps.
func Read(set model.Settings, size string) (Noise, error) {
	kind, err := kindOf(set)
	if err != nil {
		return Noise{}, err
	}
	scale := set[size]
	if !(scale > 0) {
		return Noise{}, fmt.Errorf("%s = %g: it must be a positive number", size, scale)
	}
	rate := set.Or("rate", 1)
	if rate <= 0 || rate > 1e12 {
		return Noise{}, fmt.Errorf("rate = %g: it must be above 0, and at most 1e12", rate)
	}
	switch kind {
	case "stable":
		alpha := set.Or("alpha", 1.5)
		return Noise{Alpha: alpha, Scale: scale}, stable.Law{Alpha: alpha, Scale: scale}.Validate()
	case "poisson":
		return Noise{Rate: rate, Jump: scale}, nil
	case "mixed":
		return Noise{Brownian: scale, Rate: rate, Jump: set.Or("jump", 1)}, nil
	}
	return Noise{Brownian: scale}, nil
}

// kindOf returns the kind that is named, or else the one that the settings imply.
func kindOf(set model.Settings) (string, error) {
	kind := ""
	if chosen, named := set["noise"]; named {
		kind = kinds()[int(chosen)]
	}
	for _, own := range []struct {
		setting string
		kinds   []string
	}{{"alpha", []string{"stable"}}, {"jump", []string{"mixed"}}, {"rate", []string{"poisson", "mixed"}}} {
		switch value, given := set[own.setting]; {
		case !given:
		case kind == "":
			kind = own.kinds[0]
		case !slices.Contains(own.kinds, kind):
			return "", fmt.Errorf("%s = %g is a setting of %s noise, not of %s: remove it", own.setting, value, own.kinds[0], kind)
		}
	}
	return kind, nil
}

// Gaussian reports whether the noise is a Brownian motion alone.
func (n Noise) Gaussian() bool { return n.Alpha == 0 && n.Rate == 0 }

// Variance returns that over one unit of time, unless the noise is stable.
func (n Noise) Variance() float64 { return n.Brownian*n.Brownian + n.Rate*n.Jump*n.Jump }

// Increments returns a source of the noise's changes over times of one width.
func (n Noise) Increments(width float64, rng *rand.Rand) func() float64 {
	if n.Alpha > 0 {
		law := stable.Law{Alpha: n.Alpha, Scale: n.Scale * math.Pow(width, 1/n.Alpha)}
		return func() float64 { return law.Rand(rng) }
	}
	brownian := distuv.Normal{Sigma: n.Brownian * math.Sqrt(width), Src: rng}
	jumps := distuv.Poisson{Lambda: n.Rate * width, Src: rng}
	return func() (change float64) {
		if n.Brownian > 0 {
			change = brownian.Rand()
		}
		if n.Rate > 0 {
			change += n.Jump * jumps.Rand()
		}
		return change
	}
}
