package view

import (
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/web/history"
)

// Series is the page of one series.
type Series struct {
	Row
	Sentence string `json:"sentence"`
	Samples  string `json:"samples"` // what they are called
	Unit     string `json:"unit"`    // and theirs
	N        int    `json:"n"`       // in the latest estimate

	// Past is the data up to the latest estimate, and Window the part that the
	// engine still holds, in finer buckets.
	Past   Trace  `json:"past"`
	Window Trace  `json:"window"`
	Marks  Places `json:"marks"` // of the estimates that are kept
	// Lines go with the samples, under [history.LineNames]. They have no times.
	Lines map[string]Trace `json:"lines"`

	Learns  bool     `json:"learns"` // it can be told to learn again
	Season  *Season  `json:"season,omitempty"`
	Spectra *Spectra `json:"spectra,omitempty"`
	Pair    *Pair    `json:"pair,omitempty"`
	Group   *Group   `json:"group,omitempty"` // left to the caller, as it needs other series

	Featured   []Feature      `json:"featured"`
	Models     []Model        `json:"models"`
	Tails      *Tails         `json:"tails,omitempty"`
	Dependence []Measure      `json:"dependence"`
	Alerts     []alerts.Alert `json:"recent_alerts"` // the newest first

	// Evidence is by the ids of some alerts, and only in a report.
	Evidence map[string]*Evidence `json:"evidence,omitempty"`
}

// Season is the size of a return in each of equal parts of the day, over its size at any time.
type Season struct {
	Zone    string  `json:"zone"`
	Factors Numbers `json:"factors"` // null where the market is closed
}

// newSeason returns nil for bars so long that they have no time of day.
func newSeason(factors []float64, zone *time.Location) *Season {
	const fewest = 3
	if len(slices.DeleteFunc(slices.Clone(factors), math.IsNaN)) < fewest {
		return nil
	}
	return &Season{zone.String(), factors}
}

// Measure is a measure of dependence by lag, as found and as the models imply.
type Measure struct {
	Name   string   `json:"name"`
	Lags   []int    `json:"lags"`
	Values Numbers  `json:"values"`
	Theory []Theory `json:"theory"`
	// Band is the size within which 95% of the values of independent samples stay, or 0.
	Band float64 `json:"band"`
}

// Theory is what one model implies at each lag.
type Theory struct {
	Model  string  `json:"model"`
	Values Numbers `json:"values"`
}

// NewSeries makes a series' page. It sorts the values in now.
func NewSeries(r *history.Record, now *Present) *Series {
	w, track := r.Watch, r.Track()
	u := UnitsOf(w.Config, now.timed)
	summary := r.Summary()
	s := &Series{
		Row: NewRow(summary), Sentence: sentence(summary, now, u), Samples: u.Samples, Unit: u.value,
		Past: newTrace(track.Data, now.timed), Window: newTrace(now.window, now.timed), Marks: Places{Seq: []int64{}},
		Models: []Model{}, Dependence: []Measure{}, Alerts: r.Alerts(math.MaxInt),
		Lines: map[string]Trace{}, Learns: now.learns, Season: newSeason(now.season, w.Zone), Featured: []Feature{},
	}
	if now.spectra != nil {
		s.Spectra = newSpectra(now.spectra(), ratesOf(w, now.estimate), u)
	}
	for i, line := range track.Lines {
		if len(line.Buckets) > 0 {
			s.Lines[history.LineNames[i]] = newTrace(line.Envelope, false)
		}
	}
	if legs, ok := w.Pair(r.Name); ok {
		s.Pair = newPair(legs, w.PairScale, now.estimate)
	}
	for _, m := range track.Marks {
		s.Marks.add(m.Seq, m.Time, now.timed)
	}
	e := now.estimate
	if e == nil {
		s.Progress = &Progress{now.have, now.need}
		return s
	}
	s.N, s.Models = e.N, newModels(r, now, &track, u)
	s.Featured = featured(r, s.Models, now.lead)
	if now.lead != w.Lead {
		s.leadWith(e.Model(w.Specs[now.lead].Name), w.Specs[now.lead].Name)
	}
	s.Tails = newTails(w, e, now.values) // last, as it sorts the values
	d := &e.Dependence
	for _, m := range []Measure{
		{"FLOC", d.Lags, d.FLOC, nil, d.FLOCBand}, {"Codifference", d.Lags, d.Codifference, nil, d.CodifferenceBand}, {"Covariation", d.Lags, d.Covariation, nil, 0},
	} {
		if len(m.Values) > 0 {
			m.Theory = theories(w, e, now.step, m.Name)
			s.Dependence = append(s.Dependence, m)
		}
	}
	return s
}

// theories returns what the fitted models imply of a measure.
func theories(w *history.Watch, e *engine.Estimate, step float64, measure string) []Theory {
	all := []Theory{}
	if measure == "FLOC" && w.Dependence.WithDefaults().A != 1 { // the models give it for A = 1 only
		return all
	}
	for _, spec := range w.Specs {
		fit := e.Model(spec.Name)
		if spec.Theory == nil || fit == nil || len(fit.Params) == 0 {
			continue
		}
		params := map[string]float64{}
		for _, p := range fit.Params {
			params[p.Name] = p.Value
		}
		t := Theory{Model: spec.Name}
		for _, lag := range e.Dependence.Lags {
			value, codifference := spec.Theory(params, step, lag)
			if measure == "Codifference" {
				value = codifference
			}
			t.Values = append(t.Values, value)
		}
		if slices.ContainsFunc(t.Values, maths.Finite) && measure != "Covariation" {
			all = append(all, t)
		}
	}
	return all
}
