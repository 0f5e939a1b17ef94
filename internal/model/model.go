// Package model defines what a model is to the rest of ouwatch. Each model
// lives in a folder below, and has one line in package registry.
package model

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/maths/spectral"
	"github.com/ouwatch/ouwatch/rolling"
)

// Spec describes a model. Config, messages, metrics, rules, simulate and the
// dashboard learn all that they know of a model from it.
type Spec struct {
	Name    string
	Summary string   // one line, for help texts
	Params  []Param  // what a fit can report, in the order of display
	Methods []string // ways to fit; the first is the default
	OneOff  []string // further ways, which suit only a fit of a whole file
	Priors  []string // the parameters that take a prior under [Bayes] or [ABC]
	Tested  bool     // whether it answers [Inference.Replicates]
	Path    bool     // it fits the level of a wandering path, and not its returns
	Memory  int      // how many earlier samples the likelihood of one sample conditions on
	Every   int      // default hops between refits; 0 means every hop
	// Forecasts says that it follows every sample, remembers more than the window
	// holds, and forecasts the next one. It is brought up to date at every hop.
	Forecasts bool
	// Quantiles are the parameters that a backtest can score.
	Quantiles []Quantile
	// Paced says that a result may be some hops old: see numeric.Paced.
	Paced bool

	// Law says that it fits a stable law to the samples themselves, and not to the
	// noise that drives them. Its parameters are alpha, beta, scale and location.
	Law bool

	Page Page

	// New returns the estimator of one series.
	New func(Options) Estimator
	// NewReview, which may be nil, returns the review of one series' fits.
	NewReview func() Review

	// Keys are the keys of a watch that it reads from [Options.Keys]. CheckKeys, which
	// may be nil, refuses a bad value with an error that names the key and the fix.
	Keys      []setting.Key
	CheckKeys func(Options) error

	// Theory returns the normalised FLOC (with A = 1) and codifference that a fit
	// implies at a lag, where step is the time between samples. Each is NaN if
	// the model does not give it. Theory may be nil.
	Theory func(params Settings, step float64, lag int) (floc, codifference float64)

	// Predict, which may be nil, returns the predictive bands of a posterior's draws,
	// given the values that were fitted and the time between them.
	Predict func(draws *Draws, values []float64, step float64) []Band

	// Settings are the name=value arguments of the simulator.
	Settings []Setting
	// Simulate returns a source of successive values dt apart. Callers go
	// through [Spec.Simulator], which checks the names and adds the defaults.
	Simulate func(set Settings, dt float64, rng *rand.Rand) (func() float64, error)
	// Ensemble, which may be nil, returns what theory says of the simulator's
	// paths at a time and a lag after it. Callers go through [Spec.Complete].
	Ensemble func(set Settings) (Ensemble, error)
}

// Param describes one estimated parameter.
type Param struct {
	Name string
	Unit Unit
	Doc  string // a few words, such as "tail index"
	// Optional marks a parameter that a sound fit of the model's own simulation
	// may lack, as it needs a setting, or a feature that data need not have.
	Optional bool
}

// Optional reports whether a sound fit may lack the named parameter.
func (s *Spec) Optional(name string) bool {
	return slices.ContainsFunc(s.Params, func(p Param) bool { return p.Name == name && p.Optional })
}

// Unit says how a parameter changes with the units of the data.
type Unit int

// The units of parameters.
const (
	Pure     Unit = iota // none
	Level                // the values' unit, and moves with their origin
	Spread               // the values' unit
	Rate                 // per unit of time
	Duration             // the unit of time
	Other                // some other combination, which Doc gives
)

// Options are the choices that stay fixed for the life of an [Estimator].
type Options struct {
	Method string         // one of the Spec's Methods or OneOff
	FLOCB  float64        // FLOC's exponent on the earlier sample
	Unit   string         // of the values, such as "g"; may be empty
	Zone   *time.Location // of the time of day; nil is UTC
	Keys   map[string]any // the values of the keys that models declare
	// Horizon is how far ahead to forecast besides, in samples or in time; zero for not at all.
	Horizon rolling.Extent
	// Schedule is the series' own part of the watch's calendar, or nil.
	Schedule *market.Schedule
	Inference
}

// Estimator fits one model to one series, again and again as its window
// slides. It is deterministic, and used by one goroutine at a time.
type Estimator interface {
	// Fit brings the estimator up to date with the window and writes the
	// estimate to out, which arrives empty. Any window, even an empty one, gets
	// a status.
	Fit(in *Input, out *Result)
	// Save returns the estimator's state. An estimator that Loads it, given the
	// same window, goes on exactly as this one would.
	Save() ([]byte, error)
	Load(state []byte) error
}

// Input is what a fit sees.
type Input struct {
	Window *rolling.Window

	// DT is the time between samples. At 0 the window's own times apply, and
	// the unit of time is the second.
	DT float64

	// Tick is the step to which the data was rounded, in the unit of the
	// window's values: 0 for none, or [DetectTick].
	Tick float64
	// Differenced says that each value is a difference of two rounded readings.
	Differenced bool
	// Clip holds the levels at which the window's values are clipped, if any.
	Clip Clip
	// Hedged says that the series is the spread of two others, at a ratio that was
	// estimated from them. Such a spread seems to revert more often by chance.
	Hedged bool
	// Hedge is the ratio of a spread, estimated or not; nil for any other series.
	Hedge *Value
	// Offset is what a spread lacks of its legs' own difference at that ratio.
	Offset float64
	// Doubt is a reason not to trust the way in which a derived series was made, or "".
	Doubt string
	// Origin is what a source tells of the latest sample, or nil: see package market.
	Origin any
	// Overdue says that the sample that was forecast has not come: see [Forecaster].
	Overdue bool

	// Companion is the mean, over the last hop, of the field that comes with the samples:
	// see [setting.Key.NamesField]. It counts only if HasCompanion.
	Companion    float64
	HasCompanion bool

	// Lead, from 0 up to 1, is the share of its period by which work that recurs may
	// be brought forward once, so that not all series do it at the same time.
	Lead float64

	// Whole asks for a one-off fit, which may take a few passes over the window
	// and reports its log-likelihood.
	Whole bool
	// Given is the number of samples at the start of each run that the reported
	// log-likelihood conditions on, so that models compare on the same
	// observations. A model uses its own Memory if that is larger.
	Given int

	// Spectra is the memory behind [Input.Spectrum]. Carry it from one input to the next,
	// as setting up a transform costs more than its use.
	Spectra spectral.Shared
}

// Spectrum returns that of the window's latest samples without a gap, or nil if they
// are too few. Models that ask for it at one hop share it, until the next.
func (in *Input) Spectrum() *spectral.Spectrum {
	limit := spectral.MaxSamples
	if in.Whole {
		limit = spectral.MaxWhole
	}
	values, rate := spectral.Stretch(in.Window, in.DT, limit)
	if values == nil {
		return nil
	}
	return in.Spectra.Of(values, rate)
}

// DetectTick is the [Input.Tick] that asks a model to find the step itself.
const DetectTick = -1
