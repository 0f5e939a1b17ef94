// Package risk is the model "risk": the quantiles of the next return. Its scale
// comes from package volatility, and its tails from the returns that earlier
// scales standardised (McNeil and Frey, 2000).
package risk

import (
	"math"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/market"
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
			{Name: "interval", Unit: model.Other, Doc: "seconds from the last sample that the forecast is for", Optional: true},
			{Name: "beta", Unit: model.Pure, Doc: "move for each unit of the market's", Optional: true},
			{Name: "horizon_var99", Unit: model.Spread, Doc: "fall over the horizon exceeded 1 time in 100", Optional: true},
			{Name: "horizon_up99", Unit: model.Spread, Doc: "rise over the horizon exceeded 1 time in 100", Optional: true},
			{Name: "horizon_es975", Unit: model.Spread, Doc: "mean of the worst 2.5% of falls over the horizon", Optional: true},
		},
		Methods:   []string{"adaptive"},
		Forecasts: true,
		Quantiles: []model.Quantile{
			{Param: "var99", Level: 0.01, Shortfall: "es99", ShortfallLevel: 0.01},
			{Param: "up99", Level: 0.01, Upper: true},
			{Param: "var999", Level: 0.001},
			{Param: "up999", Level: 0.001, Upper: true},
			{Param: "horizon_var99", Level: 0.01, OverHorizon: true, Shortfall: "horizon_es975", ShortfallLevel: 0.025},
			{Param: "horizon_up99", Level: 0.01, OverHorizon: true, Upper: true},
		},
		Page:     page(),
		New:      newEstimator,
		Settings: settings,
		Simulate: simulate,
	}
}

const (
	// minMoves is the fewest returns other than 0 that are worth a forecast.
	minMoves = 20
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

	Moves int64 `cbor:"Moves"` // returns other than 0
	Fell  bool  `cbor:"Fell"`  // a return has been below 0

	// Pause is the length in steps of the break that is expected after the last sample, or 0.
	Pause float64 `cbor:"Pause,omitempty"`
	// StampsEnd says that a bar has had the time at which the calendar closes its session.
	StampsEnd bool `cbor:"StampsEnd,omitempty"`

	// Unreported is set only when stored: the bounds that have yet to have their Fit.
	Unreported [][2]float64 `cbor:"Unreported,omitempty"`
	Horizon    *horizon     `cbor:"Horizon,omitempty"`

	// Beta is the last that the market has given, with its standard error, or nil.
	Beta *[2]float64 `cbor:"Beta,omitempty"`

	Breaches float64 `cbor:"Breaches"` // their recent share
	Tested   int64   `cbor:"Tested"`   // returns that had a var99
}

type estimator struct {
	zone     *time.Location
	schedule *market.Schedule
	bounds   [][2]float64 // see view.go
	reported bool         // those bounds have had their Fit
	state
}

func newEstimator(o model.Options) model.Estimator {
	return &estimator{zone: o.Zone, schedule: o.Schedule, state: state{Horizon: newHorizon(o.Horizon)}}
}

func (m *estimator) Fit(in *model.Input, out *model.Result) {
	m.Follow(in.Window)
	m.reported = true
	m.report(out, in)
}

// Follow implements [model.Forecaster]. It shares its tracker of volatility.
func (m *estimator) Follow(w *rolling.Window) any {
	now := w.Range()
	if fresh := (rolling.Range{From: min(max(m.Seen, now.From), now.To), To: now.To}); fresh.Len() > 0 {
		times := w.Times(fresh)
		for i, r := range w.Values(fresh) {
			m.add(times[i], r)
		}
	}
	m.Seen = now.To
	return &m.Volatility
}

func (m *estimator) add(at int64, r float64) {
	m.score(at, r)
	move := m.Volatility.Add(at, r, m.zone)
	m.lookAhead()
	m.followHorizon(at, r)
	if move.Scale == 0 || move.Filler {
		return
	}
	m.Tails.add(r / move.Scale)
	m.Fell = m.Fell || r < 0
	if m.Tails.Added%refitEvery == 1 {
		m.fitTails()
	}
	if _, ok := move.TellsOfTails(); ok {
		m.Moves++
	}
}

// score holds a return against the forecast that stood when it came.
func (m *estimator) score(at int64, r float64) {
	scale := math.NaN()
	if m.Moves >= minMoves {
		expires := m.Expires()
		scale = m.Volatility.ForecastOver(m.pause(expires > 0 && at-m.Volatility.Clock.Last > int64(expires)))
		breached := 0.0
		if -r > m.Multiples.Var99*scale {
			breached = 1
		}
		m.Tested++
		m.Breaches += (breached - m.Breaches) * volatility.RecentShare(float64(m.Tested))
	}
	m.noteBounds(scale)
}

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

func (m *estimator) report(out *model.Result, in *model.Input) {
	if m.Moves < minMoves {
		out.Fail(model.Degenerate, "%d returns other than 0 are too few: a forecast needs %d", m.Moves, minMoves)
		return
	}
	if !m.Fell {
		out.Fail(model.Degenerate, "no value is below 0, so these are not returns: for prices, set the transform log_return")
		return
	}
	pause, more := m.pause(in.Overdue), m.unpricedFactor(in.Origin)
	scale, q := more*m.Volatility.ForecastOver(pause), &m.Multiples
	out.AddPoint("volatility", scale)
	alpha, se := m.alpha(in.Origin)
	out.Add("alpha", alpha, se, max(alpha-model.Z95*se, 0), min(alpha+model.Z95*se, 2))
	out.AddPositive("tail_exponent", q.Exponent, q.ExponentError)
	out.AddPoint("var99", scale*q.Var99)
	out.AddPoint("var999", scale*q.Var999)
	out.AddPoint("es99", scale*q.ES99)
	out.AddPoint("up99", scale*q.Up99)
	out.AddPoint("up999", scale*q.Up999)
	out.AddPoint("breach99", m.Breaches)
	m.reportHorizon(out, pause, more)
	m.reportOrigin(out, in.Origin, scale*q.ES99)
	if interval := m.interval(pause); interval > 0 {
		out.AddPoint("interval", interval.Seconds())
	}
}

func (m *estimator) Save() ([]byte, error) {
	s := m.state
	if !m.reported {
		s.Unreported = m.bounds
	}
	return cbor.Marshal(s)
}

func (m *estimator) Load(data []byte) error {
	var saved struct {
		state
		Cosines *volatility.Cosines `cbor:"Cosines"` // up to version 3, in place of the tracker's Index
	}
	if err := cbor.Unmarshal(data, &saved); err != nil {
		return err
	}
	s := saved.state
	if saved.Cosines != nil {
		s.Volatility.Index, s.Pause = volatility.Index{Cosines: *saved.Cosines, Count: float64(s.Moves)}, s.Volatility.Night
	}
	if s.Horizon == nil || m.Horizon == nil || s.Horizon.Length != m.Horizon.Length {
		s.Horizon = m.Horizon // the key has changed
	}
	m.state, m.bounds, m.reported = s, s.Unreported, false
	m.Unreported = nil
	return s.Volatility.Check()
}
