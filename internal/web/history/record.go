package history

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
)

// WarmingUp is the status of a series that has had no estimate.
const WarmingUp = "warming_up"

// Record is the past of one series.
type Record struct {
	Watch *Watch
	Name  string

	board  *Board
	series *engine.Series // for the engine's goroutine only
	seen   int64          // the index of the first sample that the track has not had
	// forecast is the same for the line of forecasts.
	forecast int64

	mu            sync.Mutex
	timed         bool
	track         Track
	status        string
	health, fault string
	warnings      []engine.Warning // of the latest estimate; replaced, never changed
	alerts        []alerts.Alert
	last          float64 // the last sample of the latest estimate
	epochs        []Epoch
	raised        int // alerts so far, kept or not
}

func newRecord(b *Board, w *Watch, s *engine.Series) *Record {
	return &Record{Watch: w, Name: s.Name(), board: b, series: s, timed: s.Timed(), track: newTrack(w, s.Name()), status: WarmingUp, last: math.NaN()}
}

// Resume takes up what the series found while nothing observed it, as before it was restored.
// It is for the engine's goroutine.
func (r *Record) Resume() {
	if e := r.series.Latest(); e != nil {
		r.estimate(e)
	}
	for _, a := range r.series.Firing(nil) {
		r.alert(a)
	}
}

// revise takes what the rules say of the latest estimate.
func (r *Record) revise(e *engine.Estimate) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e.Health != r.health {
		r.noteBaselines(e)
	}
	r.health, r.fault = e.Health, e.Fault
	if !slices.Equal(r.warnings, e.Warnings) {
		r.warnings = slices.Clone(e.Warnings)
	}
}

// limits gives three quarters of the series' share to its track, and the rest to its alerts.
func (r *Record) limits() (track limits, alerts int) {
	share := int(r.board.share.Load())
	marks := min(max(share*3/4/r.track.markBytes(), minMarks), maxMarks)
	buckets := max(bucketsPerMark*marks, r.board.buckets/max(int(r.board.count.Load()), 1))
	return limits{marks, r.board.stride, buckets}, min(max(share/4/alertBytes, 1), maxAlerts)
}

func (r *Record) limit() {
	r.mu.Lock()
	defer r.mu.Unlock()
	l, n := r.limits()
	r.track.limit(l)
	if len(r.alerts) > n {
		r.alerts = slices.Clone(latest(r.alerts, n))
	}
}

func (r *Record) estimate(e *engine.Estimate) {
	r.revise(e)
	window := r.series.Window()
	fresh := window.Range()
	fresh.From = min(max(fresh.From, r.seen), fresh.To)
	r.seen = fresh.To

	r.mu.Lock()
	defer r.mu.Unlock()
	l, _ := r.limits()
	if values := window.Values(fresh); len(values) > 0 {
		r.last = values[len(values)-1]
	}
	r.track.add(e, r.Watch.Specs, l)
	r.track.Data.Add(window, fresh, ClockOffset(window, e), l.buckets)
	r.takeForecasts(l.buckets)
	if len(r.Watch.Specs) == 0 {
		r.status = "ok"
	} else if fit := e.Model(r.Watch.Specs[r.Watch.Lead].Name); fit != nil && fit.Status != "" {
		r.status = fit.Status
	}
}

func (r *Record) alert(a alerts.Alert) {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, n := r.limits()
	if !hasAlert(r.alerts, a) {
		r.alerts = append(slices.Delete(r.alerts, 0, max(len(r.alerts)-n+1, 0)), a)
		r.raised++
	}
	if !r.board.shared && a.State != alerts.Event {
		r.board.incidents.Apply(a)
	}
}

// recall merges in the alerts of an earlier run, which were the last of so many,
// as far as the series has got. It is for the engine's goroutine.
func (r *Record) recall(past []alerts.Alert, raised int) {
	if len(past) == 0 {
		return
	}
	reached := r.series.Window().Range().To
	r.mu.Lock()
	defer r.mu.Unlock()
	var merged []alerts.Alert
	for _, a := range past {
		if a.Seq > reached {
			raised--
		} else {
			merged = append(merged, a)
		}
	}
	for _, a := range r.alerts {
		if !hasAlert(merged, a) {
			merged = append(merged, a)
		}
	}
	slices.SortStableFunc(merged, func(a, b alerts.Alert) int { return cmp.Compare(a.Seq, b.Seq) })
	_, n := r.limits()
	r.alerts, r.raised = slices.Clone(latest(merged, n)), max(raised, r.raised, len(merged))
}

// Summary is where a series stands.
type Summary struct {
	*Record
	Mark          // of the latest estimate; zero if there is none
	Timed         bool
	Status        string // of the lead model, or WarmingUp
	Health, Fault string
	Attention     Attention
	Cause         *alerts.Alert // of that attention, unless it is the input
	Warnings      []engine.Warning
	Alpha, Scale  Cell
	Last          float64 // the latest sample, or NaN
	// Raised counts the alerts so far, and Firing the open incidents.
	Raised, Firing int
	// AlertTime is that of the latest alert in Unix seconds, or its seq without times.
	AlertTime float64
}

// Summary is cheap enough to take of every series.
func (r *Record) Summary() Summary {
	r.mu.Lock()
	defer r.mu.Unlock()
	open := r.board.incidents.Firing(r.Watch.Name, r.Name)
	unknown := Cell{Value: math.NaN()}
	s := Summary{
		Record: r, Timed: r.timed, Status: r.status, Health: r.health, Fault: r.fault, Warnings: r.warnings, Alpha: unknown, Scale: unknown,
		Last: r.last, Raised: r.raised, Firing: len(open), AlertTime: math.NaN(),
	}
	if last := len(r.track.Marks) - 1; last >= 0 {
		if s.Mark = r.track.Marks[last]; r.Watch.Alpha >= 0 {
			s.Alpha, s.Scale = r.track.Cell(last, r.Watch.Alpha), r.track.Cell(last, r.Watch.Scale)
		}
	}
	s.Attention, s.Cause = r.attention(s.Mark, open)
	for _, a := range latest(r.alerts, 1) {
		if s.AlertTime = float64(a.Seq); !a.Time.IsZero() {
			s.AlertTime = float64(a.Time.UnixMicro()) / 1e6
		}
	}
	return s
}

// Track returns a copy of the past estimates.
func (r *Record) Track() Track {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.track.clone()
}

// Latest returns the latest value of a parameter such as "level.rms", which is NaN if
// there is none, and its unit.
func (r *Record) Latest(name string) (float64, model.Unit) {
	r.mu.Lock()
	defer r.mu.Unlock()
	modelName, param, _ := strings.Cut(name, ".")
	column := 0
	for _, spec := range r.Watch.Specs {
		for _, p := range spec.Params {
			if spec.Name == modelName && p.Name == param && len(r.track.Marks) > 0 {
				return r.track.Cell(len(r.track.Marks)-1, column).Value, p.Unit
			}
			column++
		}
	}
	return math.NaN(), model.Pure
}

// Alphas returns up to n of the past tail indices, evenly spaced and ending with the latest.
func (r *Record) Alphas(n int) []float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	marks := len(r.track.Marks)
	if r.Watch.Alpha < 0 {
		return nil
	}
	values := make([]float64, min(n, marks))
	for i := range values {
		values[i] = r.track.Cell((i+1)*marks/len(values)-1, r.Watch.Alpha).Value
	}
	return values
}

// Alerts returns up to n of the series' latest alerts, the newest first.
func (r *Record) Alerts(n int) []alerts.Alert {
	r.mu.Lock()
	defer r.mu.Unlock()
	return newestFirst(latest(r.alerts, n))
}
