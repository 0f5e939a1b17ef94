package levy

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
)

func TestSettingsImplyTheKindOfNoise(t *testing.T) {
	for want, set := range map[Noise]model.Settings{
		{Brownian: 2}:                    {"size": 2},
		{Alpha: 1.2, Scale: 2}:           {"size": 2, "alpha": 1.2},
		{Rate: 3, Jump: 2}:               {"size": 2, "rate": 3},
		{Brownian: 2, Rate: 3, Jump: -1}: {"size": 2, "rate": 3, "jump": -1},
	} {
		if got, err := Read(set, "size"); got != want || err != nil {
			t.Errorf("%v gives %+v, %v", set, got, err)
		}
	}
	for want, set := range map[string]model.Settings{
		"size = 0":      {"size": 0},
		"rate = -1":     {"size": 1, "rate": -1},
		"not of stable": {"size": 1, "alpha": 1.5, "rate": 1},
	} {
		if _, err := Read(set, "size"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives %v", set, err)
		}
	}
}

func TestIncrementsHaveTheCharacteristicFunctionOfTheirWidth(t *testing.T) {
	const width, n = 0.25, 20000
	for noise, want := range map[Noise]float64{
		{Brownian: 2}:          math.Exp(-2 * width),
		{Alpha: 1.2, Scale: 2}: math.Exp(-width * math.Pow(2, 1.2)),
		{Rate: 3, Jump: 2}:     math.Exp(3*width*(math.Cos(2)-1)) * math.Cos(3*width*math.Sin(2)),
	} {
		next, sum := noise.Increments(width, rand.New(rand.NewPCG(1, 0))), 0.0
		for range n {
			sum += math.Cos(next())
		}
		if math.Abs(sum/n-want) > 0.02 { // four standard errors
			t.Errorf("%+v: the mean cosine is %.3f, not %.3f", noise, sum/n, want)
		}
	}
}
