package rolling

import (
	"fmt"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/base/packed"
)

// stateVersion is the version of what the Save methods write. Version 1 had a
// window's samples one by one, and all the sums of a Dependence.
const stateVersion = 2

type savedDependence struct {
	Version int             `cbor:"Version"`
	Terms   string          `cbor:"Terms"` // the config that the sums were made under
	State   dependenceState `cbor:"State"`
	Sums    packed.Floats   `cbor:"Sums"` // State.Blocks.Sums, oldest first, unless left out
}

// Save returns the statistic's state in a form that [Dependence.Load] reads.
func (d *Dependence) Save() ([]byte, error) {
	s := savedDependence{stateVersion, d.terms.describe(), d.state, nil}
	b := &s.State.Blocks
	if b.LeftOut = b.even(); !b.LeftOut {
		s.Sums = b.appendSums(nil)
	}
	b.Sums = nil
	return cbor.Marshal(s)
}

// Load restores a saved state, after which the statistic goes on exactly as the
// saved one would. State that was saved under another config is ignored, and the
// next update starts afresh from the window.
func (d *Dependence) Load(data []byte) error {
	var s savedDependence
	if err := decodeState(data, &s, &s.Version); err != nil {
		return err
	}
	s.State.Blocks.Sums = s.Sums
	d.state = dependenceState{}
	if s.Terms == d.terms.describe() && s.State.Blocks.valid(d.terms.width) {
		d.state = s.State
	}
	return nil
}

func (t *terms) describe() string {
	return fmt.Sprint(t.lags, t.orders, t.floc.later, t.floc.earlier, t.floc.at, t.covariation.at, t.codifference)
}

func decodeState(data []byte, into any, version *int) error {
	if err := cbor.Unmarshal(data, into); err != nil {
		return fmt.Errorf("reading saved state: %w", err)
	}
	if *version < 1 || *version > stateVersion {
		return fmt.Errorf("saved state has version %d, and this build reads up to %d", *version, stateVersion)
	}
	return nil
}
