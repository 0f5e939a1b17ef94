package alerts

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/alerts/internal/rule"
	"github.com/ouwatch/ouwatch/internal/maths/clock"
)

// stateVersion 3 keeps every rule's state under its key. migrate.go reads the others.
const stateVersion = 3

// The options are constant and valid, so there is no error to handle. A series'
// name is its publisher's, and need not be UTF-8.
var (
	encoding, _ = cbor.EncOptions{Sort: cbor.SortCoreDeterministic, Time: cbor.TimeRFC3339NanoUTC}.EncMode()
	decoding, _ = cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid}.DecMode()
)

// savedMonitor is the stored form of a Monitor.
type savedMonitor struct {
	Version  int                        `cbor:"Version"`
	Last     rule.Position              `cbor:"Last"`
	Trace    uint64                     `cbor:"Trace"`
	Pace     clock.Mean                 `cbor:"Pace"`
	Labels   []string                   `cbor:"Labels"`     // the rules in force
	Trackers map[string]cbor.RawMessage `cbor:"Conditions"` // by their checks' keys
	Orphans  []rule.Incident            `cbor:"Orphans"`
	Heard    bool                       `cbor:"Heard"`
	HeardAt  time.Time                  `cbor:"HeardAt"`

	Historical bool `cbor:"Historical,omitempty"`
}

// Save returns the monitor's state as versioned CBOR. Equal states give equal
// bytes.
func (m *Monitor) Save() ([]byte, error) {
	s := &m.series
	saved := savedMonitor{
		Version: stateVersion, Last: s.Last, Trace: s.Trace, Pace: s.Pace,
		Labels: m.rules.labels(), Trackers: map[string]cbor.RawMessage{}, Orphans: m.orphans,
		Heard: s.Heard, HeardAt: s.HeardAt, Historical: s.Historical,
	}
	for i, t := range m.series.Trackers {
		state, err := encoding.Marshal(t)
		if err != nil {
			return nil, err
		}
		saved.Trackers[m.rules.set.Checks[i].Key()] = state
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
	next := m.rules.NewMonitor(m.series.Name, m.series.Timed)
	s := &next.series
	s.Window, s.Last, s.Trace, s.Pace = m.series.Window, saved.Last, saved.Trace, saved.Pace
	s.Heard, s.HeardAt, s.Historical = saved.Heard, saved.HeardAt, saved.Historical
	next.orphans = slices.DeleteFunc(saved.Orphans, func(c rule.Incident) bool { return c.Open == nil })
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
	clone.series.Now, clone.series.QuietSince = m.series.Now, m.series.QuietSince
	return &clone, nil
}

// Adopt goes on from a clone that has been shown samples ahead of their time. No message
// came with those, so they do not end a silence.
func (m *Monitor) Adopt(clone *Monitor) {
	clone.series.Window, clone.series.Heard = m.series.Window, m.series.Heard
	*m = *clone
}

// loadTrackers gives each tracker its state, and keeps as orphans the incidents
// in the states that are left.
func (m *Monitor) loadTrackers(states map[string]cbor.RawMessage) error {
	for i, t := range m.series.Trackers {
		key := m.rules.set.Checks[i].Key()
		state, ok := states[key]
		if !ok {
			continue
		}
		delete(states, key)
		if err := decoding.Unmarshal(state, t); err != nil {
			return err
		}
		if err := t.Resume(&m.series); err != nil {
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
			m.orphans = append(m.orphans, rule.Incident{Open: left.Open})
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
	case 1, 2:
		if err := saved.migrate(data); err != nil {
			return saved, fmt.Errorf("alert state is damaged: %w", err)
		}
	default:
		return saved, fmt.Errorf("alert state has version %d, and this build reads up to version %d: upgrade ouwatch",
			saved.Version, stateVersion)
	}
	return saved, nil
}
