package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine/internal/record"
	"github.com/ouwatch/ouwatch/engine/internal/schedule"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

// The errors of [Engine.Restore].
var (
	ErrNewerSnapshot   = record.ErrNewer
	ErrDamagedSnapshot = record.ErrDamaged
)

// savedSeries is the body of a record.
type savedSeries struct {
	Name  []byte `cbor:"Name"` // a publisher's, so not always UTF-8
	Timed bool   `cbor:"Timed"`

	// The config under which the state was made.
	Transform rolling.Transform `cbor:"Transform"`
	Bar       time.Duration     `cbor:"Bar"`
	Size      rolling.Extent    `cbor:"Size"`
	Hop       rolling.Extent    `cbor:"Hop"`
	DT        float64           `cbor:"DT"`
	Tick      *float64          `cbor:"Tick"`
	Gain      float64           `cbor:"Gain,omitempty"`
	Formula   string            `cbor:"Spread,omitempty"` // of a derived series

	Intake   []byte         `cbor:"Intake"`
	Source   []byte         `cbor:"Legs,omitempty"`
	Window   []byte         `cbor:"Window"`
	Monitor  []byte         `cbor:"Monitor"`
	Progress progress       `cbor:"Marks"`
	Heard    bool           `cbor:"Heard"`
	Silence  time.Duration  `cbor:"Silence"`
	Latest   *savedEstimate `cbor:"Latest"` // nil before the first hop
}

type savedEstimate struct {
	Seq        int64                    `cbor:"Seq"`
	Time       int64                    `cbor:"Time"`
	N          int                      `cbor:"N"`
	Models     []savedModel             `cbor:"Models"`
	Dependence []byte                   `cbor:"Dependence"`
	Values     rolling.DependenceValues `cbor:"Values"`
	Warnings   []Warning                `cbor:"Warnings"`
	Health     string                   `cbor:"Health"`
	Cross      rolling.DependenceValues `cbor:"Cross"`
}

type savedModel struct {
	Fit    ModelFit     `cbor:"Fit"`
	Method string       `cbor:"Method"`
	FLOCB  float64      `cbor:"FLOCB"`
	State  []byte       `cbor:"State"`
	Review []byte       `cbor:"Review,omitempty"`
	Labels model.Labels `cbor:"Labels,omitzero"`
}

// Snapshot appends the state of every series to dst. Snapshots of engines and of
// single series have one format, and can be joined end to end.
func (e *Engine) Snapshot(dst []byte) ([]byte, error) {
	for _, s := range e.series {
		var err error
		if dst, err = s.Snapshot(dst); err != nil {
			return dst, err
		}
	}
	return dst, nil
}

// Snapshot appends the state of this series to dst, for [Engine.Restore].
func (s *Series) Snapshot(dst []byte) ([]byte, error) {
	saved, err := s.save()
	if err == nil {
		dst, err = record.Append(dst, saved)
	}
	if err != nil {
		return dst, fmt.Errorf("saving series %q: %w", s.name, err)
	}
	return dst, nil
}

func (s *Series) save() (*savedSeries, error) {
	var errs []error
	part := func(data []byte, err error) []byte {
		if err != nil {
			errs = append(errs, err)
		}
		return data
	}
	p := s.plan
	saved := &savedSeries{
		Name: []byte(s.name), Timed: s.timed,
		Transform: p.Transform, Bar: p.Bar, Size: p.Window, Hop: p.Hop, DT: p.DT, Tick: p.Tick,
		Intake: part(s.intake.Save()), Window: part(s.window.Save()), Monitor: part(s.monitor.Save()),
		Formula: p.formulaOf(s.name), Gain: p.Gain,
		Progress: s.progress, Heard: s.heard, Silence: s.silence,
	}
	if s.source != nil {
		saved.Source = part(s.source.Save())
	}
	if s.latest != nil {
		latest := s.latest.Clone()
		saved.Latest = &savedEstimate{Seq: latest.Seq, N: latest.N, Dependence: part(s.dependence.Save()), Values: latest.Dependence}
		saved.Latest.Cross = latest.Cross
		saved.Latest.Warnings, saved.Latest.Health = latest.Warnings, latest.Health
		if s.timed {
			saved.Latest.Time = latest.Time.UnixNano()
		}
		for i, m := range p.models {
			saved.Latest.Models = append(saved.Latest.Models,
				savedModel{latest.Models[i], m.options.Method, m.options.FLOCB, part(s.estimators[i].Save()), part(s.saveReview(i)), s.labels[i]})
		}
	}
	return saved, errors.Join(errs...)
}

// Restore adds the series of a snapshot, in place of any with the same names.
// If keep is not nil it chooses which, so that one snapshot can be spread over
// several engines. Restored series count towards MaxSeries, but are not refused.
//
// Under the config that made the snapshot, the engine goes on exactly as if it
// had never stopped. Under another it keeps what still applies, and reset
// describes the rest, each thing once. After an error the engine is unchanged.
func (e *Engine) Restore(snapshot []byte, keep func(series string) bool) (reset []string, err error) {
	var restored []*Series
	var resolved []alerts.Alert
	for len(snapshot) > 0 {
		var saved *savedSeries
		if saved, snapshot, err = record.Read[savedSeries](snapshot); err != nil {
			return nil, err
		}
		if keep != nil && !keep(string(saved.Name)) {
			continue
		}
		s, notes, err := e.plan.lookUp(string(saved.Name)).restore(saved, &resolved)
		if err != nil {
			return nil, fmt.Errorf("%w: series %q: %w", ErrDamagedSnapshot, saved.Name, err)
		}
		restored = append(restored, s)
		for _, note := range notes {
			if !slices.Contains(reset, note) {
				reset = append(reset, note)
			}
		}
	}
	for _, s := range restored {
		if old := e.byName[s.name]; old != nil {
			e.remove(old)
		}
		e.plan.SeriesCount.n.Add(1)
		e.add(s)
	}
	e.raise(resolved)
	e.restored = true
	return reset, nil
}

// restore is load for any config. If the saved samples no longer apply, the
// series starts again, and the ends of its incidents are appended to resolved.
func (p *plan) restore(saved *savedSeries, resolved *[]alerts.Alert) (*Series, []string, error) {
	var change string
	switch {
	case saved.Transform != p.Transform:
		change = fmt.Sprintf("transform changed from %s to %s", saved.Transform, p.Transform)
	case cmp.Or(saved.Gain, 1) != cmp.Or(p.Gain, 1):
		change = "gain changed"
	case saved.Bar != p.Bar:
		change = fmt.Sprintf("bar changed from %v to %v", saved.Bar, p.Bar)
	case saved.Formula != p.formulaOf(string(saved.Name)):
		change = "the formula of a derived series changed"
	case !saved.Timed && p.timedKey() != "":
		change = p.timedKey() + " now needs times"
	default:
		return p.load(saved)
	}
	name := string(saved.Name)
	old := p.rules.NewMonitor(name, saved.Timed)
	if _, err := old.Load(saved.Monitor); err != nil {
		return nil, nil, err
	}
	*resolved = old.Retire(*resolved)
	return p.newSeries(name, saved.Timed || p.timedKey() != ""), []string{"windows, models and alerts, as " + change}, nil
}

// load returns a saved series whose samples still apply.
func (p *plan) load(saved *savedSeries) (s *Series, reset []string, err error) {
	s = p.newSeries(string(saved.Name), saved.Timed)
	s.progress, s.heard, s.silence = saved.Progress, saved.Heard, saved.Silence
	rules, err := s.monitor.Load(saved.Monitor)
	if err = errors.Join(err, s.intake.Load(saved.Intake), s.window.Load(saved.Window), s.progress.Checks.Rows.Check()); err != nil {
		return nil, nil, err
	}
	if s.source != nil {
		if err := s.source.Load(saved.Source); err != nil {
			return nil, nil, err
		}
	}
	s.progress.Review = nil
	for _, rule := range rules {
		reset = append(reset, "rule "+rule)
	}
	if now := s.window.Range(); saved.Hop != p.Hop && now.Len() > 0 {
		s.progress.AutoHop = schedule.Auto{Hopped: now.To}
		if p.Hop.Duration > 0 {
			s.entersInterval(s.window.Times(rolling.Range{From: now.To - 1, To: now.To})[0])
		}
	}
	if p.Tick == nil {
		s.progress.Prices = 0
	}
	if saved.Latest == nil {
		return s, reset, nil
	}
	models, err := s.loadEstimate(saved)
	return s, append(reset, models...), err
}

func (s *Series) loadEstimate(saved *savedSeries) (reset []string, err error) {
	s.prepare()
	from, to := saved.Latest, s.latest
	to.Seq, to.N, to.Dependence = from.Seq, from.N, from.Values
	to.Cross = from.Cross
	to.Warnings, to.Health = from.Warnings, from.Health
	if s.timed {
		to.Time = time.Unix(0, from.Time).UTC()
	}
	for i, m := range s.plan.models {
		at := slices.IndexFunc(from.Models, func(old savedModel) bool { return old.Fit.Name == m.Name })
		if at < 0 {
			reset = append(reset, "model "+m.Name+" (new)")
			continue
		}
		old := from.Models[at]
		if key := s.plan.changedKey(saved, old, m); key != "" {
			reset = append(reset, fmt.Sprintf("model %s, as %s changed", m.Name, key))
			continue
		}
		if old.Review == nil {
			old.Review = saved.Progress.Review
		}
		if err := errors.Join(s.estimators[i].Load(old.State), s.loadReview(i, old.Review)); err != nil {
			return nil, fmt.Errorf("model %s: %w", m.Name, err)
		}
		to.Models[i], s.labels[i] = old.Fit, old.Labels
	}
	s.addLabels()
	to.Fault = cmp.Or(s.monitor.Advice().Fault, to.Fault)
	for _, old := range from.Models {
		if !slices.Contains(s.plan.Models, old.Fit.Name) {
			reset = append(reset, "model "+old.Fit.Name+" (removed)")
		}
	}
	return reset, s.dependence.Load(from.Dependence)
}

// changedKey returns a key whose change voids a model's state, or "". The model
// then starts afresh from the window at the next hop.
func (p *plan) changedKey(saved *savedSeries, old savedModel, m plannedModel) string {
	switch {
	case saved.Size != p.Window:
		return "window"
	case saved.DT != p.DT:
		return "dt"
	case (saved.Tick == nil) != (p.Tick == nil), p.Tick != nil && *saved.Tick != *p.Tick:
		return "tick"
	case old.Method != m.options.Method:
		return "method"
	case old.FLOCB != m.options.FLOCB:
		return "FLOC's exponent b"
	}
	return ""
}

func (f *fits) saveReview(i int) ([]byte, error) {
	if f.reviews[i] == nil {
		return nil, nil
	}
	return cbor.Marshal(f.reviews[i])
}

func (f *fits) loadReview(i int, state []byte) error {
	if f.reviews[i] == nil || state == nil {
		return nil
	}
	return cbor.Unmarshal(state, f.reviews[i])
}
