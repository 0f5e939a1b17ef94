package rule

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// The severities of an alert.
const (
	Info     = "info"
	Warning  = "warning"
	Critical = "critical"
)

// The states of an alert. A shift is an Event; a threshold or stale incident
// is Firing, then Resolved.
const (
	Event    = "event"
	Firing   = "firing"
	Resolved = "resolved"
)

// The directions of an alert: the way in which its parameter moved.
const (
	Up   = "up"
	Down = "down"
)

// Alert is the message on ouwatch.alerts.<watch>.<series>. Numbers are finite
// or absent, and times are absent for data that has none.
type Alert struct {
	Type      string `json:"type" cbor:"type"` // always "alert"
	ID        string `json:"id" cbor:"id"`
	Watch     string `json:"watch" cbor:"watch"`
	Series    string `json:"series" cbor:"series"`
	Rule      string `json:"rule" cbor:"rule"`
	Param     string `json:"param,omitempty" cbor:"param,omitempty"`
	State     string `json:"state" cbor:"state"`
	Direction string `json:"direction,omitempty" cbor:"direction,omitempty"`
	Severity  string `json:"severity,omitempty" cbor:"severity,omitempty"`
	// Historical marks an alert that past data raised. No receiver gets it.
	Historical bool `json:"historical,omitempty" cbor:"historical,omitempty"`

	// Seq and Time say when the alert was raised; ChangeSeq and ChangeTime
	// when the change or the incident began.
	Seq        int64     `json:"seq" cbor:"seq"`
	Time       time.Time `json:"time,omitzero" cbor:"time,omitzero"`
	ChangeSeq  int64     `json:"change_seq" cbor:"change_seq"`
	ChangeTime time.Time `json:"change_time,omitzero" cbor:"change_time,omitzero"`

	// Before and After are a shift's parameter on either side of the change.
	Before *float64 `json:"before,omitempty" cbor:"before,omitempty"`
	After  *float64 `json:"after,omitempty" cbor:"after,omitempty"`

	// Value is the estimate that was held against Threshold. For stale, both
	// are seconds of silence.
	Value     *float64 `json:"value,omitempty" cbor:"value,omitempty"`
	Threshold *float64 `json:"threshold,omitempty" cbor:"threshold,omitempty"`

	// Size is about how many times its threshold the trouble is, by which incidents of
	// different rules can be ranked. It is 0 where a rule has no such measure.
	Size float64 `json:"size,omitempty" cbor:"size,omitempty"`
	// Unit is that of Before, After, Value and Threshold, if they have one that is known.
	Unit string `json:"unit,omitempty" cbor:"unit,omitempty"`
	// Quantities are the other numbers of the message. It is a pointer, so that alerts
	// compare with ==.
	Quantities *map[string]Quantity `json:"quantities,omitempty" cbor:"quantities,omitempty"`

	// Incident is the ID of the alert that opened an incident, in that alert and in
	// those that go on with it or resolve it. An event has one only if it follows up
	// another, as the news that a shock was a bad print does.
	Incident string `json:"incident,omitempty" cbor:"incident,omitempty"`

	Message string `json:"message" cbor:"message"`
}

// Quantity is a number with its unit, which is empty for a ratio or a count.
type Quantity struct {
	Value float64 `json:"value" cbor:"value"`
	Unit  string  `json:"unit,omitempty" cbor:"unit,omitempty"`
}

// Add gives the alert one more of its Quantities, unless the value is not finite.
func (a *Alert) Add(name string, value float64, unit string) {
	if !maths.Finite(value) {
		return
	}
	all := map[string]Quantity{} // copies of the alert share the old map
	if a.Quantities != nil {
		maps.Copy(all, *a.Quantities)
	}
	all[name], a.Quantities = Quantity{value, unit}, &all
}

// digest returns 128 bits that identify the parts, in hexadecimal.
func digest(parts ...any) string {
	h := sha256.New()
	for _, part := range parts {
		fmt.Fprintf(h, "%q", fmt.Sprint(part))
	}
	return hex.EncodeToString(h.Sum(nil)[:16])
}

// Number returns x for a message, or nil if JSON cannot hold it.
func Number(x float64) *float64 {
	if !maths.Finite(x) {
		return nil
	}
	return &x
}

// Higher returns the next severity up, if there is one.
func Higher(severity string) string {
	if severity == Info {
		return Warning
	}
	return Critical
}

// Graver returns the higher of two severities.
func Graver(a, b string) string {
	if order := []string{Info, Warning, Critical}; slices.Index(order, b) > slices.Index(order, a) {
		return b
	}
	return a
}
