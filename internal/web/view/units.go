package view

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// Units are the words for a series' units.
type Units struct {
	Samples               string // what its samples are called
	value, rate, duration string
	logReturns            bool
}

// UnitsOf returns the units of a watch's series, which may or may not have times.
func UnitsOf(cfg engine.Config, timed bool) Units {
	u := Units{Samples: "values", value: cmp.Or(cfg.Unit, "data units"), rate: "per sample", duration: "samples"}
	switch cfg.Transform {
	case rolling.LogReturn:
		u.Samples, u.value, u.logReturns = "log returns", "log return", true
	case rolling.Diff:
		u.Samples = "differences"
	case rolling.None, "":
	default:
		u.Samples = "values after " + string(cfg.Transform)
		u.value = "transformed units"
	}
	if cfg.DT > 0 {
		u.rate, u.duration = "per unit of dt", "units of dt"
	} else if timed {
		u.rate, u.duration = "per second", "seconds"
	}
	return u
}

func (u Units) wording() model.Wording {
	return model.Wording{LogReturns: u.logReturns, Frequency: u.frequency(), Duration: u.lasting}
}

// frequency returns the unit of a spectrum's frequencies.
func (u Units) frequency() string {
	if u.duration == "seconds" {
		return "Hz"
	}
	return "cycles " + u.rate
}

// lasting returns the words for a duration.
func (u Units) lasting(d float64) string {
	if u.duration == "seconds" && d < time.Duration(math.MaxInt64).Seconds() {
		return span.Words(time.Duration(d * float64(time.Second)))
	}
	return fmt.Sprintf("%.3g %s", d, u.duration)
}

// Of returns the words for a parameter's unit, or "".
func (u Units) Of(unit model.Unit) string {
	switch unit {
	case model.Level, model.Spread:
		return u.value
	case model.Rate:
		return u.rate
	case model.Duration:
		return u.duration
	}
	return ""
}
