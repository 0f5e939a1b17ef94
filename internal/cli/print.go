package cli

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"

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

// printEstimate writes one estimate in full, for people.
func printEstimate(w io.Writer, e *engine.Estimate, cfg engine.Config) error {
	var b strings.Builder
	u := view.UnitsOf(cfg, !e.Time.IsZero())
	if e.N == 1 {
		u.Samples = strings.TrimSuffix(u.Samples, "s")
	}
	fmt.Fprintf(&b, "%s: %s %s", printable(e.Series), grouped(int64(e.N)), u.Samples)
	if !e.Time.IsZero() {
		fmt.Fprintf(&b, ", up to %s", formatTime(e.Time))
	}
	b.WriteString("\n")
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

// rankByAIC puts the best model first, and those without a likelihood last.
func rankByAIC(models []engine.ModelFit) {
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
		writeTable(b, rows, "rlrrl")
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
		writeTable(b, rows, "lrrlll")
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
	writeTable(b, rows, "l"+strings.Repeat("r", len(d.Columns)))
}

// writeTable aligns rows by align, which has l or r for each column.
func writeTable(b *strings.Builder, rows [][]string, align string) {
	var c columns
	for _, row := range rows {
		c.fit(row)
	}
	for _, row := range rows {
		b.WriteString("  " + strings.TrimRight(c.join(row, align), " ") + "\n")
	}
}

// columns are the widths of a table's columns.
type columns []int

func (c *columns) fit(cells []string) {
	for i, cell := range cells {
		if i == len(*c) {
			*c = append(*c, 0)
		}
		(*c)[i] = max((*c)[i], displayWidth(cell))
	}
}

// join pads cells that have been fitted, the last too. Those beyond align go to the left.
func (c columns) join(cells []string, align string) string {
	var b strings.Builder
	for i, cell := range cells {
		switch padding := strings.Repeat(" ", c[i]-displayWidth(cell)); {
		case c[i] == 0:
		case i < len(align) && align[i] == 'r':
			b.WriteString(padding + cell + "  ")
		default:
			b.WriteString(cell + padding + "  ")
		}
	}
	return b.String()
}

func displayWidth(s string) (n int) {
	for _, r := range s {
		if n++; r > 0x7f {
			if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
				n++
			}
		}
	}
	return n
}

// rounded formats x down to the second digit of p's standard error, or to four
// digits of p's value if it has none. An unknown x is blank.
func rounded(x float64, p engine.Param) string {
	if math.IsNaN(x) {
		return ""
	}
	if !(p.SE > 0) || x == 0 {
		if size := math.Abs(x); size >= 1e4 && size < 1e9 {
			return fixed(x, 0)
		}
		return strconv.FormatFloat(x, 'g', 4, 64)
	}
	exponent := func(x float64) int { return int(math.Floor(math.Log10(math.Abs(x)))) }
	magnitude := exponent(max(math.Abs(p.Value), p.SE))
	last := max(exponent(p.SE)-1, magnitude-9)
	if magnitude < -6 || magnitude > 8 {
		return strconv.FormatFloat(x, 'e', min(max(exponent(x)-last, 0), 9), 64)
	}
	return fixed(x, max(-last, 0))
}

// fixed formats x with so many decimals, and never as a negative zero.
func fixed(x float64, decimals int) string {
	s := strconv.FormatFloat(x, 'f', decimals, 64)
	if strings.Trim(s, "-0.") == "" {
		return strings.TrimPrefix(s, "-")
	}
	return s
}

func interval(p engine.Param) string {
	switch lo, hi := rounded(p.Lo, p), rounded(p.Hi, p); {
	case lo != "" && hi != "":
		return lo + " to " + hi
	case lo != "":
		return "over " + lo
	case hi != "":
		return "under " + hi
	}
	return ""
}

// grouped formats a count with commas between its thousands.
func grouped(n int64) string {
	s := strconv.FormatInt(n, 10)
	for at := len(s) - 3; at > 0; at -= 3 {
		s = s[:at] + "," + s[at:]
	}
	return s
}

// formatTime gives UTC. Times that count from a recording's start fall just
// after the epoch, and are shown as the seconds that they were.
func formatTime(t time.Time) string {
	const month = 31 * 24 * 3600
	switch s := t.Unix(); {
	case t.IsZero():
		return ""
	case s >= 0 && s < month:
		return fmt.Sprintf("%.3f s", float64(t.UnixNano())/1e9)
	}
	return t.UTC().Format("2006-01-02 15:04:05Z")
}
