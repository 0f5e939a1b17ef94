package numeric

import (
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/model"
)

// Search fits a window, from scratch if last is nil. Otherwise last is a position
// that it returned before. It returns the new position, or nil if it has none or
// the last one did not suit.
type Search func(in *model.Input, last []float64, out *model.Result) (position []float64)

// Suits reports whether a search from the last estimate can stand. After a large
// gain the data has changed, and another peak may be higher.
func (peak *Peak) Suits() bool { return peak.Converged && peak.Gain < 15 }

// A window longer than longWindow is refitted only when a twentieth of it is
// new, so that the cost per sample stops growing with the window.
const longWindow = 10_000

// Refitter is the estimator of a model whose fit passes over the whole window.
type Refitter struct {
	search Search
	state  refitState
}

type refitState struct {
	Position []float64 `cbor:"Position"`
	// AfreshAt and FittedAt are the sample counts at the last search from
	// scratch, and at the last of any kind.
	AfreshAt int64         `cbor:"AfreshAt"`
	FittedAt int64         `cbor:"FittedAt"`
	Held     *model.Result `cbor:"Held,omitempty"` // a long window's last result
}

// NewRefitter returns an estimator that calls search.
func NewRefitter(search Search) *Refitter { return &Refitter{search: search} }

// Fit goes on from the last estimate if that was sound, but starts afresh once in
// each turnover of the window, so that it cannot stay on a lesser peak.
func (r *Refitter) Fit(in *model.Input, out *model.Result) {
	s, now := &r.state, in.Window.Range()
	long := now.Len() > longWindow && !in.Whole
	if long && s.Held != nil && now.To-s.FittedAt < int64(now.Len()/20) {
		copyResult(out, s.Held)
		return
	}
	if in.Whole || now.From >= s.AfreshAt || now.To > 2*s.AfreshAt {
		s.Position = nil
	}
	if s.Position != nil {
		s.Position = r.search(in, s.Position, out)
	}
	if s.Position == nil || out.Status != model.OK {
		out.Reset()
		s.Position, s.AfreshAt = r.search(in, nil, out), now.To
	}
	if out.Status != model.OK {
		s.Position = nil
	}
	if s.FittedAt, s.Held = now.To, nil; long {
		s.Held = new(model.Result)
		copyResult(s.Held, out)
		// A forecast holds only from the sample at which it was made.
		s.Held.Params = slices.DeleteFunc(s.Held.Params, func(v model.Value) bool { return v.Name == model.Forecast })
	}
}

func copyResult(to, from *model.Result) {
	params := append(to.Params[:0], from.Params...)
	*to = *from
	to.Params = params
}

// Save implements [model.Estimator].
func (r *Refitter) Save() ([]byte, error) { return cbor.Marshal(r.state) }

// Load implements [model.Estimator].
func (r *Refitter) Load(data []byte) error {
	r.state = refitState{}
	return cbor.Unmarshal(data, &r.state)
}
