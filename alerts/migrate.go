package alerts

import (
	"maps"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/alerts/internal/prices"
	"github.com/ouwatch/ouwatch/alerts/internal/shift"
)

// migrate moves under their keys the states that versions 1 and 2 kept among the
// monitor's own fields. Their names have not changed.
func (saved *savedMonitor) migrate(data []byte) (err error) {
	if saved.Trackers == nil {
		saved.Trackers = map[string]cbor.RawMessage{}
	}
	if saved.Version == 2 {
		saved.Trackers[prices.ReturnsKey] = data
		return nil
	}
	var old struct {
		First    cbor.RawMessage    `cbor:"First"`
		Detector cbor.RawMessage    `cbor:"Detector"`
		Shifts   map[string]float64 `cbor:"Shifts"` // false_alarm_every, by rule
	}
	if err := decoding.Unmarshal(data, &old); err != nil {
		return err
	}
	saved.Labels = slices.Concat(slices.Sorted(maps.Keys(old.Shifts)), slices.Sorted(maps.Keys(saved.Trackers)))
	saved.Trackers[shift.Key], err = encoding.Marshal(old)
	return err
}
