package output

import (
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model/registry"
)

// ReplayWatch names the watch of a replay that has no config.
const ReplayWatch = "replay"

// Printer writes estimates and alerts as they come.
type Printer interface {
	Estimate(*engine.Estimate) error
	Alert(alerts.Alert) error
}

// jsonPrinter writes one message per line.
type jsonPrinter struct {
	w    io.Writer
	line []byte
}

// NewJSON returns a printer of one JSON message per line.
func NewJSON(w io.Writer) Printer { return &jsonPrinter{w: w} }

func (p *jsonPrinter) Estimate(e *engine.Estimate) error {
	p.line = append(e.AppendJSON(p.line[:0]), '\n')
	_, err := p.w.Write(p.line)
	return err
}

func (p *jsonPrinter) Alert(a alerts.Alert) error { return json.NewEncoder(p.w).Encode(a) }

// Feed writes a line per model and per alert, for people. Its cells are
// labelled, as a feed may mix watches, and its columns widen as they need to.
type Feed struct {
	w      io.Writer
	lead   columns
	models map[string]*feedModel // by name; "" for those unknown to this build
	told   map[toldWarning]bool
}

// feedModel is what the printer remembers of a model's lines.
type feedModel struct {
	columns
	series, status string // of the last one
}

// NewFeed returns a printer for people.
func NewFeed(w io.Writer) *Feed {
	return &Feed{
		w: w, lead: columns{0, 0, len("#999999"), len("ALERT")}, models: map[string]*feedModel{},
		told: map[toldWarning]bool{},
	}
}

func (p *Feed) Estimate(e *engine.Estimate) error {
	if err := p.warn(e); err != nil {
		return err
	}
	var b strings.Builder
	for i := range e.Models {
		f := &e.Models[i]
		b.WriteString(p.start(FormatTime(e.Time), e.Watch, e.Series, e.Seq, f.Name))
		b.WriteString(p.parameters(e.Series, f))
		for _, word := range [...][2]string{{"health", e.Health}, {"fault", e.Fault}, {"zone", e.Zone}} {
			if i == 0 && word[1] != "" {
				b.WriteString("  " + word[0] + " " + Printable(word[1]))
			}
		}
		if i == 0 && len(e.Warnings) > 0 {
			b.WriteString("  [" + Printable(warningCodes(e)) + "]")
		}
		b.WriteString("\n")
	}
	_, err := io.WriteString(p.w, b.String())
	return err
}

func (p *Feed) Alert(a alerts.Alert) error {
	label, rule := "ALERT", a.Rule
	switch {
	case a.State == alerts.Resolved:
		label = "CLEAR"
	case a.Severity == alerts.Info:
		label = "INFO"
	case a.Severity == alerts.Critical:
		rule += ", critical"
	}
	if a.Historical {
		a.Message += " (historical)"
	}
	start := p.start(FormatTime(a.Time), a.Watch, a.Series, a.Seq, label)
	_, err := io.WriteString(p.w, start+Printable(rule+": "+a.Message)+"\n")
	return err
}

// start returns the cells that begin a line.
func (p *Feed) start(at, watch, series string, seq int64, label string) string {
	if series = Printable(series); watch != ReplayWatch {
		series = Printable(watch) + "/" + series
	}
	cells := []string{at, series, "#" + strconv.FormatInt(seq, 10), Printable(label)}
	p.lead.fit(cells)
	return p.lead.join(cells, "rlr")
}

// parameters lists a fit's values, with the interval of the first. An absent
// parameter keeps its column.
func (p *Feed) parameters(series string, f *engine.ModelFit) string {
	var names []string
	key := ""
	if spec, err := registry.Find(f.Name); err == nil {
		key = f.Name
		for _, param := range spec.Params {
			names = append(names, param.Name)
		}
	} else {
		for _, param := range f.Params {
			names = append(names, param.Name)
		}
	}
	cells := make([]string, len(names))
	for i, name := range names {
		if param, ok := f.Param(name); ok {
			cells[i] = Printable(name) + " " + Brief(param, i == 0)
		}
	}
	if p.models[key] == nil {
		p.models[key] = new(feedModel)
	}
	m := p.models[key]
	m.fit(cells)
	return strings.TrimSpace(m.join(cells, "") + m.trouble(series, f))
}

// trouble returns a status other than ok, with its reason unless it goes on from
// the line before.
func (m *feedModel) trouble(series string, f *engine.ModelFit) string {
	repeated := m.series == series && m.status == f.Status
	m.series, m.status = series, f.Status
	switch {
	case f.Status == "ok":
		return ""
	case repeated:
		return Printable(f.Status)
	}
	return Printable(f.Status + ": " + f.Reason)
}

func Brief(p engine.Param, withInterval bool) string {
	if withInterval && !(math.IsNaN(p.Lo) && math.IsNaN(p.Hi)) {
		return rounded(p.Value, p) + " (" + interval(p) + ")"
	}
	return rounded(p.Value, p)
}
