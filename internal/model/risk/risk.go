// Package risk is the model "risk": the quantiles of the next return. Its scale
// comes from package volatility, and its tails from the returns that earlier
// scales standardised (McNeil and Frey, 2000).
package risk

import (
	"math"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/maths/volatility"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// Spec describes the model.
func Spec() *model.Spec {
	return &model.Spec{
		Name:    "risk",
		Summary: "forecast of the next return: its volatility, by the time of day, and its tails",
		Params: []model.Param{
			{Name: "volatility", Unit: model.Spread, Doc: "expected size of the next return"},
			{Name: "alpha", Unit: model.Pure, Doc: "tail index once volatility is divided out"},
			{Name: "tail_exponent", Unit: model.Pure, Doc: "power at which the far tails fall"},
			{Name: "var99", Unit: model.Spread, Doc: "fall exceeded 1 time in 100"},
			{Name: "var999", Unit: model.Spread, Doc: "fall exceeded 1 time in 1,000"},
			{Name: "es99", Unit: model.Spread, Doc: "mean of the falls beyond var99"},
			{Name: "up99", Unit: model.Spread, Doc: "rise exceeded 1 time in 100"},
			{Name: "up999", Unit: model.Spread, Doc: "rise exceeded 1 time in 1,000"},
			{Name: "breach99", Unit: model.Pure, Doc: "share of recent returns that fell past var99"},
		},
		Methods:   []string{"adaptive"},
		Forecasts: true,
		Page:      page(),
		New:       func(o model.Options) model.Estimator { return &estimator{zone: o.Zone} },
		Settings:  settings,
		Simulate:  simulate,
	}
}

const (
	// minMoves is the fewest returns other than 0 that are worth a forecast.
	minMoves = 20
	// recentMemory is the number of samples behind alpha and breach99.
	recentMemory = 3000
	// refitEvery is the number of samples between fits of the tails, which change slowly.
	refitEvery = 32
	// A quantile is fitted from a threshold not far below it, as real tails are a
	// power law only in the end. These are the shares beyond the two thresholds.
	nearShare, farShare = 0.02, 0.004
)

// multiples are the forecast's quantiles, in scales.
type multiples struct {
	Var99    float64 `cbor:"Var99"`
	Var999   float64 `cbor:"Var999"`
	ES99     float64 `cbor:"ES99"`
	Up99     float64 `cbor:"Up99"`
	Up999    float64 `cbor:"Up999"`
	Exponent float64 `cbor:"Exponent"`
	// ExponentError is the standard error of the exponent's logarithm.
	ExponentError float64 `cbor:"ExponentError"`
}

type state struct {
	Seen       int64              `cbor:"Seen"` // the index after the last sample taken
	Volatility volatility.Tracker `cbor:"Volatility"`
	Tails      tails              `cbor:"Tails"`
	Multiples  multiples          `cbor:"Multiples"`

	Cosines volatility.Cosines `cbor:"Cosines"`
	Moves   int64              `cbor:"Moves"` // behind the cosines
	Fell    bool               `cbor:"Fell"`  // a return has been below 0

	Breaches float64 `cbor:"Breaches"` // their recent share
	Tested   int64   `cbor:"Tested"`   // returns that had a var99
}

type estimator struct {
	zone   *time.Location
	bounds [][2]float64 // of the samples of the last Fit: see view.go
	state
}

func (m *estimator) Fit(in *model.Input, out *model.Result) {
	now := in.Window.Range()
	fresh := rolling.Range{From: min(max(m.Seen, now.From), now.To), To: now.To}
	times := in.Window.Times(fresh)
	m.bounds = m.bounds[:0]
	for i, r := range in.Window.Values(fresh) {
		m.noteBounds()
		m.add(times[i], r)
	}
	m.Seen = now.To
	m.report(out)
}

func (m *estimator) add(at int64, r float64) {
	if m.Moves >= minMoves {
		breached := 0.0
		if -r > m.Multiples.Var99*m.Volatility.Forecast() {
			breached = 1
		}
		m.Tested++
		m.Breaches += (breached - m.Breaches) * share(m.Tested)
	}
	move := m.Volatility.Add(at, r, m.zone)
	if move.Scale == 0 || move.Filler {
		return
	}
	m.Tails.add(r / move.Scale)
	m.Fell = m.Fell || r < 0
	if m.Tails.Added%refitEvery == 1 {
		m.fitTails()
	}
	if z, ok := move.TellsOfTails(); ok {
		m.Moves++
		m.Cosines.Approach(volatility.CosinesOf(z), share(m.Moves))
	}
}

// share is the weight of the nth value in a recent mean: a plain mean at first,
// and then an exponential one that is as exact as a plain mean of recentMemory.
func share(n int64) float64 { return 1 / min(float64(n), recentMemory/2) }

func (m *estimator) fitTails() {
	fall, rise := m.Tails.hill(falls, ownSide, nearShare), m.Tails.hill(rises, ownSide, nearShare)
	both := m.Tails.hill(falls, 0.5, nearShare)
	q := multiples{
		Var99: fall.quantile(0.01), ES99: fall.shortfall(0.01), Up99: rise.quantile(0.01),
		Exponent: 1 / both.shape, ExponentError: 1 / math.Sqrt(2*both.share*(m.Tails.Total+priorSamples)),
	}
	q.Var999 = max(m.Tails.hill(falls, ownSide, farShare).quantile(0.001), q.Var99)
	q.Up999 = max(m.Tails.hill(rises, ownSide, farShare).quantile(0.001), q.Up99)
	m.Multiples = q
}

func (m *estimator) report(out *model.Result) {
	if m.Moves < minMoves {
		out.Fail(model.Degenerate, "%d returns other than 0 are too few: a forecast needs %d", m.Moves, minMoves)
		return
	}
	if !m.Fell {
		out.Fail(model.Degenerate, "no value is below 0, so these are not returns: for prices, set the transform log_return")
		return
	}
	scale, q := m.Volatility.Forecast(), &m.Multiples
	out.AddPoint("volatility", scale)
	se := m.Cosines.Spread() / math.Sqrt(min(float64(m.Moves), recentMemory))
	if alpha := min(m.Cosines.Alpha(), 2); !math.IsNaN(alpha) {
		out.Add("alpha", alpha, se, max(alpha-model.Z95*se, 0), min(alpha+model.Z95*se, 2))
	} else {
		out.AddPoint("alpha", 2) // no stable law has such a cosine, but moves of one tick do
	}
	out.AddPositive("tail_exponent", q.Exponent, q.ExponentError)
	out.AddPoint("var99", scale*q.Var99)
	out.AddPoint("var999", scale*q.Var999)
	out.AddPoint("es99", scale*q.ES99)
	out.AddPoint("up99", scale*q.Up99)
	out.AddPoint("up999", scale*q.Up999)
	out.AddPoint("breach99", m.Breaches)
}

func (m *estimator) Save() ([]byte, error) { return cbor.Marshal(m.state) }

func (m *estimator) Load(data []byte) error {
	var s state
	if err := cbor.Unmarshal(data, &s); err != nil {
		return err
	}
	m.state, m.bounds = s, nil
	return s.Volatility.Check()
}
