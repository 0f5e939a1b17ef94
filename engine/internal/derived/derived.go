// Package derived makes one series from several, its legs. Each kind of derived series
// is a package below, and has a line in the engine's registry.
//
// A [Source] takes the legs' readings, and its [Combiner] makes readings of its own from
// their bars. From there on a derived series is an ordinary one. It needs
// nothing from its legs' own series, and so can be kept and saved apart from them.
package derived

import (
	"time"

	"github.com/ouwatch/ouwatch/internal/base/setting"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/transform"
	"github.com/ouwatch/ouwatch/rolling"
)

// Kind is a line of the registry.
type Kind struct {
	// Keys are the keys of a watch that it reads from [Watch.Keys].
	Keys []setting.Key
	// Plan checks a watch's settings, and returns the series that they ask for.
	Plan func(*Watch) ([]*Spec, error)
}

// Watch is what a kind may know of a watch.
type Watch struct {
	Keys        map[string]any
	Bar, MaxGap time.Duration
	Grace       time.Duration
	BarEnd      func(at int64) int64 // of the bar that a time is in or ends
	Calendar    *market.Calendar
	Once        bool             // it is for one fit of a whole file
	Chain       *transform.Chain // which the combined readings go through
	Dependence  *rolling.DependenceConfig
	Memory      int // about how many samples the window holds

	// These keys have fields of their own in the engine's config.
	Pairs     [][2]string
	PairScale string
	Hedge     float64
	AutoHedge bool
}

// Spec describes one derived series.
type Spec struct {
	Name string
	Legs []string // nil for every series of the feed, whose bars its [Feeder] then makes
	// Gains says that its readings are changes already, and take no transform.
	Gains bool
	// Formula says what its values are made of. A checkpoint with another is void.
	Formula string
	// Positive says that it takes only legs above 0.
	Positive bool
	// Spread says that it is expected to revert, and Logarithmic that it is a difference
	// of logarithms.
	Spread, Logarithmic bool
	New                 func(timed bool) Combiner
}

// Combiner makes the readings of one derived series. It is a [Matcher] or a [Panel]. Its
// exported fields are stored.
type Combiner interface {
	// Next returns the next reading that no later point can change. final says that
	// none will come.
	Next(final bool) (r rolling.Reading, ok bool)
	// Resume checks a state that has just been loaded.
	Resume() error
}

// Matcher takes legs that have each been put in order and in bars. What it gives out does
// not depend on how they interleave, so it waits for all of them.
type Matcher interface {
	// Add takes the next point of a leg, by its place in [Spec.Legs].
	Add(leg int, p *rolling.Point)
}

// Panel takes its legs' readings as they come, and makes their bars itself. So it can close
// a bar without a leg that is silent.
type Panel interface {
	Take(leg string, r rolling.Reading)
	// CloseBefore lets Next give out every bar that ends before a time.
	CloseBefore(at int64)
}

// Bar is one that a [Feeder] hands back to its leg's own series, with what it can tell of it.
type Bar struct {
	Leg string
	rolling.Reading
	Origin any
}

// History is the returns in a leg's window, and its last price.
type History struct {
	Times   []int64
	Returns []float64
	Price   float64
}

// What a combiner may offer besides its readings.
type (
	// Describer tells the models how the series was made.
	Describer interface{ Describe(*model.Input) }
	// Explainer tells the rules what it knows of its latest reading, or nil.
	Explainer interface{ Origin() any }
	// Feeder hands out the bars that the last call of Take or Next has closed. They are
	// valid until the next.
	Feeder interface{ Bars() []Bar }
	// Backfiller starts a new series from its legs' past, by their places in [Spec.Legs].
	Backfiller interface{ Backfill([]History) }
	// Warner appends what is wrong with its legs.
	Warner interface {
		Warn(dst []model.Finding) []model.Finding
	}
	// TwoLegged reports on its two legs: how their changes depend on each other, and
	// their latest values.
	TwoLegged interface {
		Cross(out *rolling.DependenceValues)
		Legs() (a, b float64, ok bool)
	}
)
