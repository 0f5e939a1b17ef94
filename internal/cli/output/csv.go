package output

import (
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/rolling"
)

// CSV writes a row per estimate. A table has no place for alerts or
// the text of warnings, so they go to another printer.
type CSV struct {
	*Feed
	w       *csv.Writer
	columns []csvColumn
	row     []string
}

type csvColumn struct {
	name string
	cell func(*engine.Estimate) string
}

// NewCSV writes the header, which follows from the config alone.
func NewCSV(w io.Writer, cfg engine.Config, forAlerts *Feed) (*CSV, error) {
	p := &CSV{Feed: forAlerts, w: csv.NewWriter(w), columns: []csvColumn{
		{"watch", func(e *engine.Estimate) string { return TextCell(e.Watch) }},
		{"series", func(e *engine.Estimate) string { return TextCell(e.Series) }},
		{"seq", func(e *engine.Estimate) string { return strconv.FormatInt(e.Seq, 10) }},
		{"time", func(e *engine.Estimate) string { return timeCell(e.Time) }},
		{"n", func(e *engine.Estimate) string { return strconv.Itoa(e.N) }},
	}}
	cfg = cfg.WithDefaults()
	models, rules := slices.Clone(cfg.Models), slices.Clone(cfg.Alerts)
	for _, table := range cfg.Series {
		models, rules = append(models, table.Config.WithDefaults().Models...), append(rules, table.Config.Alerts...)
	}
	for i, name := range models {
		if slices.Contains(models[:i], name) {
			continue
		}
		if err := p.addModel(name); err != nil {
			return nil, err
		}
	}
	p.addDependence(cfg.Dependence)
	if len(cfg.Pairs) > 0 {
		p.addCross(cfg.Dependence.Lags)
	}
	if slices.ContainsFunc(rules, alerts.Rule.JudgesHealth) {
		p.add("health", func(e *engine.Estimate) string { return e.Health })
	}
	p.add("warnings", warningCodes)
	if slices.ContainsFunc(rules, alerts.Rule.JudgesHealth) {
		p.add("fault", func(e *engine.Estimate) string { return e.Fault })
	}
	return p, p.write(func(c csvColumn) string { return c.name })
}

func (p *CSV) add(name string, cell func(*engine.Estimate) string) {
	p.columns = append(p.columns, csvColumn{name, cell})
}

func (p *CSV) addModel(name string) error {
	spec, err := registry.Find(name)
	if err != nil {
		return err
	}
	p.add(name+".status", func(e *engine.Estimate) string { return cmp.Or(e.Model(name), new(engine.ModelFit)).Status })
	for _, param := range spec.Params {
		for i, suffix := range []string{"", ".se", ".lo", ".hi"} {
			p.add(name+"."+param.Name+suffix, func(e *engine.Estimate) string {
				if v, ok := e.Model(name).Param(param.Name); ok {
					return NumberCell([]float64{v.Value, v.SE, v.Lo, v.Hi}, i)
				}
				return ""
			})
		}
	}
	p.add(name+".tick", func(e *engine.Estimate) string { return positiveCell(e.Model(name).Tick) })
	p.add(name+".misfit", func(e *engine.Estimate) string { return positiveCell(e.Model(name).Misfit) })
	p.add(name+".reason", func(e *engine.Estimate) string { return TextCell(e.Model(name).Reason) })
	return nil
}

func (p *CSV) addDependence(d rolling.DependenceConfig) {
	for i, m := range lagMeasures(new(rolling.DependenceValues)) {
		if !slices.Contains(d.Measures, m.name) {
			continue
		}
		for _, lag := range d.Lags {
			p.add(m.name+"."+strconv.Itoa(lag), func(e *engine.Estimate) string {
				return NumberCell(lagMeasures(&e.Dependence)[i].values, slices.Index(e.Dependence.Lags, lag))
			})
		}
	}
	if slices.Contains(d.Measures, "flom") {
		for i, order := range d.Orders {
			p.add("flom."+fixed(order, -1), func(e *engine.Estimate) string { return NumberCell(e.Dependence.FLOM, i) })
		}
	}
}

// addCross adds a pair's measures at each lag on both sides of 0.
func (p *CSV) addCross(positive []int) {
	lags := []int{0}
	for _, lag := range positive {
		lags = append(lags, -lag, lag)
	}
	slices.Sort(lags)
	for i, m := range lagMeasures(new(rolling.DependenceValues)) {
		if m.name == "covariation" {
			continue // not measured across a pair
		}
		for _, lag := range lags {
			p.add("cross."+m.name+"."+strconv.Itoa(lag), func(e *engine.Estimate) string {
				return NumberCell(lagMeasures(&e.Cross)[i].values, slices.Index(e.Cross.Lags, lag))
			})
		}
	}
}

func (p *CSV) Estimate(e *engine.Estimate) error {
	return errors.Join(p.warn(e), p.write(func(c csvColumn) string { return c.cell(e) }))
}

func (p *CSV) write(cell func(csvColumn) string) error {
	p.row = p.row[:0]
	for _, c := range p.columns {
		p.row = append(p.row, cell(c))
	}
	return p.w.WriteAll([][]string{p.row})
}

// NumberCell returns values[i], or a blank if that is absent or unknown.
func NumberCell(values []float64, i int) string {
	if i < 0 || i >= len(values) || math.IsNaN(values[i]) {
		return ""
	}
	return strconv.FormatFloat(values[i], 'g', -1, 64)
}

// positiveCell is for a number whose 0 means that there is none.
func positiveCell(x float64) string {
	if x > 0 {
		return strconv.FormatFloat(x, 'g', -1, 64)
	}
	return ""
}

func timeCell(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339Nano)
}

// TextCell keeps a spreadsheet from taking text for a formula, and a terminal
// from taking it for a command.
func TextCell(s string) string {
	s = Printable(s)
	if strings.IndexAny(strings.TrimSpace(s), "=+-@") == 0 {
		return "'" + s
	}
	return s
}
