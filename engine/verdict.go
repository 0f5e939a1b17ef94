package engine

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
)

// This file gives an estimate what its models and rules have found besides numbers.

// addLabels takes each label from the first model that has it.
func (s *Series) addLabels() {
	out := s.latest
	out.Fault, out.Zone = "", ""
	for _, l := range s.labels {
		out.Fault, out.Zone = cmp.Or(out.Fault, l.Fault), cmp.Or(out.Zone, l.Zone)
	}
}

// addVerdict gives the latest estimate what the rules now say of the series. They have
// seen more estimates than a model has, so their fault overrules its.
func (s *Series) addVerdict() {
	out := s.latest
	out.Health = s.monitor.Health()
	advice := s.monitor.Advice()
	s.addLabels()
	out.Fault = cmp.Or(advice.Fault, out.Fault)
	others := len(out.Warnings) - s.ruleWarnings
	if out.Warnings = out.Warnings[:others]; advice.WarningCode != "" {
		out.warn(model.Finding{Code: advice.WarningCode, Message: advice.Warning})
	}
	s.ruleWarnings = len(out.Warnings) - others
}

// revise tells the sink if a series' health has changed since its latest estimate.
func (e *Engine) revise(s *Series) {
	if s.latest == nil || s.latest.Health == "" || s.latest.Health == s.monitor.Health() {
		return
	}
	if s.addVerdict(); e.sink.Revised != nil {
		e.sink.Revised(s.latest)
	}
}

// lookupFinding finds a number in a model's table, by a name such as "spectrum.tones.1.hz",
// or whether the models have named a fault, by one such as "fault=cage".
func (s *Series) lookupFinding(name string) (value float64, ok bool) {
	if fault, asked := strings.CutPrefix(name, "fault="); asked {
		return 1, s.latest.Fault == fault
	}
	owner, rest, _ := strings.Cut(name, ".")
	table, rest, _ := strings.Cut(rest, ".")
	row, column, _ := strings.Cut(rest, ".")
	fit := s.latest.Model(owner)
	if fit == nil {
		return 0, false
	}
	for _, d := range fit.Details {
		i, j := slices.IndexFunc(d.Rows, func(r DetailRow) bool { return r.Name == row }), slices.Index(d.Columns, column)
		if d.Name == table && i >= 0 && j >= 0 {
			return d.Rows[i].Values[j], maths.Finite(d.Rows[i].Values[j])
		}
	}
	return 0, false
}
