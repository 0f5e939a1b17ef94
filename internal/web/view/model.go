package view

import (
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/web/history"
)

// Model is one model's latest fit, and the past of its parameters.
type Model struct {
	Name    string  `json:"name"`
	Summary string  `json:"summary"`
	Status  string  `json:"status"`
	Reason  string  `json:"reason,omitempty"`
	Tick    float64 `json:"tick,omitempty"`
	Misfit  float64 `json:"misfit,omitempty"`
	LogLik  Number  `json:"loglik"`
	AIC     Number  `json:"aic"`
	Params  []Param `json:"params"`
	Details []Table `json:"details"`
	// Doubtful lists the marks at which the status was not ok.
	Doubtful []int `json:"doubtful"`
	// Posterior is only in the report of a fit that drew from one.
	Posterior *Posterior `json:"posterior,omitempty"`
}

// Param is a parameter now, and at each mark.
type Param struct {
	Name   string  `json:"name"`
	Doc    string  `json:"doc"`
	Unit   string  `json:"unit"`
	Value  Number  `json:"value"`
	SE     Number  `json:"se"`
	Lo     Number  `json:"lo"`
	Hi     Number  `json:"hi"`
	Values Numbers `json:"values"`
	Los    Numbers `json:"los"`
	His    Numbers `json:"his"`

	Baseline *Baseline  `json:"baseline,omitempty"`
	Former   []Baseline `json:"former,omitempty"`
}

// Table is one of a model's tables of details.
type Table struct {
	Title   string     `json:"title"`
	Columns []string   `json:"columns"`
	Rows    []TableRow `json:"rows"`
}

// TableRow has a value for each column.
type TableRow struct {
	Name   string   `json:"name"`
	Values []Number `json:"values"`
}

func newModels(r *history.Record, now *Present, track *history.Track, u Units) []Model {
	models, column := []Model{}, 0
	forgotten := r.Forgotten()
	for i, spec := range r.Watch.Specs {
		first := column
		column += len(spec.Params)
		fit := now.estimate.Model(spec.Name)
		if fit == nil || fit.Status == "" {
			continue
		}
		m := Model{
			Name: spec.Name, Summary: spec.Summary, Status: fit.Status, Reason: fit.Reason, Tick: fit.Tick, Misfit: fit.Misfit,
			LogLik: Number(fit.LogLik), AIC: Number(fit.AIC), Params: []Param{}, Details: newTables(fit), Doubtful: []int{},
			Posterior: newPosterior(spec, fit.Draws, now),
		}
		for at, mark := range track.Marks {
			if mark.Doubtful>>i&1 == 1 {
				m.Doubtful = append(m.Doubtful, at)
			}
		}
		for j, about := range spec.Params {
			if p, ever := newParam(fit, about.Name, track, first+j); ever {
				p.Doc, p.Unit = about.Doc, u.Of(about.Unit)
				p.Baseline, p.Former = baselinesOf(spec.Name+"."+about.Name, now.baselines, forgotten)
				m.Params = append(m.Params, p)
			}
		}
		models = append(models, m)
	}
	return models
}

// newParam also reports whether the parameter was ever estimated.
func newParam(fit *engine.ModelFit, name string, track *history.Track, column int) (Param, bool) {
	p := Param{Name: name, Value: unknown(), SE: unknown(), Lo: unknown(), Hi: unknown()}
	latest, ever := fit.Param(name)
	if ever {
		p.Value, p.SE, p.Lo, p.Hi = Number(latest.Value), Number(latest.SE), Number(latest.Lo), Number(latest.Hi)
	}
	for i := range track.Marks {
		cell := track.Cell(i, column)
		lo, hi := cell.Interval()
		p.Values, p.Los, p.His = append(p.Values, cell.Value), append(p.Los, lo), append(p.His, hi)
		ever = ever || maths.Finite(cell.Value)
	}
	return p, ever
}

// resultOf returns a model's part of an estimate, which may be nil, as the model made it.
func resultOf(e *engine.Estimate, spec *model.Spec) *model.Result {
	r := new(model.Result)
	if e == nil {
		return r
	}
	if fit := e.Model(spec.Name); fit != nil {
		r.Status, r.Reason = model.Status(fit.Status), fit.Reason
		for _, p := range fit.Params {
			r.Params = append(r.Params, model.Value(p))
		}
	}
	return r
}

func newTables(fit *engine.ModelFit) []Table {
	tables := []Table{}
	for _, d := range fit.Details {
		t := Table{Title: d.Title, Columns: append([]string{}, d.Columns...), Rows: []TableRow{}}
		if t.Title == "" {
			t.Title = d.Name
		}
		for _, row := range d.Rows {
			values := make([]Number, len(row.Values))
			for i, x := range row.Values {
				values[i] = Number(x)
			}
			t.Rows = append(t.Rows, TableRow{row.Name, values})
		}
		tables = append(tables, t)
	}
	return tables
}
