package model

import "github.com/ouwatch/ouwatch/rolling"

// Finding is a fault, in words that name its cause and the setting that helps. It
// becomes one of an estimate's warnings.
type Finding struct {
	Code, Message string
	// Spoils says what makes the fits' numbers wrong, or is "" if they may stand.
	Spoils string
	// SparesForecasts says that a model that forecasts allows for the fault by itself.
	SparesForecasts bool
}

// Lookup finds the parameters of a fit by name.
type Lookup interface {
	Value(param string) (value float64, ok bool)
}

// Review holds a model's latest fit against the window at every hop, also between
// refits. Its exported fields are stored.
type Review interface {
	// Review returns a finding that stands for this model alone. explained says that a
	// fault of the input or impacts have been found, which may be what is odd in the fit.
	Review(w *rolling.Window, fit Lookup, explained bool) (found Finding, stands bool)
	// ForRules returns what rules are to read for a parameter's value.
	ForRules(param string, value float64) float64
}
