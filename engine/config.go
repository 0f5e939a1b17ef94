package engine

import (
	"cmp"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	defaultWindow        = 2000
	defaultHop           = 100
	defaultMinSamples    = 200
	defaultMaxSeries     = 100_000
	defaultMaxNameLength = 256
	defaultMaxWindow     = 10_000_000
	defaultIdleExpiry    = 14 * 24 * time.Hour // outlasts the longest market holidays
)

// Config describes one watch. A field left at zero takes its default. Errors
// name a field by its key in the config file, such as min_samples.
type Config struct {
	// Name is the watch's name in messages.
	Name string

	// Gain, unless it is 0, multiplies every value.
	Gain float64
	// Ignore lists the values that mean "no reading", which are dropped.
	Ignore []float64
	// Transform is applied after bars. It may be a chain, such as "log,diff(52)".
	Transform rolling.Transform
	// Bar keeps only the last value of each interval of this length.
	Bar time.Duration
	// BarOffset makes bars start this long after midnight in Zone. If it is nil
	// they are aligned to the Unix epoch.
	BarOffset *time.Duration
	// Zone gives the time of day, for BarOffset and for seasons. The default is UTC.
	Zone *time.Location
	// Calendar is the text of a CSV file of trading hours, splits and dividends.
	Calendar string
	// MaxGap is the longest time that a return or a lag may span.
	MaxGap time.Duration
	// AutoGap, in place of MaxGap, takes any pause of several usual steps for a gap.
	AutoGap bool
	// Grace is how late a sample may be. If it is set, samples wait that long and
	// are put in order. Otherwise nothing waits, and a slightly late sample is
	// taken as it arrives.
	Grace time.Duration

	// Window is what an estimate covers, 2,000 samples by default, and Hop is
	// the distance between estimates, 100 samples by default.
	Window, Hop rolling.Extent
	// Stagger spreads the series' hops and refits over time, by a hash of each name,
	// so that series in lockstep do not all need an estimate at once.
	Stagger bool
	// MinSamples is the least that the window must hold for an estimate. The
	// default is 200, or less for a smaller window.
	MinSamples int

	// Models are the names of the models to fit. Nil means "stable", and an
	// empty list means none.
	Models []string
	// Method is the way to fit, for those of the models that have it.
	Method string
	// Every is the number of hops between refits. The default is each model's own.
	Every int
	// Refit is the least number of samples between refits, unless Every is set, and between
	// updates of the measures of dependence. A model that forecasts is refitted at every hop.
	Refit int
	// Horizon is how far ahead the models also forecast, if it is set.
	Horizon rolling.Extent
	// Tick is the step to which the raw values are rounded, or 0 for none. Nil
	// lets the models detect it.
	Tick *float64
	// DT is the time between samples, in the unit that rates are to be per. The
	// default is the samples' own times in seconds, or 1 if they have none.
	DT float64

	// Rate is the samples per second, if that is known beforehand. It overrules the
	// spacing of the samples' own times, which then only place the start and the gaps.
	Rate float64
	// Unit is what the values are in, such as "g".
	Unit string
	// RunningAbove is the RMS below which a drift rule takes a machine for stopped.
	// By default that is found.
	RunningAbove float64

	// Pairs each add the series ln A − Hedge · ln B, or A − Hedge · B if PairScale
	// is "linear". Hedge is 1 by default, and AutoHedge estimates it.
	Pairs     []Pair
	PairScale string
	Hedge     float64
	AutoHedge bool
	// Takes, if set, says which of the derived series and their legs this engine keeps, so
	// that a leg's samples can be given to several engines.
	Takes func(series string) bool

	// Keys holds the values of the keys that [Keys] lists, as TOML would give them: a
	// string, a bool, a number, or a []any or map[string]any of those.
	Keys map[string]any

	Inference  Inference
	Dependence rolling.DependenceConfig
	// Alerts are the rules. The shift rules are on unless they are disabled here.
	Alerts []alerts.Rule

	// Series gives other settings to the series that match. The first match wins.
	Series []SeriesConfig

	// MaxSeries limits the number of series. The default is 100,000.
	MaxSeries int
	// SeriesCount, if set, makes MaxSeries a limit on all the engines that share it.
	SeriesCount *SeriesCount
	// MaxNameLength limits a series' name, in bytes. The default is 256.
	MaxNameLength int
	// MaxWindow limits the samples in a window. The default is 10,000,000.
	MaxWindow int
	// IdleExpiry is the silence after which [Engine.Advance] forgets a series.
	// The default is 14 days.
	IdleExpiry time.Duration

	once      bool                                   // it is for a Fit
	findModel func(name string) (*model.Spec, error) // tests bring their own models
}

// SeriesConfig is the settings of some of a watch's series.
type SeriesConfig struct {
	// Match is a pattern of names, in which * stands for any text and ? for any one
	// character. A backslash makes the next character stand for itself.
	Match string
	// Config replaces the watch's, except for what concerns all of its series: Name,
	// Pairs, Takes, Series, MaxSeries, SeriesCount, MaxNameLength and IdleExpiry.
	Config Config
}

// Validate returns an error that names the first bad key, its value and the fix.
func (c Config) Validate() error {
	_, err := c.plan()
	return err
}

// WithDefaults returns c with the defaults in place of its zero fields.
func (c Config) WithDefaults() Config {
	c.Transform = cmp.Or(c.Transform, rolling.None)
	c.PairScale, c.Hedge = cmp.Or(c.PairScale, defaultPairScale), cmp.Or(c.Hedge, 1)
	c.Zone = cmp.Or(c.Zone, time.UTC)
	c.Window = cmp.Or(c.Window, rolling.Extent{Samples: defaultWindow})
	c.Hop = cmp.Or(c.Hop, rolling.Extent{Samples: defaultHop})
	c.MaxSeries = cmp.Or(c.MaxSeries, defaultMaxSeries)
	c.MaxNameLength = cmp.Or(c.MaxNameLength, defaultMaxNameLength)
	c.MaxWindow = cmp.Or(c.MaxWindow, defaultMaxWindow)
	c.IdleExpiry = cmp.Or(c.IdleExpiry, defaultIdleExpiry)
	c.Dependence = c.Dependence.WithDefaults()
	if c.Models == nil {
		c.Models = []string{registry.Default}
	}
	if c.MinSamples == 0 {
		c.MinSamples = min(defaultMinSamples, c.capacity())
		if c.Window.Duration > 0 && c.MinSamples < defaultMinSamples {
			c.MinSamples = (c.MinSamples + 1) / 2 // an interval without data has no bar
		}
	}
	return c
}

// capacity returns the most samples that the window can hold.
func (c Config) capacity() int {
	switch {
	case c.Window.Samples > 0:
		return c.Window.Samples
	case c.Bar > 0 && !c.Window.Auto:
		return int(min(int64((c.Window.Duration-1)/c.Bar)+1, int64(c.MaxWindow)))
	}
	return c.MaxWindow
}
