package engine

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/internal/base/glob"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/maths"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/internal/transform"
	"github.com/ouwatch/ouwatch/rolling"
)

// plan is a valid Config with its defaults, and what follows from it.
type plan struct {
	Config
	chain      *transform.Chain
	models     []plannedModel
	params     map[string]paramPlace // by names such as "stable.alpha"
	paramNames []string              // the same names, in the order of the models
	rules      *alerts.Rules
	companion  string // the field that its own keys name

	refitHops  int64 // Refit, in hops
	forecaster int   // the index of the first model that forecasts, or −1
	moves      bool  // a rule judges prices inside their bars
	calendar   *market.Calendar

	derived []*derived.Spec
	specs   map[string]*derived.Spec // the same, by name
	feeder  *derived.Spec            // the one that makes the bars of all the others, or nil
	gains   map[string]*plan         // of the derived series that take no transform
	legs    map[string][]legOf       // by the legs' names

	overrides []override // only in a watch's own plan
}

// override is the plan of the series that match a pattern.
type override struct {
	match glob.Pattern
	plan  *plan
}

// lookUp returns the plan of a series, from that of its watch.
func (p *plan) lookUp(series string) *plan {
	if own := p.gains[series]; own != nil {
		return own
	}
	for _, o := range p.overrides {
		if o.match.Match(series) {
			return o.plan
		}
	}
	return p
}

type plannedModel struct {
	*model.Spec
	options model.Options
	every   int64
}

// These are no parameters, but rules can read them like one.
const misfit, tick = "misfit", "tick"

type paramPlace struct {
	model int
	name  string
}

// timedKey returns a key whose setting needs samples with times, or "".
func (p *plan) timedKey() string {
	switch {
	case p.Bar > 0:
		return "bar"
	case p.MaxGap > 0:
		return "max_gap"
	case p.Window.Duration > 0:
		return "window"
	case p.Hop.Duration > 0:
		return "hop"
	case p.Horizon.Duration > 0:
		return "horizon"
	case p.chain.HighestHz > 0:
		return "transform"
	}
	return ""
}

func (c Config) plan() (*plan, error) {
	p := &plan{Config: c.WithDefaults(), params: map[string]paramPlace{}}
	for _, check := range []func() error{p.checkSigns, p.checkIntake, p.checkWindow, p.checkUnits, p.checkKeys, p.checkCompanion, p.planDerived, p.findModels, p.planInference} {
		if err := check(); err != nil {
			return nil, err
		}
	}
	if err := p.Dependence.Validate(); err != nil {
		return nil, err
	}
	for i, m := range p.models {
		p.params[m.Name+"."+tick] = paramPlace{i, tick}
		for _, param := range append(slices.Clip(m.Params), model.Param{Name: misfit}) {
			name := m.Name + "." + param.Name
			p.paramNames, p.params[name] = append(p.paramNames, name), paramPlace{i, param.Name}
		}
	}
	return p, cmp.Or(p.planRules(), p.planOverrides())
}

func (p *plan) planRules() (err error) {
	w := alerts.Watch{
		Name: p.Name, Params: p.paramNames, Zone: p.Zone, Transform: p.Transform, RunningAbove: p.RunningAbove, Unit: p.Unit, Keys: p.Keys,
	}
	for _, spec := range p.derived {
		if spec.Spread {
			w.Pairs, w.LogPairs = append(w.Pairs, spec.Name), spec.Logarithmic
		}
	}
	if p.rules, err = w.Rules(p.Alerts); err == nil {
		p.moves = p.rules.ObservesMoves() && !p.once
	}
	return err
}

func (p *plan) planOverrides() error {
	for i, series := range p.Series {
		match, badPattern := glob.Compile(series.Match)
		own, err := p.inherit(series.Config).plan()
		if err = cmp.Or(badPattern, err); err != nil {
			return fmt.Errorf("series %d, match = %q: %w", i+1, series.Match, err)
		}
		if p.feeder != nil && (own.Bar != p.Bar || own.Transform != p.Transform) {
			return fmt.Errorf("series %d, match = %q: every series gets its bars from %s, so bar and transform cannot differ", i+1, series.Match, p.feeder.Name)
		}
		p.overrides = append(p.overrides, override{match, own})
	}
	return p.planGains()
}

// planGains gives a plan without transforms to each derived series that is made of changes.
func (p *plan) planGains() error {
	gains := map[string]*plan{}
	for _, spec := range p.derived {
		if !spec.Gains {
			continue
		}
		own := *p.lookUp(spec.Name)
		own.Config, own.chain = own.forGains(), new(transform.Chain)
		if err := own.planRules(); err != nil {
			return fmt.Errorf("%s: %w", spec.Name, err)
		}
		gains[spec.Name] = &own
	}
	p.gains = gains
	return nil
}

func (c Config) forGains() Config {
	c.Transform, c.Tick, c.Unit = rolling.None, new(0.0), ""
	return c
}

func (p *plan) checkKeys() error {
	known := Keys()
	for _, name := range slices.Sorted(maps.Keys(p.Keys)) {
		if !slices.ContainsFunc(known, func(k Key) bool { return k.Name == name }) {
			return fmt.Errorf("unknown key %q: remove it", name)
		}
	}
	return nil
}

func (p *plan) checkSigns() error {
	for _, field := range []struct {
		key      string
		value    any
		negative bool
	}{
		{"bar", p.Bar, p.Bar < 0},
		{"max_gap", p.MaxGap, p.MaxGap < 0},
		{"grace", p.Grace, p.Grace < 0},
		{"window", p.Window.Samples, p.Window.Samples < 0},
		{"window", p.Window.Duration, p.Window.Duration < 0},
		{"hop", p.Hop.Samples, p.Hop.Samples < 0},
		{"hop", p.Hop.Duration, p.Hop.Duration < 0},
		{"refit", p.Refit, p.Refit < 0},
		{"horizon", p.Horizon.Samples, p.Horizon.Samples < 0},
		{"horizon", p.Horizon.Duration, p.Horizon.Duration < 0},
		{"every", p.Every, p.Every < 0},
		{"max_series", p.MaxSeries, p.MaxSeries < 0},
		{"max_name_length", p.MaxNameLength, p.MaxNameLength < 0},
		{"max_window", p.MaxWindow, p.MaxWindow < 0},
		{"idle_expiry", p.IdleExpiry, p.IdleExpiry < 0},
		{"min_samples", p.MinSamples, p.MinSamples < 0},
	} {
		if field.negative {
			return fmt.Errorf("%s = %v is negative: make it positive, or leave it out", field.key, field.value)
		}
	}
	return nil
}

func (p *plan) checkIntake() (err error) {
	if p.chain, err = transform.Parse(string(p.Transform)); err != nil {
		return err
	}
	p.Transform = rolling.Transform(p.chain.String())
	if p.Rate > 0 && p.chain.HighestHz > p.Rate/2 {
		return fmt.Errorf("transform = %q reaches %g Hz, but %g samples a second hold nothing above half that rate: keep the band below %g Hz",
			p.Transform, p.chain.HighestHz, p.Rate, p.Rate/2)
	}
	if p.Calendar != "" {
		if p.calendar, err = market.ParseCalendar(p.Calendar, p.Zone); err != nil {
			return fmt.Errorf("calendar: %w", err)
		}
	}
	if p.BarOffset != nil && p.Bar == 0 {
		return errors.New(`bar_offset moves the start of bars, and there are none: add bar, as in bar = "1d"`)
	}
	if p.MaxGap > 0 && p.MaxGap < p.Bar {
		return fmt.Errorf("max_gap = %v is shorter than bar = %v, so every bar would follow a gap: raise max_gap", p.MaxGap, p.Bar)
	}
	return nil
}

func (p *plan) checkWindow() error {
	switch w, h := p.Window, p.Hop; {
	case w.Samples > 0 && w.Duration > 0:
		return fmt.Errorf("window is both %d samples and %v: keep one", w.Samples, w.Duration)
	case h.Samples > 0 && h.Duration > 0:
		return fmt.Errorf("hop is both %d samples and %v: keep one", h.Samples, h.Duration)
	case p.Horizon.Auto || p.Horizon.Samples > 0 && p.Horizon.Duration > 0:
		return errors.New(`horizon must be either a number of samples or a duration, such as "1h"`)
	case w.Samples > p.MaxWindow:
		return fmt.Errorf("window = %d exceeds max_window = %d: shrink the window or raise the limit", w.Samples, p.MaxWindow)
	case w.Samples == 1:
		return errors.New("window = 1 is too small for any estimate: use some hundreds of samples or more")
	case w.Duration > 0 && w.Duration <= p.Bar:
		return fmt.Errorf("window = %v holds only one bar of %v: enlarge the window or shorten the bar", w.Duration, p.Bar)
	case p.MinSamples > p.capacity():
		return fmt.Errorf("min_samples = %d exceeds the %d samples that the window holds, so no fit would run: "+
			"lower it or enlarge the window", p.MinSamples, p.capacity())
	}
	return nil
}

func (p *plan) checkUnits() error {
	if !maths.Finite(p.DT) || p.DT < 0 {
		return fmt.Errorf("dt = %g is not a length of time: make it a positive number, or leave it out", p.DT)
	}
	if !maths.Finite(p.RunningAbove) || p.RunningAbove < 0 {
		return fmt.Errorf("running_above = %g is not a level: make it a positive RMS, or leave it out", p.RunningAbove)
	}
	if p.Tick != nil && (!maths.Finite(*p.Tick) || *p.Tick < 0) {
		return fmt.Errorf("tick = %g is not a step: make it positive, 0 for none, or leave it out to detect it", *p.Tick)
	}
	return nil
}

func (p *plan) findModels() error {
	find := p.findModel
	if find == nil {
		find = registry.Find
	}
	if p.refitHops, p.forecaster = 1, -1; p.Refit > 0 && p.Hop.Samples > 0 {
		p.refitHops = int64((p.Refit-1)/p.Hop.Samples + 1)
	}
	var methods []string
	for i, name := range p.Models {
		spec, err := find(name)
		if err != nil {
			return fmt.Errorf("models: %w", err)
		}
		if slices.Contains(p.Models[:i], name) {
			return fmt.Errorf("models holds %q twice: remove one", name)
		}
		options := model.Options{FLOCB: p.Dependence.B, Zone: p.Zone, Unit: p.Unit, Keys: p.Keys, Horizon: p.Horizon}
		for j, method := range slices.Concat(spec.Methods, spec.OneOff) {
			if j == 0 || method == p.Method {
				options.Method = method
			}
			if !slices.Contains(methods, method) {
				methods = append(methods, method)
			}
		}
		if spec.CheckKeys != nil {
			if err := spec.CheckKeys(options); err != nil {
				return err
			}
		}
		every := cmp.Or(p.Every, max(spec.Every, int(p.refitHops)))
		if spec.HasBand() && p.Horizon != (rolling.Extent{}) { // a forecast is from the latest sample
			every = cmp.Or(p.Every, 1)
		}
		if spec.Forecasts {
			if every = 1; p.forecaster < 0 {
				p.forecaster = i
			}
		}
		p.models = append(p.models, plannedModel{spec, options, int64(every)})
	}
	if p.Method != "" && !slices.Contains(methods, p.Method) {
		return fmt.Errorf("method = %q applies to none of the models (%s): choose from %s",
			p.Method, strings.Join(p.Models, ", "), strings.Join(methods, ", "))
	}
	return nil
}

// For returns the settings that a series gets: those of the first of c.Series that
// matches its name, or else c. The index is that of the match, or −1.
func (c Config) For(series string) (own Config, index int) {
	own, index = c, slices.IndexFunc(c.Series, func(s SeriesConfig) bool {
		match, err := glob.Compile(s.Match)
		return err == nil && match.Match(series)
	})
	if index >= 0 {
		own = c.inherit(c.Series[index].Config)
	}
	if strings.HasPrefix(series, "~") { // which spares most names the plan
		if p, err := c.plan(); err == nil && p.gains[series] != nil {
			own = own.forGains()
		}
	}
	return own, index
}

// inherit gives a series' settings those of c that concern the whole watch.
func (c Config) inherit(own Config) Config {
	own.Name, own.Pairs, own.Takes, own.Series, own.once, own.findModel = c.Name, c.Pairs, c.Takes, nil, c.once, c.findModel
	own.Keys = maps.Clone(own.Keys)
	for _, key := range Keys() {
		if value, set := c.Keys[key.Name]; set && key.WholeWatch {
			own.Keys = withKey(own.Keys, key.Name, value)
		}
	}
	own.MaxSeries, own.SeriesCount, own.MaxNameLength, own.IdleExpiry = c.MaxSeries, c.SeriesCount, c.MaxNameLength, c.IdleExpiry
	return own
}

func withKey(keys map[string]any, name string, value any) map[string]any {
	if keys == nil {
		keys = map[string]any{}
	}
	keys[name] = value
	return keys
}
