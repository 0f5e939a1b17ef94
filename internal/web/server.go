// Package web serves the dashboard and the API, and writes reports. Both are
// drawn by the same code in assets/, from the JSON of package view.
package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"

	"github.com/klauspost/compress/gzhttp"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/incident/samples"
	"github.com/ouwatch/ouwatch/internal/web/history"
	"github.com/ouwatch/ouwatch/internal/web/view"
)

// liveValues bounds the samples that a page copies while an engine waits.
const liveValues = 100_000

// Source is the daemon, as the dashboard sees it.
type Source interface {
	Status() Status
	// Inspect calls f with a series, whose engine waits meanwhile, and reports
	// whether there is one.
	Inspect(watch, series string, f func(*engine.Series)) bool
	// Samples returns the keeper of the readings behind alerts, or nil until there is one.
	Samples() *samples.Keeper
	// AskMembers returns what [Dashboard.AnswerMember] gives on the other members of a cluster.
	AskMembers(ctx context.Context, request string) [][]byte
}

// Dashboard follows engines, and serves what they find.
type Dashboard struct {
	source Source
	board  *history.Board
}

// NewDashboard returns a dashboard with no series.
func NewDashboard(source Source) *Dashboard { return &Dashboard{source, history.NewLive()} }

// Observe returns the sink for one engine.
func (d *Dashboard) Observe(cfg engine.Config) engine.Sink {
	return d.board.Observe(history.NewWatch(cfg))
}

// Board returns the past that the dashboard shows.
func (d *Dashboard) Board() *history.Board { return d.board }

// Handler serves the pages and the API, for a server that listens at an address.
func (d *Dashboard) Handler(listen string) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", asset("index.html"))
	mux.HandleFunc("GET /assets/{name}", func(w http.ResponseWriter, r *http.Request) { asset(r.PathValue("name"))(w, r) })
	mux.Handle("GET /api/v1/status", endpoint(func(*http.Request) (any, error) { return d.source.Status(), nil }))
	mux.Handle("GET /api/v1/series", endpoint(d.listSeries))
	mux.Handle("GET /api/v1/alerts", endpoint(d.listAlerts))
	mux.Handle("GET /api/v1/estimates/{watch}/{series...}", endpoint(func(r *http.Request) (any, error) {
		return d.Latest(r.PathValue("watch"), r.PathValue("series"))
	}))
	mux.Handle("GET /api/", endpoint(func(r *http.Request) (any, error) {
		return nil, notFound("%q is not in the API, which has /api/v1/status, /api/v1/series, /api/v1/alerts, "+
			"/api/v1/alerts/ID/samples, /api/v1/incidents, /api/v1/silences, /api/v1/healthy/WATCH/SERIES "+
			"and /api/v1/estimates/WATCH/SERIES", r.URL.Path)
	}))
	// These are not in the API: they change with the pages.
	mux.Handle("GET /rows", endpoint(d.allRows))
	mux.Handle("GET /feed", endpoint(d.allAlerts))
	mux.Handle("GET /plots", d.orElsewhere("plots", d.plots))
	mux.Handle("GET /evidence", d.orElsewhere("evidence", d.evidence))

	return Shield(listen, gzhttp.GzipHandler(mux))
}

// Shield keeps other web sites from what a server that listens at an address serves.
func Shield(listen string, next http.Handler) http.Handler {
	local := isLoopback(listen)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy("'self'", "'self'")+"; img-src 'self'; connect-src 'self'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cache-Control", "no-store")
		// Otherwise any site could point its own name at 127.0.0.1, and read these pages.
		if local && !isLoopback(r.Host) {
			http.Error(w, fmt.Sprintf("the host %q is refused, as ouwatch listens on loopback: "+
				"use localhost, or have the proxy send Host: localhost", r.Host), http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// isLoopback takes a host, with or without a port.
func isLoopback(address string) bool {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		host = strings.Trim(address, "[]")
	}
	ip, _ := netip.ParseAddr(host)
	return ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

// Problem is a request's failure.
type Problem struct {
	Code    int    `json:"-"` // an HTTP status
	Message string `json:"error"`
}

func (p *Problem) Error() string { return p.Message }

func notFound(format string, args ...any) error {
	return &Problem{http.StatusNotFound, fmt.Sprintf(format, args...)}
}

func noSeries(watch, series string) error {
	return notFound("no series %q in a watch %q: /api/v1/series lists them", series, watch)
}

// endpoint answers with JSON. Its errors are of the type *Problem.
type endpoint func(*http.Request) (any, error)

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	answer, err := e(r)
	WriteJSON(w, answer, err)
}

// WriteJSON sends an answer, or else an error, as the API does.
func WriteJSON(w http.ResponseWriter, answer any, err error) {
	code, body := Encode(answer, err)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_, _ = w.Write(append(body, '\n')) // the client has gone
}

// Encode returns the HTTP status and the JSON of an answer, or else of an error.
func Encode(answer any, err error) (code int, body []byte) {
	if err == nil {
		if body, err = json.Marshal(answer); err == nil {
			return http.StatusOK, body
		}
	}
	problem := &Problem{http.StatusInternalServerError, err.Error()}
	errors.As(err, &problem)
	body, _ = json.Marshal(problem) // a string always encodes
	return problem.Code, body
}

// Latest returns a series' latest estimate, or a *Problem.
func (d *Dashboard) Latest(watch, series string) (e *engine.Estimate, err error) {
	err = noSeries(watch, series)
	d.source.Inspect(watch, series, func(s *engine.Series) {
		if s.Latest() != nil {
			e, err = s.Latest().Clone(), nil
			return
		}
		if fault := s.ClockFault(); fault != "" {
			err = &Problem{http.StatusServiceUnavailable, fmt.Sprintf("the series %q has no estimate, and the warning clock: %s", series, fault)}
			return
		}
		have, need := s.Progress()
		err = &Problem{http.StatusServiceUnavailable, fmt.Sprintf(
			"the series %q is warming up: it has %d samples, and its first estimate comes at a hop with %d", series, have, need)}
	})
	return e, err
}

func (d *Dashboard) plots(r *http.Request) (any, error) {
	watch, series := r.FormValue("watch"), r.FormValue("series")
	record := d.board.Record(watch, series)
	var now *view.Present
	if record == nil || !d.source.Inspect(watch, series, func(s *engine.Series) {
		now = view.Capture(record.Watch, s, liveValues)
	}) {
		return nil, noSeries(watch, series)
	}
	page := view.NewSeries(record, now)
	page.Group = view.NewGroup(record, d.board, func(name string, f func(*engine.Series)) { d.source.Inspect(watch, name, f) })
	return page, nil
}
