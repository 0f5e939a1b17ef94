package engine

import (
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

// Estimate is the message on ouwatch.estimates.<watch>.<series>.
type Estimate struct {
	Watch, Series string
	Seq           int64     // samples that have entered the window, from 1
	Time          time.Time // of the last of them; zero for data without times
	N             int       // samples now in the window
	Models        []ModelFit
	Dependence    rolling.DependenceValues
	// Cross holds a pair's FLOC and codifference between its legs' changes. At a
	// positive lag, A leads.
	Cross    rolling.DependenceValues
	Warnings []Warning // about the input
	// Health is set by a drift rule: "learning", "ok", "warning", "critical" or "stopped".
	Health string
	// Fault is "outer_race", "inner_race", "ball", "cage", "imbalance", "misalignment"
	// or "looseness", and empty without clear evidence.
	Fault string
	// Zone is that of the velocity by ISO 20816-3, from "A" to "D", if machine_class is set.
	Zone string
}

// ModelFit is one model's part of an estimate.
type ModelFit struct {
	Name string `cbor:"Name"`
	// Status is "ok", "degenerate", "poor_fit" or "no_convergence". After a
	// Restore that reset the model, it is empty until the next hop.
	Status string  `cbor:"Status"`
	Reason string  `cbor:"Reason"` // why the status is not ok
	Params []Param `cbor:"Params"` // what cannot be estimated is absent

	// Tick is the rounding step that the likelihood allowed for, in the unit of
	// the window's values, or 0.
	Tick float64 `cbor:"Tick"`
	// Misfit is the largest gap between the distribution function of the
	// residuals and the fitted one, or 0 if it was not measured.
	Misfit float64 `cbor:"Misfit"`
	// LogLik and AIC are NaN except for a likelihood model in a [Fit].
	LogLik float64 `cbor:"LogLik"`
	AIC    float64 `cbor:"AIC"`

	Details []Detail `cbor:"Details"` // further findings, which no rule or metric follows
	// Draws is the posterior's sample, if [Inference.KeepDraws] asked for it. It is
	// not in the message, and clones share it.
	Draws *Draws `cbor:"Draws"`
}

// Detail is a small table of numbers that goes with a fit, such as the results
// of tests.
type Detail struct {
	Name    string      `cbor:"Name"`
	Title   string      `cbor:"Title"` // for people; not in the message
	Columns []string    `cbor:"Columns"`
	Rows    []DetailRow `cbor:"Rows"`
}

// DetailRow has a value for each column: NaN where there is none.
type DetailRow struct {
	Name   string    `cbor:"Name"`
	Values []float64 `cbor:"Values"`
}

// Param is the estimate of one parameter. SE, Lo and Hi are NaN where unknown.
type Param struct {
	Name  string  `cbor:"Name"`
	Value float64 `cbor:"Value"`
	SE    float64 `cbor:"SE"`
	Lo    float64 `cbor:"Lo"` // from Lo to Hi is a 95% interval
	Hi    float64 `cbor:"Hi"`
}

// Model returns the named model's fit, or nil.
func (e *Estimate) Model(name string) *ModelFit {
	for i := range e.Models {
		if e.Models[i].Name == name {
			return &e.Models[i]
		}
	}
	return nil
}

// Param returns the named parameter, if it was estimated. f may be nil.
func (f *ModelFit) Param(name string) (Param, bool) {
	if f != nil {
		if i := slices.IndexFunc(f.Params, func(p Param) bool { return p.Name == name }); i >= 0 {
			return f.Params[i], true
		}
	}
	return Param{}, false
}

// Clone returns a copy that shares no memory with e.
func (e *Estimate) Clone() *Estimate {
	c := *e
	c.Models = slices.Clone(e.Models)
	for i := range c.Models {
		c.Models[i].Params = slices.Clone(c.Models[i].Params)
		c.Models[i].Details = cloneDetails(c.Models[i].Details)
	}
	c.Warnings = slices.Clone(e.Warnings)
	for _, d := range [...]*rolling.DependenceValues{&c.Dependence, &c.Cross} {
		d.Lags = slices.Clone(d.Lags)
		for _, list := range measures(d) {
			*list.values = slices.Clone(*list.values)
		}
	}
	return &c
}

func cloneDetails(details []Detail) []Detail {
	details = slices.Clone(details)
	for i := range details {
		d := &details[i]
		d.Columns, d.Rows = slices.Clone(d.Columns), slices.Clone(d.Rows)
		for j := range d.Rows {
			d.Rows[j].Values = slices.Clone(d.Rows[j].Values)
		}
	}
	return details
}

type measure struct {
	key    string
	values *[]float64
}

// measures lists the numbers of d under their keys in JSON.
func measures(d *rolling.DependenceValues) [5]measure {
	return [...]measure{
		{"floc", &d.FLOC}, {"codifference", &d.Codifference}, {"covariation", &d.Covariation},
		{"orders", &d.Orders}, {"flom", &d.FLOM},
	}
}
