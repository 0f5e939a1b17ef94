package view

import (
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
func featured(r *history.Record, models []Model) []Feature {
	var wanted []model.Feature
	for _, spec := range headingModels(r) {
		wanted = append(wanted, spec.Page.Featured...)
	}
	headed := wanted != nil
	if !headed && len(models) > 0 {
		wanted = mainParams(r.Watch)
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
			chosen = append(chosen, f)
		}
	}
	return chosen
}

// mainParams returns the lead model's tail index and scale, or else its first two parameters.
func mainParams(w *history.Watch) (main []model.Feature) {
	lead := w.Specs[w.Lead]
	add := func(param, title string) {
		main = append(main, model.Feature{Param: lead.Name + "." + param, Title: title, Plotted: true})
	}
	if w.Alpha >= 0 {
		add("alpha", "Tail index α")
		add("scale", "Scale")
		return main
	}
	for _, p := range lead.Params[:min(2, len(lead.Params))] {
		add(p.Name, p.Name)
	}
	return main
}
