package history

import (
	"cmp"
	"slices"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
)

// Watch is an engine's config with its defaults, and the models that it names.
type Watch struct {
	engine.Config
	Specs []*model.Spec

	// Lead is the index of the model that stands for a series in a list: the one of
	// the samples' own law, or else the first with a tail index and a scale, or else the first.
	Lead int
	// Alpha and Scale are the track's columns of that model's parameters, or −1.
	Alpha, Scale int

	Forecasts bool // one of the models does
	hasRange  bool // one of the rules allows a range of samples

	whole *Watch // the watch itself, if this is how it is for one series
}

// NewWatch describes a valid config.
func NewWatch(cfg engine.Config) *Watch {
	w := &Watch{Config: cfg.WithDefaults(), Alpha: -1, Scale: -1}
	w.hasRange = slices.ContainsFunc(w.Alerts, alerts.Rule.HasRange)
	column := 0
	for _, name := range w.Models {
		spec, err := registry.Find(name)
		if err != nil {
			continue
		}
		find := func(param string) int {
			return slices.IndexFunc(spec.Params, func(p model.Param) bool { return p.Name == param })
		}
		if alpha, scale := find("alpha"), find("scale"); alpha >= 0 && scale >= 0 && (w.Alpha < 0 || spec.Law) {
			w.Lead, w.Alpha, w.Scale = len(w.Specs), column+alpha, column+scale
		}
		w.Forecasts = w.Forecasts || spec.Forecasts
		w.Specs, column = append(w.Specs, spec), column+len(spec.Params)
	}
	return w
}

// Of returns the watch as it is for one series, which may have settings of its own.
func (w *Watch) Of(series string) *Watch {
	if own, i := w.For(series); i >= 0 || own.Transform != w.Transform {
		of := NewWatch(own)
		of.whole = w
		return of
	}
	return w
}

// Whole undoes [Watch.Of].
func (w *Watch) Whole() *Watch { return cmp.Or(w.whole, w) }
