package backtest

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/registry"
	"github.com/ouwatch/ouwatch/rolling"
)

// Result is the scores of every series, and the pages.
type Result struct {
	Scores []Score
	Pages  []alerts.Alert
}

// HasForecasts reports whether any series would have a forecast to score.
func (r *Recorder) HasForecasts() bool {
	forecasts := func(cfg engine.Config) bool {
		return slices.ContainsFunc(registry.All(), func(s *model.Spec) bool {
			hasHorizon := cmp.Or(cfg.Horizon, r.cfg.Horizon) != rolling.Extent{}
			return slices.Contains(cfg.Models, s.Name) && (s.Quantiles != nil || s.HasBand() && hasHorizon)
		})
	}
	for _, table := range r.cfg.Series {
		if forecasts(table.Config) {
			return true
		}
	}
	return forecasts(r.cfg)
}

// Result scores the series on all cores, as fitting GARCH takes longer than the replay.
func (r *Recorder) Result() *Result {
	scores, cores := make([][]Score, len(r.Series)), make(chan struct{}, runtime.GOMAXPROCS(0))
	var all sync.WaitGroup
	for i, s := range r.Series {
		cores <- struct{}{}
		all.Go(func() {
			scores[i] = s.Scores(0)
			<-cores
		})
	}
	all.Wait()
	return &Result{slices.Concat(scores...), r.Pages}
}

// WriteJSON writes a line for each series and forecast.
func (r *Result) WriteJSON(w io.Writer) error {
	lines := json.NewEncoder(w)
	for _, s := range r.Scores {
		if err := lines.Encode(s); err != nil {
			return err
		}
	}
	return nil
}

// WriteCSV writes the table for a spreadsheet.
func (r *Result) WriteCSV(w io.Writer) error {
	rows := r.table()
	for _, row := range rows {
		row[0] = output.TextCell(row[0])
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// WriteText writes the table, the pages and the verdict.
func (r *Result) WriteText(w io.Writer) error {
	var b strings.Builder
	rows := r.table()
	for _, row := range rows {
		row[0] = output.Printable(row[0])
	}
	output.WriteTable(&b, rows, "llrrrrrlr"+strings.Repeat("r", len(r.baselines())))
	fmt.Fprintf(&b, "\n%s\n\n%s:\n", legend, span.Count(len(r.Pages), "page"))
	for _, row := range r.pageRows() {
		fmt.Fprintf(&b, "  %s  %-8s  %s\n", row[0], row[1], output.Printable(row[2]))
	}
	b.WriteString("\n")
	for _, line := range r.verdicts() {
		b.WriteString(output.Printable(line) + "\n")
	}
	_, err := io.WriteString(w, b.String())
	return err
}

const legend = "Kupiec tests the number of breaches, and Christoffersen whether they cluster; a p below 0.01 fails.\n" +
	"ES is the mean of the worst losses over the expected shortfall, and should be near 1. The last columns are\n" +
	"the quantile loss over another method's, so below 1 is better. GARCH-t is fitted in hindsight."

var baselineTitles = map[string]string{RiskMetrics: "RiskMetrics", Historical: "historical", GARCH: "GARCH-t", RootH: "√h rule", Unchanged: "unchanged"}

// baselines returns those that any score has.
func (r *Result) baselines() []string {
	return slices.DeleteFunc(append(Baselines(), Unchanged), func(name string) bool {
		return !slices.ContainsFunc(r.Scores, func(s Score) bool { return s.LossRatios[name] > 0 })
	})
}

// table has a header, a row for each score, and one more for its nights.
func (r *Result) table() [][]string {
	header, baselines := []string{"series", "forecast", "n", "breaches", "rate", "Kupiec", "Christoffersen", "light", "ES"}, r.baselines()
	for _, name := range baselines {
		header = append(header, baselineTitles[name])
	}
	rows := [][]string{header}
	add := func(series, forecast string, t *Tally, tests ...string) {
		row := append([]string{series, forecast, strconv.Itoa(t.N), strconv.Itoa(t.Breaches), fmt.Sprintf("%.2f%%", 100*t.Rate)}, tests...)
		for _, name := range baselines {
			ratio, has := t.LossRatios[name]
			if row = append(row, ""); has {
				row[len(row)-1] = fmt.Sprintf("%.2f", ratio)
			}
		}
		rows = append(rows, row)
	}
	for _, s := range r.Scores {
		if add(s.Series, s.Forecast, &s.Tally, cell(s.Kupiec, 3), cell(s.Christoffersen, 3), s.TrafficLight, cell(s.ShortfallRatio, 2)); s.Nights != nil {
			add(s.Series, s.Forecast+", nights", s.Nights, "", "", "", "")
		}
	}
	return rows
}

func cell(x *float64, digits int) string {
	if x == nil {
		return ""
	}
	return strconv.FormatFloat(*x, 'f', digits, 64)
}

// pageRows has the time, severity and message of each page.
func (r *Result) pageRows() (rows [][3]string) {
	for _, a := range r.Pages {
		when := fmt.Sprint("sample ", a.Seq)
		if !a.Time.IsZero() {
			when = output.FormatTime(a.Time)
		}
		rows = append(rows, [3]string{when, a.Severity, a.Message})
	}
	return rows
}

// verdicts has a sentence for each forecast that does not hold, and one for all that do.
func (r *Result) verdicts() (lines []string) {
	counts := map[string]int{}
	for _, s := range r.Scores {
		if counts[s.Verdict]++; s.Verdict != holds && s.Verdict != tooFew {
			lines = append(lines, fmt.Sprintf("%s, %s: %s.", s.Series, s.Forecast, s.Verdict))
		}
		if s.Realised != nil && s.Verdict != tooFew {
			lines = append(lines, fmt.Sprintf("%s, %s: %.0f%% of the forecast moves came.", s.Series, s.Forecast, 100**s.Realised))
		}
	}
	summary := fmt.Sprintf("Verdict: %d of %s pass every test.", counts[holds], span.Count(len(r.Scores), "forecast"))
	if counts[tooFew] > 0 {
		summary += fmt.Sprintf(" For %d, the file is too short to judge.", counts[tooFew])
	}
	return append(lines, summary)
}
