package web

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"math"
	"slices"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/web/history"
	"github.com/ouwatch/ouwatch/internal/web/view"
)

// maxReported bounds a report's size, whatever the number of series.
const maxReported = 24

// Report gathers what engines with one config find, to write as one page. It is
// for one goroutine.
type Report struct {
	watch  *history.Watch
	board  *history.Board
	series []*engine.Series
}

// NewReport returns an empty report.
func NewReport(cfg engine.Config) *Report {
	return &Report{watch: history.NewWatch(cfg), board: history.NewWhole()}
}

// Observe returns a sink that tells both the report and next.
func (r *Report) Observe(next engine.Sink) engine.Sink {
	own := r.board.Observe(r.watch)
	keep := func(s *engine.Series) { r.series = append(r.series, s) }
	next.Added = each(own.Added, keep, next.Added)
	next.Estimate = each(own.Estimate, next.Estimate)
	next.Alert = each(own.Alert, next.Alert)
	return next
}

func each[T any](listeners ...func(T)) func(T) {
	return func(v T) {
		for _, f := range listeners {
			if f != nil {
				f(v)
			}
		}
	}
}

// Heading says what a report is of.
type Heading struct {
	Title   string   `json:"title"`
	Command string   `json:"command"`
	Version string   `json:"version"`
	Notes   []string `json:"notes,omitempty"`
}

const reportPage = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="%s">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s · ouwatch</title>
<style>%s</style>
</head>
<body>
<div id="page"></div>
<noscript>This report draws its plots with JavaScript. It needs no network.</noscript>
<script type="application/json" id="report">%s</script>
<script type="module">%s</script>
</body>
</html>
`

// Write writes the page, which needs no other file.
func (r *Report) Write(w io.Writer, heading Heading) error {
	// Marshal escapes "<", so no name can end the element that holds the data.
	data, badData := json.Marshal(struct {
		Heading
		Total  int            `json:"total"`
		Series []*view.Series `json:"series"`
	}{heading, len(r.series), r.pages()})
	script, badScript := bundle("report.js")
	style, badStyle := readText("style.css")
	if err := errors.Join(badData, badScript, badStyle); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, reportPage, policy(digest(script), digest(style)), html.EscapeString(heading.Title), style, data, script)
	return err
}

// pages returns the series in the order of the file or, of too many, those with the most alerts.
func (r *Report) pages() []*view.Series {
	record := func(s *engine.Series) *history.Record { return r.board.Record(r.watch.Name, s.Name()) }
	chosen := slices.Clone(r.series)
	if len(chosen) > maxReported {
		slices.SortStableFunc(chosen, func(a, b *engine.Series) int {
			return cmp.Compare(record(b).Summary().Raised, record(a).Summary().Raised)
		})
		chosen = chosen[:maxReported]
	}
	pages := []*view.Series{}
	for _, s := range chosen {
		if record(s).Summary().Seq == 0 && s.Latest() != nil { // a whole fit tells its sink of no estimate
			record(s).Resume()
		}
		pages = append(pages, view.NewSeries(record(s), view.Look(r.watch.Config, s, math.MaxInt)))
	}
	return pages
}

// digest names an inline script or style in a content security policy.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
