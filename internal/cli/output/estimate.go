// Package output prints estimates and alerts: as text for people, as CSV and as
// JSON. Users' text never reaches a terminal or a spreadsheet as a command.
package output

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/internal/web/view"
)

// describe returns the unit and the meaning of a model's parameter.
func describe(u view.Units, modelName, param string) (unit, doc string) {
	spec, err := registry.Find(modelName)
	if err != nil {
		return "", ""
	}
	at := slices.IndexFunc(spec.Params, func(p model.Param) bool { return p.Name == param })
	if at < 0 {
		return "", ""
	}
	return u.Of(spec.Params[at].Unit), spec.Params[at].Doc
}

// WriteEstimate writes one estimate in full, for people.
func WriteEstimate(w io.Writer, e *engine.Estimate, cfg engine.Config) error {
	var b strings.Builder
	cfg, _ = cfg.For(e.Series)
	u := view.UnitsOf(cfg, !e.Time.IsZero())
	if e.N == 1 {
		u.Samples = strings.TrimSuffix(u.Samples, "s")
	}
	fmt.Fprintf(&b, "%s: %s %s", Printable(e.Series), Grouped(int64(e.N)), u.Samples)
	if !e.Time.IsZero() {
		fmt.Fprintf(&b, ", up to %s", FormatTime(e.Time))
	}
	b.WriteString("\n")
	if e.Fault != "" {
		fmt.Fprintf(&b, "likely fault: %s\n", Printable(e.Fault))
	}
	if e.Zone != "" {
		fmt.Fprintf(&b, "ISO 20816-3 zone: %s\n", Printable(e.Zone))
	}
	writeWarnings(&b, e.Warnings)
	writeRanking(&b, e.Models)
	for i := range e.Models {
		writeModel(&b, &e.Models[i], u)
	}
	writeDependence(&b, &e.Dependence)
	writeCross(&b, &e.Cross)
	_, err := io.WriteString(w, b.String())
	return err
}

// RankByAIC puts the best model first, and those without a likelihood last.
func RankByAIC(models []engine.ModelFit) {
	slices.SortStableFunc(models, func(a, b engine.ModelFit) int {
		return cmp.Compare(-b.AIC, -a.AIC) // NaN is less than any number
	})
}

// writeRanking compares ranked models, if more than one has a likelihood.
func writeRanking(b *strings.Builder, models []engine.ModelFit) {
	rows := [][]string{{"rank", "model", "AIC", "behind by", "status"}}
	for i, f := range models {
		if !math.IsNaN(f.AIC) {
			rows = append(rows, []string{strconv.Itoa(i + 1), f.Name, fixed(f.AIC, 2), fixed(f.AIC-models[0].AIC, 2), f.Status})
		}
	}
	if len(rows) > 2 {
		b.WriteString("\nmodels by AIC, best first\n")
		WriteTable(b, rows, "rlrrl")
	}
}

func writeModel(b *strings.Builder, f *engine.ModelFit, u view.Units) {
	fmt.Fprintf(b, "\n%s: %s", f.Name, f.Status)
	if !math.IsNaN(f.LogLik) {
		fmt.Fprintf(b, ", log-likelihood %.2f, AIC %.2f", f.LogLik, f.AIC)
	}
	if f.Misfit > 0 {
		fmt.Fprintf(b, ", misfit %.2g", f.Misfit)
	}
	if f.Tick > 0 {
		fmt.Fprintf(b, ", allowing for a tick of %.3g", f.Tick)
	}
	b.WriteString("\n")
	if f.Reason != "" {
		fmt.Fprintf(b, "  (%s)\n", f.Reason)
	}
	rows := [][]string{{"parameter", "estimate", "std. error", "95% interval", "unit", "meaning"}}
	for _, p := range f.Params {
		unit, doc := describe(u, f.Name, p.Name)
		rows = append(rows, []string{p.Name, rounded(p.Value, p), rounded(p.SE, p), interval(p), unit, doc})
	}
	if len(rows) > 1 {
		WriteTable(b, rows, "lrrlll")
	}
	for _, d := range f.Details {
		writeDetail(b, d)
	}
}

func writeDetail(b *strings.Builder, d engine.Detail) {
	rows := [][]string{append([]string{""}, d.Columns...)}
	for _, row := range d.Rows {
		cells := []string{row.Name}
		for _, x := range row.Values {
			cells = append(cells, rounded(x, engine.Param{}))
		}
		rows = append(rows, cells)
	}
	fmt.Fprintf(b, "\n  %s\n", cmp.Or(d.Title, d.Name))
	WriteTable(b, rows, "l"+strings.Repeat("r", len(d.Columns)))
}
