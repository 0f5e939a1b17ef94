package alerts

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/alerts/internal/shift"
	"github.com/ouwatch/ouwatch/internal/maths/volatility"
)

// stateVersion 2 keeps every rule's state under its key. Version 1 had the shift
// rules' apart.
const stateVersion = 2

// The options are constant and valid, so there is no error to handle. A series'
// name is its publisher's, and need not be UTF-8.
var (
	encoding, _ = cbor.EncOptions{Sort: cbor.SortCoreDeterministic, Time: cbor.TimeRFC3339NanoUTC}.EncMode()
	decoding, _ = cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid}.DecMode()
)

// savedMonitor is the stored form of a Monitor.
type savedMonitor struct {
	Version  int                        `cbor:"Version"`
	Last     position                   `cbor:"Last"`
	Trace    uint64                     `cbor:"Trace"`
	Pace     pace                       `cbor:"Pace"`
	Returns  *volatility.Tracker        `cbor:"Returns"`
	Shocked  int64                      `cbor:"Shocked"`
	Labels   []string                   `cbor:"Labels"`     // the rules in force
	Trackers map[string]cbor.RawMessage `cbor:"Conditions"` // by their checks' keys
	Orphans  []condition                `cbor:"Orphans"`
	Heard    bool                       `cbor:"Heard"`
	HeardAt  time.Time                  `cbor:"HeardAt"`

	Historical bool `cbor:"Historical,omitempty"`
}

// Save returns the monitor's state as versioned CBOR. Equal states give equal
// bytes.
func (m *Monitor) Save() ([]byte, error) {
	saved := savedMonitor{
		Version: stateVersion, Last: m.last, Trace: m.trace, Pace: m.pace, Returns: m.returns, Shocked: m.shocked,
		Labels: m.rules.labels(), Trackers: map[string]cbor.RawMessage{}, Orphans: m.orphans,
		Heard: m.heard, HeardAt: m.heardAt, Historical: m.historical,
	}
	for i, t := range m.trackers {
		state, err := encoding.Marshal(t)
		if err != nil {
			return nil, err
		}
		saved.Trackers[m.rules.checks[i].key()] = state
	}
	return encoding.Marshal(saved)
}

// Load replaces the monitor's state with a saved one, from which it goes on
// exactly as the saved monitor would have. If the rules have changed, those
// that remain keep their state, and reset says what did not carry over. An
// incident whose rule is gone is resolved by the next Estimate or Clock. After
// an error the monitor is unchanged.
func (m *Monitor) Load(data []byte) (reset []string, err error) {
	saved, err := decodeMonitor(data)
	if err != nil {
		return nil, err
	}
	next := m.rules.NewMonitor(m.series, m.timed)
	next.last, next.trace = saved.Last, saved.Trace
	next.pace, next.shocked = saved.Pace, saved.Shocked
	if next.returns != nil && saved.Returns != nil {
		next.returns = saved.Returns
		if err := next.returns.Check(); err != nil {
			return nil, fmt.Errorf("alert state is damaged: %w", err)
		}
	}
	next.heard, next.heardAt, next.historical = saved.Heard, saved.HeardAt, saved.Historical
	next.orphans = slices.DeleteFunc(saved.Orphans, func(c condition) bool { return c.Open == nil })
	if err := next.loadTrackers(saved.Trackers); err != nil {
		return nil, fmt.Errorf("alert state is damaged: %w", err)
	}
	*m = *next
	return changedRules(saved.Labels, m.rules.labels()), nil
}

// Clone returns a monitor that goes on as this one would, and shares no state with it.
func (m *Monitor) Clone() (*Monitor, error) {
	saved, err := m.Save()
	if err != nil {
		return nil, err
	}
	clone := *m
	if _, err = clone.Load(saved); err != nil {
		return nil, err
	}
	clone.clocked, clone.quietSince = m.clocked, m.quietSince
	return &clone, nil
}

// loadTrackers gives each tracker its state, and keeps as orphans the incidents
// in the states that are left.
func (m *Monitor) loadTrackers(states map[string]cbor.RawMessage) error {
	for i, t := range m.trackers {
		key := m.rules.checks[i].key()
		state, ok := states[key]
		if !ok {
			continue
		}
		delete(states, key)
		if err := decoding.Unmarshal(state, t); err != nil {
			return err
		}
		if err := t.resume(m); err != nil {
			return err
		}
	}
	for _, key := range slices.Sorted(maps.Keys(states)) {
		var left struct {
			Open *Alert `cbor:"Open"`
		}
		if err := decoding.Unmarshal(states[key], &left); err != nil {
			return err
		}
		if left.Open != nil {
			m.orphans = append(m.orphans, condition{Open: left.Open})
		}
	}
	return nil
}

func changedRules(were, are []string) (changes []string) {
	for _, label := range are {
		if !slices.Contains(were, label) {
			changes = append(changes, label+" (new)")
		}
	}
	for _, label := range were {
		if !slices.Contains(are, label) {
			changes = append(changes, label+" (removed)")
		}
	}
	return changes
}

func decodeMonitor(data []byte) (saved savedMonitor, err error) {
	if err = decoding.Unmarshal(data, &saved); err != nil {
		// A newer format may not decode, beyond its version.
		var head struct {
			Version int `cbor:"Version"`
		}
		if decoding.Unmarshal(data, &head) != nil || head.Version <= stateVersion {
			return saved, fmt.Errorf("alert state is damaged: %w", err)
		}
		saved.Version = head.Version
	}
	switch saved.Version {
	case stateVersion:
	case 1:
		if err := saved.migrateFrom1(data); err != nil {
			return saved, fmt.Errorf("alert state is damaged: %w", err)
		}
	default:
		return saved, fmt.Errorf("alert state has version %d, and this build reads up to version %d: upgrade ouwatch",
			saved.Version, stateVersion)
	}
	return saved, nil
}

// migrateFrom1 moves the shift rules' state in among the others'.
func (saved *savedMonitor) migrateFrom1(data []byte) error {
	var old struct {
		First    []Sample           `cbor:"First"`
		Detector *shift.Detector    `cbor:"Detector"`
		Shifts   map[string]float64 `cbor:"Shifts"` // false_alarm_every, by rule
	}
	if err := decoding.Unmarshal(data, &old); err != nil {
		return err
	}
	saved.Labels = slices.Concat(slices.Sorted(maps.Keys(old.Shifts)), slices.Sorted(maps.Keys(saved.Trackers)))
	state, err := encoding.Marshal(shiftTracker{First: old.First, Detector: old.Detector})
	if saved.Trackers == nil {
		saved.Trackers = map[string]cbor.RawMessage{}
	}
	saved.Trackers[shiftsKey] = state
	return err
}
