package view

import (
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/web/history"
)

// Feature is a [model.Feature], as the places of its model and parameter in the page.
type Feature struct {
	Model   int    `json:"model"`
	Param   int    `json:"param"`
	Title   string `json:"title"`
	Plotted bool   `json:"plotted"`
	Fall    bool   `json:"fall,omitempty"`
	Over    string `json:"over,omitempty"` // the time that it is for, in words
}

// headingModels returns the models that head a series' page: see [model.Page.Rank].
func headingModels(r *history.Record) (heading []*model.Spec) {
	_, isPair := r.Watch.Pair(r.Name)
	highest := 1
	for _, spec := range r.Watch.Specs {
		if spec.Page.Rank < highest || spec.Page.PairsOnly && !isPair {
			continue
		}
		if spec.Page.Rank > highest {
			highest, heading = spec.Page.Rank, nil
		}
		heading = append(heading, spec)
	}
	return heading
}

// featured returns the parameters that the heading models ask for, or else the lead
// model's main ones, and then any other that has left its baseline. Without heading
// models, any that has a baseline will do.
func featured(r *history.Record, models []Model, lead int) []Feature {
	var wanted []model.Feature
	for _, spec := range headingModels(r) {
		wanted = append(wanted, spec.Page.Featured...)
	}
	headed := wanted != nil
	if !headed && len(models) > 0 {
		wanted = mainParams(r.Watch.Specs[lead])
	}
	places := map[string]Feature{}
	for i, m := range models {
		for j, p := range m.Params {
			name := m.Name + "." + p.Name
			places[name] = Feature{Model: i, Param: j, Plotted: p.Baseline != nil}
			if b := p.Baseline; b != nil && (!headed || p.Value < b.Low || p.Value > b.High) {
				wanted = append(wanted, model.Feature{Param: name, Title: name})
			}
		}
	}
	chosen := []Feature{}
	for _, want := range wanted {
		if f, ok := places[want.Param]; ok {
			delete(places, want.Param)
			f.Title, f.Plotted, f.Fall = want.Title, f.Plotted || want.Plotted, want.Fall
			f.Over = over(r, want)
			chosen = append(chosen, f)
		}
	}
	return chosen
}

// mainParams returns the lead model's tail index and scale, or else its first two parameters.
func mainParams(lead *model.Spec) (main []model.Feature) {
	has := func(name string) bool {
		return slices.ContainsFunc(lead.Params, func(p model.Param) bool { return p.Name == name })
	}
	add := func(param, title string) {
		main = append(main, model.Feature{Param: lead.Name + "." + param, Title: title, Plotted: true})
	}
	if has("alpha") && has("scale") {
		add("alpha", "Tail index α")
		add("scale", "Scale")
		return main
	}
	for _, p := range lead.Params[:min(2, len(lead.Params))] {
		add(p.Name, p.Name)
	}
	return main
}

// over returns the time that a feature is for, in words, or "".
func over(r *history.Record, f model.Feature) string {
	if seconds, _ := r.Latest(f.Over); seconds > 0 {
		return span.Words(time.Duration(seconds * float64(time.Second)))
	}
	return ""
}

// Figure is a number that a series shows in a list.
type Figure struct {
	Title string  `json:"title"`
	Value float64 `json:"value"`
	Unit  string  `json:"unit"`
	Fall  bool    `json:"fall,omitempty"`
	Over  string  `json:"over,omitempty"`
}

// figures returns the features that are listed, after the last move if that was forecast.
func figures(s history.Summary) (list []Figure) {
	u := UnitsOf(s.Watch.Config, s.Timed)
	if s.Watch.Forecasts && maths.Finite(s.Last) {
		list = append(list, Figure{Title: "Last move", Value: s.Last, Unit: u.value})
	}
	for _, spec := range headingModels(s.Record) {
		for _, f := range spec.Page.Featured {
			if value, unit := s.Latest(f.Param); f.Listed && maths.Finite(value) {
				list = append(list, Figure{f.Title, value, u.Of(unit), f.Fall, over(s.Record, f)})
			}
		}
	}
	return list
}

// isOnlyLeg reports whether a series is watched for no more than the pairs that it is in.
func isOnlyLeg(r *history.Record) bool {
	has := func(p engine.Pair) bool { return slices.Contains(p[:], r.Name) }
	return slices.ContainsFunc(r.Watch.Pairs, has) && len(headingModels(r)) == 0
}
