package backtest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/internal/maths"
)

// Score is how one forecast of one series did. A number that cannot be known is absent.
type Score struct {
	Type     string  `json:"type"` // always "backtest"
	Series   string  `json:"series"`
	Forecast string  `json:"forecast"`
	Level    float64 `json:"level"` // the share of breaches that it promises
	Tally
	// Independent is the number of forecasts whose horizons do not overlap, on which the
	// tests rest.
	Independent    int      `json:"independent"`
	Kupiec         *float64 `json:"kupiec_p,omitempty"`
	Christoffersen *float64 `json:"christoffersen_p,omitempty"`
	TrafficLight   string   `json:"traffic_light,omitempty"`
	// ShortfallRatio is the mean of the worst losses over the expected shortfall.
	ShortfallRatio *float64 `json:"shortfall_ratio,omitempty"`
	Shortfall      *float64 `json:"shortfall_p,omitempty"`
	// Realised is the share of the moves to a band's median that came: 1 if the series
	// reverts as fast as forecast, and 0 if it does not revert.
	Realised *float64 `json:"realised,omitempty"`
	// Nights are the forecasts of a sample that spans a break, which the rest include.
	Nights  *Tally `json:"nights,omitempty"`
	Verdict string `json:"verdict"`

	of     *Series
	upper  bool
	band   bool
	trials []trial
}

// Tally counts some of the forecasts.
type Tally struct {
	N        int     `json:"n"`
	Breaches int     `json:"breaches"`
	Rate     float64 `json:"rate"`
	// Loss is the mean quantile (pinball) loss. LossRatios has it over each baseline's,
	// on the samples that both forecast.
	Loss       float64            `json:"loss"`
	LossRatios map[string]float64 `json:"loss_ratios,omitempty"`
}

// trial is a forecast beside what came, both as sizes on the forecast's side.
type trial struct {
	index             int // of the first sample that it is of
	forecast, outcome float64
}

func (t trial) breached() bool { return t.outcome > t.forecast }

func quantileLoss(level, forecast, outcome float64) float64 {
	return max((1-level)*(outcome-forecast), level*(forecast-outcome))
}

// Scores scores each forecast of the series, leaving out the first samples.
func (s *Series) Scores(skip int) []Score {
	scores := s.score(s.forecasts, skip)
	for _, b := range s.bands {
		scores = append(scores, s.scoreBand(b, skip))
	}
	return scores
}

// Score is [Series.Scores] for one forecast, which the series must have.
func (s *Series) Score(name string, skip int) Score {
	at := slices.IndexFunc(s.forecasts, func(f *forecast) bool { return f.Param == name })
	return s.score(s.forecasts[at:at+1], skip)[0]
}

func (s *Series) score(forecasts []*forecast, skip int) (scores []Score) {
	if len(forecasts) == 0 {
		return nil
	}
	methods := map[string]baseline{RiskMetrics: s.apart(riskMetrics), Historical: s.apart(historical), GARCH: s.apart(garchT)}
	for _, f := range forecasts {
		outcomes, lengths, others := s.Values, []int(nil), map[string][]float64{}
		for name, method := range methods {
			others[name] = method(f.Quantile)
		}
		if f.OverHorizon {
			outcomes, lengths = s.sums()
			s.scaleByRootH(others, f, lengths)
		}
		score := Score{Type: "backtest", Series: s.Name, Forecast: f.Param, Level: f.Level, of: s, upper: f.Upper}
		for i := skip; i < len(outcomes); i++ {
			if size := float64(f.quantile[i]); !math.IsNaN(size) {
				score.trials = append(score.trials, trial{i, size, adverse(f.Quantile, outcomes[i])})
			}
		}
		score.Tally = tally(score.trials, f.Level, others)
		if nights := slices.DeleteFunc(slices.Clone(score.trials), func(t trial) bool { return !s.Breaks[t.index] }); len(nights) > 0 && !f.OverHorizon {
			score.Nights = new(tally(nights, f.Level, others))
		}
		score.test(f, lengths)
		score.Verdict = score.verdict()
		scores = append(scores, score)
	}
	return scores
}

// scaleByRootH turns forecasts of a sample into those of a horizon, and adds the model's own.
func (s *Series) scaleByRootH(others map[string][]float64, f *forecast, lengths []int) {
	for _, own := range s.forecasts {
		if !own.OverHorizon && own.Level == f.Level && own.Upper == f.Upper {
			others[RootH] = make([]float64, len(own.quantile))
			for i, size := range own.quantile {
				others[RootH][i] = float64(size)
			}
		}
	}
	if len(lengths) == 0 {
		return
	}
	root := math.Sqrt(float64(slices.Sorted(slices.Values(lengths))[len(lengths)/2]))
	for _, sizes := range others {
		for i := range sizes {
			if sizes[i] *= root; s.Breaks[i] && i > 0 { // a night's forecast is no bar's
				sizes[i] = sizes[i-1]
			}
		}
	}
}

func tally(trials []trial, level float64, others map[string][]float64) (all Tally) {
	if all.N = len(trials); all.N == 0 {
		return all
	}
	for _, t := range trials {
		if all.Loss += quantileLoss(level, t.forecast, t.outcome) / float64(all.N); t.breached() {
			all.Breaches++
		}
	}
	all.Rate, all.LossRatios = float64(all.Breaches)/float64(all.N), map[string]float64{}
	for name, sizes := range others {
		var own, other float64
		for _, t := range trials {
			if size := sizes[t.index]; maths.Finite(size) {
				own, other = own+quantileLoss(level, t.forecast, t.outcome), other+quantileLoss(level, size, t.outcome)
			}
		}
		if ratio := own / other; maths.Finite(ratio) {
			all.LossRatios[name] = ratio
		}
	}
	return all
}

// test makes the tests. Forecasts whose horizons overlap share their breaches, so all of them
// give the rate, but they count only as many as do not overlap.
func (s *Score) test(f *forecast, lengths []int) {
	var separate []bool
	var losses []float64
	next := 0
	for _, t := range s.trials {
		if t.index >= next {
			if separate, next = append(separate, t.breached()), t.index+1; lengths != nil {
				next = t.index + lengths[t.index]
			}
		}
		if f.expected != nil && f.expected[t.index] > 0 {
			losses = append(losses, t.outcome/float64(f.expected[t.index]))
		}
	}
	if s.Independent = len(separate); s.N == 0 {
		return
	}
	n := float64(s.Independent)
	s.Kupiec, s.Christoffersen = known(kupiec(s.Rate*n, n, s.Level)), known(christoffersen(separate))
	s.TrafficLight = trafficLight(s.Rate*n, n, s.Level)
	ratio, p := shortfall(losses, f.ShortfallLevel, n)
	s.ShortfallRatio, s.Shortfall = known(ratio), known(p)
}

func known(x float64) *float64 {
	if !maths.Finite(x) {
		return nil
	}
	return &x
}

// The verdicts that find no fault.
const holds, tooFew = "holds", "too few forecasts to judge"

// significance is the p-value below which a verdict reports a test.
const significance = 0.01

func (s *Score) verdict() string {
	const fewest = 3 // breaches that the level leads one to expect
	if float64(s.Independent)*s.Level < fewest {
		return tooFew
	}
	failed := func(p *float64) bool { return p != nil && *p < significance }
	var faults []string
	switch {
	case failed(s.Kupiec) && s.Rate > s.Level && s.band:
		faults = append(faults, fmt.Sprintf("too narrow: breached %.2g times as often as it should be", s.Rate/s.Level))
	case failed(s.Kupiec) && s.Rate > s.Level:
		faults = append(faults, fmt.Sprintf("too low: breached %.2g times as often as it should be", s.Rate/s.Level))
	case failed(s.Kupiec):
		faults = append(faults, fmt.Sprintf("cautious: breached %.2g times as often as it should be", s.Rate/s.Level))
	}
	if failed(s.Christoffersen) {
		faults = append(faults, "its breaches come in clusters")
	}
	if failed(s.Shortfall) {
		faults = append(faults, fmt.Sprintf("the worst losses are %.2f times its expected shortfall", *s.ShortfallRatio))
	}
	return cmp.Or(strings.Join(faults, "; "), holds)
}
