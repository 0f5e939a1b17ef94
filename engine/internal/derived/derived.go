// Package derived makes one series from several, its legs. Each kind of derived series
// is a package below, and has a line in the engine's registry.
//
// A [Source] puts each leg in order and in bars by itself, and its [Combiner] makes
// readings of them. From there on a derived series is an ordinary one. It needs
// nothing from its legs' own series, and so can be kept and saved apart from them.
package derived

import (
	"time"

	"github.com/ouwatch/ouwatch/internal/base/setting"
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
	Legs []string
	// Formula says what its values are made of. A checkpoint with another is void.
	Formula string
	// Positive says that it takes only legs above 0.
	Positive bool
	// Spread says that it is expected to revert, and Logarithmic that it is a difference
	// of logarithms.
	Spread, Logarithmic bool
	New                 func(timed bool) Combiner
}

// Combiner makes the readings of one derived series. What it gives out depends on each
// leg's points, and not on how they interleave. Its exported fields are stored.
type Combiner interface {
	// Add takes the next point of a leg, by its place in [Spec.Legs].
	Add(leg int, p *rolling.Point)
	// Next returns the next reading that no later point can change. final says that
	// none will come.
	Next(final bool) (r rolling.Reading, ok bool)
	// Resume checks a state that has just been loaded.
	Resume() error
}

// What a combiner may offer besides its readings.
type (
	// Describer tells the models how the series was made.
	Describer interface{ Describe(*model.Input) }
	// Explainer tells the rules what it knows of its latest reading, or nil.
	Explainer interface{ Origin() any }
	// TwoLegged reports on its two legs: how their changes depend on each other, and
	// their latest values.
	TwoLegged interface {
		Cross(out *rolling.DependenceValues)
		Legs() (a, b float64, ok bool)
	}
)
