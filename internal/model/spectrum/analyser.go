package spectrum

import (
	"math"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/fault"
	"github.com/ouwatch/ouwatch/internal/model/numeric"
)

const (
	// A spectrum is taken again when freshShare of the window is new.
	freshShare = 0.25
	// A faint knock counts if one of the last rememberedKnocks spectra had its rate, to
	// within rateSlack of it and half a line.
	rememberedKnocks, rateSlack = 3, 0.03
)

// analyser is the estimator of one series.
type analyser struct {
	numeric.Paced
	fault.Machine
	unit string
	// knocks are the rates in the latest spectra, as orders if the shaft's speed was
	// known, and 0 where there was none.
	knocks []float64
}

func newAnalyser(o model.Options) model.Estimator {
	a := &analyser{unit: o.Unit}
	a.Machine, _ = fault.ReadMachine(o.Keys) // CheckKeys has passed them
	a.Paced = numeric.Paced{Share: freshShare, Measure: a.measure}
	return a
}

// isSteady notes a spectrum's knock, which may be none, and reports whether to give its
// rate. Random impacts fall into step for a moment, but at another rate each time.
// unit is the number of lines in an order, or in a cycle per unit of time.
func (a *analyser) isSteady(knock *envelopeLine, unit float64) bool {
	rate := knock.line / unit
	same := func(earlier float64) bool { return math.Abs(earlier-rate) <= rateSlack*rate+0.5/unit }
	steady := len(a.knocks) == 0 || knock.strength >= clearKnock || slices.ContainsFunc(a.knocks, same)
	a.knocks = append(slices.Delete(a.knocks, 0, max(len(a.knocks)+1-rememberedKnocks, 0)), rate)
	return steady
}

type analyserState struct {
	numeric.PacedState
	Knocks []float64 `cbor:"Knocks"`
}

// Save implements [model.Estimator].
func (a *analyser) Save() ([]byte, error) { return cbor.Marshal(analyserState{a.State, a.knocks}) }

// Load implements [model.Estimator].
func (a *analyser) Load(data []byte) error {
	var state analyserState
	err := cbor.Unmarshal(data, &state)
	a.State, a.knocks = state.PacedState, state.Knocks
	return err
}
