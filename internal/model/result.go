package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// Status says whether a fit can be trusted.
type Status string

// The statuses of a fit.
const (
	OK            Status = "ok"
	Degenerate    Status = "degenerate"     // the data cannot determine the model
	PoorFit       Status = "poor_fit"       // the data does not look like the model
	NoConvergence Status = "no_convergence" // the search ran out of steps
)

// Value is the estimate of one parameter. SE, Lo and Hi are NaN where unknown.
type Value struct {
	Name  string  `cbor:"Name"`
	Value float64 `cbor:"Value"`
	SE    float64 `cbor:"SE"`
	Lo    float64 `cbor:"Lo"` // from Lo to Hi is a 95% interval
	Hi    float64 `cbor:"Hi"`
}

// Detail is a small table of numbers that goes with a fit, such as the results
// of tests. Its names are those of the JSON message.
type Detail struct {
	Name    string      `cbor:"Name"`
	Title   string      `cbor:"Title"` // for people
	Columns []string    `cbor:"Columns"`
	Rows    []DetailRow `cbor:"Rows"`
}

// DetailRow has a value for each column: NaN where there is none.
type DetailRow struct {
	Name   string    `cbor:"Name"`
	Values []float64 `cbor:"Values"`
}

// Labels are findings that are no numbers. Those in words are fields of the estimate.
type Labels struct {
	Fault string `cbor:"Fault,omitempty"` // see package fault
	Zone  string `cbor:"Zone,omitempty"`  // of ISO 20816-3
	// Impacts says that the samples hold impacts, which explain a lopsided shape.
	Impacts bool `cbor:"Impacts,omitempty"`
}

// Result is one fit. What cannot be estimated is absent from Params.
type Result struct {
	Status Status  `cbor:"Status"`
	Reason string  `cbor:"Reason"` // empty when OK
	Params []Value `cbor:"Params"`
	// Details are further findings, which no rule or metric follows.
	Details []Detail `cbor:"Details"`
	// Labels are its findings in words, such as the name of a fault.
	Labels Labels `cbor:"Labels,omitzero"`
	// Draws is a sample of the posterior, if [Inference.KeepDraws] asked for it.
	Draws *Draws `cbor:"Draws"`

	// Tick is the rounding step that the likelihood allowed for, or 0.
	Tick float64 `cbor:"Tick"`
	// Misfit is the largest gap between the distribution function of the
	// residuals and the fitted one, or 0 if it was not measured.
	Misfit float64 `cbor:"Misfit"`
	// Portmanteau is the statistic of the test of the residuals' memory, or 0 if it was not made.
	Portmanteau float64 `cbor:"Portmanteau,omitempty"`

	// LogLik is the maximised log-likelihood, and Free the number of fitted
	// parameters. Free is 0 unless Input.Whole asked and the fit has a likelihood.
	LogLik float64 `cbor:"LogLik"`
	Free   int     `cbor:"Free"`
}

// Z95 is the half-width of a normal 95% interval, in standard errors.
const Z95 = 1.959963984540054

// Reset empties r for the next fit, keeping its memory.
func (r *Result) Reset() { *r = Result{Status: OK, Params: r.Params[:0]} }

// Fail sets a status and its reason, unless an earlier failure is on record.
func (r *Result) Fail(status Status, format string, args ...any) {
	if r.Status == OK || r.Status == "" {
		r.Status, r.Reason = status, fmt.Sprintf(format, args...)
	}
}

// Add reports a parameter with its interval. A value that is not finite is
// left out, and so is an error or a bound that is not.
func (r *Result) Add(name string, value, se, lo, hi float64) {
	if maths.Finite(value) {
		r.Params = append(r.Params, Value{name, value, nanIfInfinite(se), nanIfInfinite(lo), nanIfInfinite(hi)})
	}
}

// AddNormal reports a parameter whose error is normal.
func (r *Result) AddNormal(name string, value, se float64) {
	r.Add(name, value, se, value-Z95*se, value+Z95*se)
}

// AddPositive reports a positive parameter whose logarithm has a normal error.
func (r *Result) AddPositive(name string, value, seLog float64) {
	factor := math.Exp(Z95 * seLog)
	r.Add(name, value, value*seLog, value/factor, value*factor)
}

// SetInterval replaces a parameter's interval, if it has one, with one that takes
// in the estimate, lo and hi.
func (r *Result) SetInterval(name string, lo, hi float64) {
	for i := range r.Params {
		if v := &r.Params[i]; v.Name == name && maths.Finite(v.SE+lo+hi) {
			v.Lo, v.Hi = min(v.Value, lo), max(v.Value, hi)
		}
	}
}

// Get returns the named parameter, if it was estimated.
func (r *Result) Get(name string) (Value, bool) {
	for _, v := range r.Params {
		if v.Name == name {
			return v, true
		}
	}
	return Value{}, false
}

// Settings returns the estimates by name.
func (r *Result) Settings() Settings {
	set := Settings{}
	for _, v := range r.Params {
		set[v.Name] = v.Value
	}
	return set
}

func nanIfInfinite(x float64) float64 {
	if math.IsInf(x, 0) {
		return math.NaN()
	}
	return x
}

// Detail returns one number of a table, or NaN if there is none.
func (r *Result) Detail(table, row, column string) float64 {
	for _, d := range r.Details {
		at := slices.Index(d.Columns, column)
		for _, found := range d.Rows {
			if d.Name == table && found.Name == row && at >= 0 {
				return found.Values[at]
			}
		}
	}
	return math.NaN()
}
