package view

import (
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/web/history"
)

const sparklinePoints = 48

// Row is a series in a list. Its fields are public, under /api/v1/series.
type Row struct {
	Watch  string    `json:"watch"`
	Series string    `json:"series"`
	Status string    `json:"status"`
	Seq    int64     `json:"seq,omitempty"`
	Time   time.Time `json:"time,omitzero"`

	Health    string           `json:"health,omitempty"`
	Fault     string           `json:"fault,omitempty"`
	Attention string           `json:"attention,omitempty"`
	Cause     *alerts.Alert    `json:"cause,omitempty"`
	Warnings  []engine.Warning `json:"warnings,omitempty"`

	Model    string    `json:"model,omitempty"` // whose status, alpha and scale these are
	Alpha    *Interval `json:"alpha,omitempty"`
	Scale    *Interval `json:"scale,omitempty"`
	Alphas   Numbers   `json:"alpha_history,omitempty"`
	Progress *Progress `json:"progress,omitempty"`

	Figures []Figure `json:"figures,omitempty"`
	Leg     bool     `json:"leg,omitempty"` // of a pair, whose spread is what is judged

	Alerts    int           `json:"alerts"`
	Firing    int           `json:"firing"`
	LastAlert *alerts.Alert `json:"last_alert,omitempty"`
}

// Interval is an estimate with its 95% interval, where that is known.
type Interval struct {
	Value float64  `json:"value"`
	Lo    *float64 `json:"lo,omitempty"`
	Hi    *float64 `json:"hi,omitempty"`
}

// Progress says how many samples a window has, and needs for an estimate.
type Progress struct {
	Have int `json:"have"`
	Need int `json:"need"`
}

// NewRow leaves Progress to the caller, as only the engine knows it.
func NewRow(s history.Summary) Row {
	row := Row{
		Watch: s.Watch.Name, Series: s.Name, Status: s.Status, Seq: s.Seq, Warnings: s.Warnings,
		Health: s.Health, Fault: s.Fault, Attention: s.Attention.String(), Cause: s.Cause,
		Alpha: newInterval(s.Alpha), Scale: newInterval(s.Scale), Alerts: s.Raised, Firing: s.Firing,
		Figures: figures(s), Leg: isOnlyLeg(s.Record),
	}
	if s.Timed && s.Seq > 0 {
		row.Time = time.Unix(0, s.Time).UTC()
	}
	if len(s.Watch.Specs) > 0 {
		row.Model = s.Watch.Specs[s.Watch.Lead].Name
	}
	for _, alpha := range s.Alphas(sparklinePoints) {
		if maths.Finite(alpha) {
			row.Alphas = append(row.Alphas, alpha)
		}
	}
	if last := s.Alerts(1); len(last) > 0 {
		row.LastAlert = &last[0]
	}
	return row
}

// leadWith gives a row the numbers of another model than the watch's usual one.
func (row *Row) leadWith(fit *engine.ModelFit, name string) {
	interval := func(param string) *Interval {
		if p, ok := fit.Param(param); ok && maths.Finite(p.Value) {
			return &Interval{p.Value, Known(p.Lo), Known(p.Hi)}
		}
		return nil
	}
	row.Model, row.Status, row.Alpha, row.Scale, row.Alphas = name, fit.Status, interval("alpha"), interval("scale"), nil
}

// Known returns nil unless x is finite.
func Known(x float64) *float64 {
	if !maths.Finite(x) {
		return nil
	}
	return &x
}

func newInterval(c history.Cell) *Interval {
	if !maths.Finite(c.Value) {
		return nil
	}
	lo, hi := c.Interval()
	return &Interval{c.Value, Known(lo), Known(hi)}
}
