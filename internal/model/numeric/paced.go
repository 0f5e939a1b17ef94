package numeric

import (
	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// Paced is the estimator of a model that is a plain function of the window. It
// gives its last result again until a share of the window is new, so that the
// cost per sample does not grow with the window.
type Paced struct {
	Share   float64
	Measure func(in *model.Input, out *model.Result)
	State   PacedState
}

// PacedState is what a [Paced] stores.
type PacedState struct {
	Seen rolling.Range `cbor:"Seen"`
	Held model.Result  `cbor:"Held"`
}

// Fit implements [model.Estimator].
func (p *Paced) Fit(in *model.Input, out *model.Result) {
	s, now := &p.State, in.Window.Range()
	if s.Held.Status == model.OK && float64(now.To-s.Seen.To) < p.Share*float64(now.Len()) {
		copyResult(out, &s.Held)
		return
	}
	p.Measure(in, out)
	s.Seen = now
	copyResult(&s.Held, out)
}

// Save implements [model.Estimator].
func (p *Paced) Save() ([]byte, error) { return cbor.Marshal(p.State) }

// Load implements [model.Estimator].
func (p *Paced) Load(data []byte) error {
	p.State = PacedState{}
	return cbor.Unmarshal(data, &p.State)
}
