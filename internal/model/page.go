package model

import "github.com/ouwatch/ouwatch/rolling"

// Page is what a model adds to the page of a series, beyond the card that every
// model gets. The zero value adds nothing.
type Page struct {
	// Rank says whose Featured and Sentence head the page: those of the series'
	// models with the highest. At 0 the page heads itself.
	Rank int
	// PairsOnly gives the model its rank only on the spread of a pair.
	PairsOnly bool
	Featured  []Feature
	// Contributions names the table of details, if any, that says who makes up a book's
	// risk. Its columns are the position, its share and that share's amount.
	Contributions string

	// Sentence says what matters most of a fit, or "".
	Sentence func(fit *Result, w Wording) string
	// Remark returns a sentence to follow whichever heads the page, or "".
	Remark func(fit *Result, w Wording) string

	// Demo holds settings under which the simulator gives data that suits any watch.
	// The dashboard offers it to a watch that has none.
	Demo string

	// Spectra copies what it needs of a window, on the engine's goroutine. The
	// function that it returns does the work, and gives nil if there are none.
	Spectra func(w *rolling.Window, dt float64, fit *Result) func() *Spectra
	// Rates returns the frequencies to mark on an envelope spectrum, given a watch's keys.
	Rates func(keys map[string]any, fit *Result) []NamedRate
}

// NamedRate is a frequency at which a fault would show.
type NamedRate struct {
	Name string
	Hz   float64
}

// The ranks of pages. A forecast is what a trader looks for, whatever else is fitted.
const (
	RankReversion = iota + 1
	RankMachine
	RankForecast
)

// Feature is a parameter that gets a tile at the head of a page.
type Feature struct {
	Param   string // with its model, as in "level.rms"; left out if the watch lacks it
	Title   string
	Plotted bool // it also gets a large plot over time
	// Fall marks the size of a fall of the next sample. That of a log return is
	// shown as a percentage.
	Fall bool
	// Listed also shows it in the list of series.
	Listed bool
	// Over names the parameter that holds the seconds that it is for, if one does.
	Over string
}

// Wording puts numbers into the units of one series.
type Wording struct {
	LogReturns bool
	Frequency  string // its unit, such as "Hz"
	Duration   func(float64) string
}

// Spectra are those of a window's latest samples. Each list has a height for each
// multiple of Resolution, from 0.
type Spectra struct {
	Resolution float64
	Whole      []float64 // the RMS that each line carries
	Envelope   []float64 // over the floor, for the band from Low to High
	Low, High  float64
	Knock      float64 // the rate of impacts, or 0
}
