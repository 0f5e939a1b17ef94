// Package alerts decides when a series deserves attention.
//
// A watch's [Rule] list is validated once into [Rules], which makes one
// [Monitor] per series. A monitor has no I/O, clock or unseeded randomness:
// the same samples give the same alerts, ids included.
package alerts

import "github.com/ouwatch/ouwatch/alerts/internal/rule"

type (
	// Alert is the message on ouwatch.alerts.<watch>.<series>. It has a field for each
	// of the JSON fields in docs/messages.md, such as ChangeSeq for change_seq.
	Alert = rule.Alert
	// Quantity is a Value with its Unit, among an alert's Quantities.
	Quantity = rule.Quantity
	// Sample is one value as it enters a series' window, after bars and transform. It
	// has a Seq from 1, a Time in Unix nanoseconds, a Value, and AfterGap if no lag
	// may reach back from it.
	Sample = rule.Sample
	// Lookup returns a parameter of the latest estimate by its name, with its
	// standard error (NaN or 0 if unknown). ok is false if it is absent.
	Lookup = rule.Lookup
)

// The severities of an alert.
const (
	Info     = rule.Info
	Warning  = rule.Warning
	Critical = rule.Critical
)

// The states of an alert. A shift is an Event; a threshold or stale incident
// is Firing, then Resolved.
const (
	Event    = rule.Event
	Firing   = rule.Firing
	Resolved = rule.Resolved
)

// The directions of an alert: the way in which its parameter moved.
const (
	Up   = rule.Up
	Down = rule.Down
)

// The healths of a series, besides [Warning] and [Critical].
const (
	Learning = rule.Learning
	Healthy  = rule.Healthy
	Stopped  = rule.Stopped
)
