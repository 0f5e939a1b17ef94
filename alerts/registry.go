package alerts

import (
	"github.com/ouwatch/ouwatch/alerts/internal/limits"
	"github.com/ouwatch/ouwatch/alerts/internal/machines"
	"github.com/ouwatch/ouwatch/alerts/internal/prices"
	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/alerts/internal/shift"
	"github.com/ouwatch/ouwatch/alerts/internal/spreads"
)

// registry lists the kinds of rule. A monitor applies them in this order.
func registry() []rule.Kind {
	return []rule.Kind{
		shift.TailKind(prices.TailVariant()),
		shift.ScaleKind(prices.ScaleVariant()),
		shift.DependenceKind(),
		prices.ShockKind(),
		prices.DrawdownKind(),
		machines.DriftKind(),
		machines.SensorKind(),
		spreads.RangeKind(),
		spreads.ReversionKind(),
		limits.ThresholdKind(),
		limits.StaleKind(),
	}
}

// The names of the kinds of rule. docs/alerts.md describes them.
const (
	TailShift       = shift.TailShift
	ScaleShift      = shift.ScaleShift
	DependenceShift = shift.DependenceShift
	Shock           = prices.Shock
	Drawdown        = prices.Drawdown
	Drift           = machines.Drift
	Sensor          = machines.Sensor
	Range           = spreads.Range
	Reversion       = spreads.Reversion
	Threshold       = limits.Threshold
	Stale           = limits.Stale
)

// DefaultFalseAlarmEvery is a shift rule's false_alarm_every when none is set.
const DefaultFalseAlarmEvery = shift.DefaultFalseAlarmEvery

// Kind describes a kind of rule to users.
type Kind struct {
	Name    string
	Help    string   // one line
	Keys    []string // those that it takes besides rule, enabled and severity
	Repeats bool     // a watch may have several
}

// Catalog describes every kind of rule.
func Catalog() (kinds []Kind) {
	for _, k := range registry() {
		kinds = append(kinds, Kind{k.Name, k.Help, k.Keys, k.Repeats})
	}
	return kinds
}

// Kinds returns the name of every kind of rule.
func Kinds() (names []string) {
	for _, k := range registry() {
		names = append(names, k.Name)
	}
	return names
}

func findKind(name string) (rule.Kind, bool) {
	for _, k := range registry() {
		if k.Name == name {
			return k, true
		}
	}
	return rule.Kind{}, false
}
