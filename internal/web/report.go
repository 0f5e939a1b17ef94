package web

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"math"
	"slices"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/internal/incident/samples"
	"github.com/ouwatch/ouwatch/internal/web/history"
	"github.com/ouwatch/ouwatch/internal/web/view"
	"github.com/ouwatch/ouwatch/rolling"
)

// maxReported bounds a report's size, whatever the number of series.
const maxReported = 24

// maxEvidence is how many alerts bring their readings, which take about 100 kB each.
const maxEvidence = 12

// Report gathers what engines with one config find, to write as one page. It is
// for one goroutine.
type Report struct {
	watch  *history.Watch
	board  *history.Board
	series []*engine.Series
	config engine.Config
	keeper *samples.Keeper
}

// NewReport returns an empty report.
func NewReport(cfg engine.Config) *Report {
	cfg.SeriesCount = cmp.Or(cfg.SeriesCount, new(engine.SeriesCount))
	return &Report{watch: history.NewWatch(cfg), board: history.NewWhole(), config: cfg, keeper: samples.NewKeeper(nil, nil)}
}

// Observe returns a sink that tells both the report and next.
func (r *Report) Observe(next engine.Sink) engine.Sink {
	keep := engine.Sink{Added: func(s *engine.Series) { r.series = append(r.series, s) }}
	recorder := r.keeper.NewRecorder(r.config).Sink()
	record, count := recorder.Reading, int64(0)
	recorder.Reading = func(s *engine.Series, reading rolling.Reading) {
		if count++; !s.Timed() { // or it would pass for a fast series, which keeps far more
			reading.Time = count * int64(time.Second)
		}
		record(s, reading)
	}
	return before(r.board.Observe(r.watch), before(recorder, before(keep, next)))
}

// before returns next, with what a report hears told to own first.
func before(own, next engine.Sink) engine.Sink {
	next.Added = each(own.Added, next.Added)
	next.Estimate = each(own.Estimate, next.Estimate)
	next.Alert = each(own.Alert, next.Alert)
	if theirs := next.Sample; own.Sample != nil {
		next.Sample = func(s *engine.Series, seq int64, p rolling.Point) {
			if own.Sample(s, seq, p); theirs != nil {
				theirs(s, seq, p)
			}
		}
	}
	if theirs := next.Reading; own.Reading != nil {
		next.Reading = func(s *engine.Series, reading rolling.Reading) {
			if own.Reading(s, reading); theirs != nil {
				theirs(s, reading)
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
		derived int // 1 if it is made of others
	}
	var all []entry
	derived := r.config.Derived()
	for _, s := range r.series {
		record := r.board.Record(r.watch.Name, s.Name())
		if record.Summary().Seq == 0 && s.Latest() != nil { // a whole fit tells its sink of no estimate
			record.Resume()
		}
		e := entry{series: s, Summary: record.Summary()}
		if slices.ContainsFunc(derived, func(d engine.Derived) bool { return d.Name == s.Name() }) {
			e.derived = 1
		}
		all = append(all, e)
	}
	slices.SortStableFunc(all, func(a, b entry) int { // pairs and books before their legs
		return cmp.Or(cmp.Compare(b.derived, a.derived), cmp.Compare(b.Attention, a.Attention), cmp.Compare(b.Raised, a.Raised))
	})
	pages := []*view.Series{}
	for _, e := range all[:min(len(all), maxReported)] {
		now := view.Capture(e.Watch, e.series, math.MaxInt)
		now.LeadWithBest(e.Watch)
		page := view.NewSeries(e.Record, now)
		page.Group = view.NewGroup(e.Record, r.board, r.inspect)
		pages = append(pages, page)
	}
	r.addEvidence(pages)
	return pages
}

func (r *Report) inspect(name string, f func(*engine.Series)) {
	if i := slices.IndexFunc(r.series, func(s *engine.Series) bool { return s.Name() == name }); i >= 0 {
		f(r.series[i])
	}
}

// addEvidence gives the worst alerts their readings.
func (r *Report) addEvidence(pages []*view.Series) {
	var raised []alerts.Alert
	byName, latest := map[string]*view.Series{}, map[string]*engine.Estimate{}
	for _, page := range pages {
		raised, byName[page.Series], page.Evidence = append(raised, page.Alerts...), page, map[string]*view.Evidence{}
	}
	for _, s := range r.series {
		latest[s.Name()] = s.Latest()
	}
	slices.SortStableFunc(raised, incident.WorstFirst)
	for _, a := range raised[:min(len(raised), maxEvidence)] {
		// A keeper in memory cannot fail.
		if found, _ := evidenceOf(context.Background(), r.keeper, r.board.Record(r.watch.Name, a.Series), latest[a.Series], a); found != nil {
			byName[a.Series].Evidence[a.ID] = found
		}
	}
}

// digest names an inline script or style in a content security policy.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
