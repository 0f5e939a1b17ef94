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
	"github.com/ouwatch/ouwatch/rolling"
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
	if theirs := next.Sample; own.Sample != nil {
		next.Sample = func(s *engine.Series, seq int64, p rolling.Point) {
			if own.Sample(s, seq, p); theirs != nil {
				theirs(s, seq, p)
			}
		}
	}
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

// pages returns the series that matter most, the worst first.
func (r *Report) pages() []*view.Series {
	type entry struct {
		series *engine.Series
		history.Summary
		legs int
	}
	var all []entry
	for _, s := range r.series {
		record := r.board.Record(r.watch.Name, s.Name())
		if record.Summary().Seq == 0 && s.Latest() != nil { // a whole fit tells its sink of no estimate
			record.Resume()
		}
		e := entry{series: s, Summary: record.Summary()}
		if _, ok := r.watch.Pair(s.Name()); ok {
			e.legs = 2
		}
		all = append(all, e)
	}
	slices.SortStableFunc(all, func(a, b entry) int { // pairs before their legs
		return cmp.Or(cmp.Compare(b.legs, a.legs), cmp.Compare(b.Attention, a.Attention), cmp.Compare(b.Raised, a.Raised))
	})
	pages := []*view.Series{}
	for _, e := range all[:min(len(all), maxReported)] {
		now := view.Capture(e.Watch, e.series, math.MaxInt)
		now.LeadWithBest(e.Watch)
		pages = append(pages, view.NewSeries(e.Record, now))
	}
	return pages
}

// digest names an inline script or style in a content security policy.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
