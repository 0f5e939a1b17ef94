package backtest

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/internal/cli/output"
)

//go:embed report.html
var reportTemplate string

// The size of a plot, which has a column for each unit of its width.
const plotWidth, plotHeight = 900, 200

// plot shows one forecast over what came, and the breaches so far over their expected number.
type plot struct {
	Title, Top, From, To string
	Outcomes, Forecasts  string // SVG paths
	Breaches             [][2]int
	Count, Expected      string
	Most                 int // the count at the top of the second plot
}

// WriteReport writes one HTML file, which needs no other.
func (r *Result) WriteReport(w io.Writer, title, command string) error {
	page, err := template.New("").Parse(reportTemplate)
	if err != nil {
		return err
	}
	var plots []plot
	for _, s := range r.Scores {
		if s.Level >= 0.01 && !s.upper && !s.band && s.N > 0 { // the falls, which is what most people read
			plots = append(plots, s.plot())
		}
	}
	slices.SortStableFunc(plots, func(a, b plot) int { return cmp.Compare(place(a.Title), place(b.Title)) })
	table, verdicts := r.table(), r.verdicts()
	return page.Execute(w, map[string]any{
		"Title": title, "Command": command, "Verdict": verdicts[len(verdicts)-1], "Faults": verdicts[:len(verdicts)-1],
		"Header": table[0], "Rows": table[1:], "Legend": legend, "Plots": plots, "Pages": r.pageRows(),
	})
}

// place puts the series that are made of others, such as a book, first.
func place(title string) int {
	if strings.HasPrefix(title, "~") {
		return 0
	}
	return 1
}

// plot draws, in each column, the worst outcome and the forecast that stood for that.
func (s *Score) plot() plot {
	sizes := make([]float64, len(s.trials))
	for i, t := range s.trials {
		sizes[i] = max(t.forecast, t.outcome)
	}
	slices.Sort(sizes)
	top := max(sizes[len(sizes)-1-len(sizes)/5000], math.SmallestNonzeroFloat64) // so that a split does not flatten the rest
	expected := s.Level * float64(s.N)
	p := plot{
		Title: s.Series + ", " + s.Forecast, Top: strconv.FormatFloat(top, 'g', max(3, 1+int(math.Log10(max(top, 1)))), 64), Most: max(s.Breaches, int(math.Ceil(expected))),
		From: s.when(s.trials[0].index), To: s.when(s.trials[s.N-1].index),
	}
	height := func(size, top float64) int { return int(plotHeight * (1 - min(max(size/top, 0), 1))) }
	var outcomes, forecasts, count strings.Builder
	breaches, columns := 0, min(s.N, plotWidth)
	for column := range columns {
		trials, x := s.trials[column*s.N/columns:(column+1)*s.N/columns], column*plotWidth/columns
		worst := slices.MaxFunc(trials, func(a, b trial) int { return cmp.Compare(a.outcome, b.outcome) })
		for _, t := range trials {
			if t.breached() {
				breaches++
			}
		}
		if worst.outcome > 2*worst.forecast {
			p.Breaches = append(p.Breaches, [2]int{x, height(worst.outcome, top)})
		}
		fmt.Fprintf(&outcomes, "M%d %dV%d", x, plotHeight, height(worst.outcome, top))
		fmt.Fprintf(&forecasts, "%d,%d ", x, height(worst.forecast, top))
		fmt.Fprintf(&count, "%d,%d ", x, height(float64(breaches), float64(p.Most)))
	}
	p.Outcomes, p.Forecasts, p.Count = outcomes.String(), forecasts.String(), count.String()
	p.Expected = fmt.Sprintf("0,%d %d,%d", plotHeight, plotWidth, height(expected, float64(p.Most)))
	return p
}

func (s *Score) when(index int) string {
	if !s.of.Timed {
		return fmt.Sprint("sample ", index+1)
	}
	return output.FormatTime(time.Unix(0, s.of.Times[index]))
}
