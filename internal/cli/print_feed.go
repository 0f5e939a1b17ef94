package cli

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

// replayWatch names the watch of a replay that has no config.
const replayWatch = "replay"

// messagePrinter writes estimates and alerts as they come.
type messagePrinter interface {
	estimate(*engine.Estimate) error
	alert(alerts.Alert) error
}

// jsonPrinter writes one message per line.
type jsonPrinter struct {
	w    io.Writer
	line []byte
}

func (p *jsonPrinter) estimate(e *engine.Estimate) error {
	p.line = append(e.AppendJSON(p.line[:0]), '\n')
	_, err := p.w.Write(p.line)
	return err
}

func (p *jsonPrinter) alert(a alerts.Alert) error { return json.NewEncoder(p.w).Encode(a) }

// feedPrinter writes a line per model and per alert, for people. Its cells are
// labelled, as a feed may mix watches, and its columns widen as they need to.
type feedPrinter struct {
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

func newFeedPrinter(w io.Writer) *feedPrinter {
	return &feedPrinter{
		w: w, lead: columns{0, 0, len("#999999"), len("ALERT")}, models: map[string]*feedModel{},
		told: map[toldWarning]bool{},
	}
}

func (p *feedPrinter) estimate(e *engine.Estimate) error {
	if err := p.warn(e); err != nil {
		return err
	}
	var b strings.Builder
	for i := range e.Models {
		f := &e.Models[i]
		b.WriteString(p.start(formatTime(e.Time), e.Watch, e.Series, e.Seq, f.Name))
		b.WriteString(p.parameters(e.Series, f))
		if i == 0 && e.Health != "" {
			b.WriteString("  health " + printable(e.Health))
		}
		if i == 0 && len(e.Warnings) > 0 {
			b.WriteString("  [" + printable(warningCodes(e)) + "]")
		}
		b.WriteString("\n")
	}
	_, err := io.WriteString(p.w, b.String())
	return err
}

func (p *feedPrinter) alert(a alerts.Alert) error {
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
	start := p.start(formatTime(a.Time), a.Watch, a.Series, a.Seq, label)
	_, err := io.WriteString(p.w, start+printable(rule+": "+a.Message)+"\n")
	return err
}

// start returns the cells that begin a line.
func (p *feedPrinter) start(at, watch, series string, seq int64, label string) string {
	if series = printable(series); watch != replayWatch {
		series = printable(watch) + "/" + series
	}
	cells := []string{at, series, "#" + strconv.FormatInt(seq, 10), printable(label)}
	p.lead.fit(cells)
	return p.lead.join(cells, "rlr")
}

// parameters lists a fit's values, with the interval of the first. An absent
// parameter keeps its column.
func (p *feedPrinter) parameters(series string, f *engine.ModelFit) string {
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
			cells[i] = printable(name) + " " + brief(param, i == 0)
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
		return printable(f.Status)
	}
	return printable(f.Status + ": " + f.Reason)
}

func brief(p engine.Param, withInterval bool) string {
	if withInterval && !(math.IsNaN(p.Lo) && math.IsNaN(p.Hi)) {
		return rounded(p.Value, p) + " (" + interval(p) + ")"
	}
	return rounded(p.Value, p)
}
