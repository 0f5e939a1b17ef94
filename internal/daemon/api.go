package daemon

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/internal/incident/samples"
	"github.com/ouwatch/ouwatch/internal/web"
	"github.com/ouwatch/ouwatch/rolling"
)

// addAPI adds the routes that need more of the daemon than the dashboard sees.
//
// A browser sends its stored credentials with a request that any page makes, so a
// change that comes from another origin is refused.
func (d *daemon) addAPI(mux *http.ServeMux) {
	protection := http.NewCrossOriginProtection()
	protection.SetDenyHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		writeRefusal(w, refuse(http.StatusForbidden, "a page of another origin may not send this request"))
	}))
	handle := func(pattern string, h http.HandlerFunc) {
		mux.Handle(pattern, web.Shield(d.cfg.HTTP.Listen, protection.Handler(d.onceStarted(h))))
	}
	series := func(a control.Answer) any { return map[string]any{"series": a.Series} }
	incidents := func(a control.Answer) any { return map[string]any{"incidents": a.Incidents} }
	silences := func(a control.Answer) any { return map[string]any{"silences": a.Silences} }
	oneIncident := func(a control.Answer) any { return a.Incidents[0] }
	oneSilence := func(a control.Answer) any { return a.Silences[0] }
	list := func(*http.Request) control.Answer { return d.listIncidents() }

	handle("POST /api/v1/relearn/{watch}/{series...}", answering(series, func(r *http.Request) control.Answer {
		// A client that leaves does not stop it half done.
		return d.relearn(d.lasting, control.Relearn{Watch: r.PathValue("watch"), Series: r.PathValue("series")})
	}))
	handle("GET /api/v1/relearn/{watch}/{series...}", d.previewRelearn)
	handle("GET /api/v1/incidents", answering(incidents, list))
	handle("POST /api/v1/incidents/{id}/ack", answering(oneIncident, func(r *http.Request) control.Answer { return d.acknowledge(r.PathValue("id")) }))
	handle("GET /api/v1/silences", answering(silences, list))
	handle("POST /api/v1/silences", answering(oneSilence, d.postSilence))
	handle("DELETE /api/v1/silences", answering(oneSilence, d.deleteSilence))
	handle("DELETE /api/v1/silences/{id}", answering(oneSilence, d.deleteSilence))
	handle("GET /api/v1/alerts/{id}/samples", func(w http.ResponseWriter, r *http.Request) {
		readings, err := d.samples.OfAlert(r.Context(), r.PathValue("id"))
		writeReadings(w, readings, err, fmt.Sprintf("no samples are kept for the alert %q: "+
			"its id is wrong, newer ones have taken their room, or its series had sent nothing since a restart", shorten(r.PathValue("id"))))
	})
	handle("GET /api/v1/healthy/{watch}/{series...}", func(w http.ResponseWriter, r *http.Request) {
		readings, err := d.samples.Healthy(r.Context(), r.PathValue("watch"), r.PathValue("series"))
		writeReadings(w, readings, err, fmt.Sprintf("there is no healthy snapshot of %q in a watch %q: "+
			"one is taken when a series' health is first ok", shorten(r.PathValue("series")), shorten(r.PathValue("watch"))))
	})
}

// onceStarted keeps a daemon that has yet to read its state from saying that all is calm.
func (d *daemon) onceStarted(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if d.phase.Load() != running {
			writeRefusal(w, refuse(http.StatusServiceUnavailable, "ouwatch is not running: %v", d.unready()))
			return
		}
		next(w, r)
	}
}

// answering serves the body of a successful answer as JSON.
func answering(body func(control.Answer) any, answer func(*http.Request) control.Answer) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if a := answer(r); a.Code == http.StatusOK {
			web.WriteJSON(w, body(a), nil)
		} else {
			writeRefusal(w, a)
		}
	}
}

func writeRefusal(w http.ResponseWriter, a control.Answer) {
	web.WriteJSON(w, nil, &web.Problem{Code: a.Code, Message: a.Error})
}

func writeReadings(w http.ResponseWriter, readings []rolling.Reading, err error, whyNone string) {
	switch {
	case err != nil:
		writeRefusal(w, refuse(http.StatusServiceUnavailable, "%v", err))
	case len(readings) == 0:
		writeRefusal(w, refuse(http.StatusNotFound, "%s", whyNone))
	default:
		w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		w.Header().Set("Content-Disposition", `attachment; filename="samples.csv"`)
		_ = samples.WriteCSV(w, readings) // the client has gone
	}
}

// maxBody is ample for a silence.
const maxBody = 16 << 10

func readBody(r *http.Request, into any) error {
	body := json.NewDecoder(http.MaxBytesReader(nil, r.Body, maxBody))
	body.DisallowUnknownFields()
	return body.Decode(into)
}

func (d *daemon) postSilence(r *http.Request) control.Answer {
	request := control.Silence{ID: control.NewID()}
	if err := readBody(r, &request.SilenceRequest); err != nil {
		return refuse(http.StatusBadRequest, `the body must be JSON such as {"watch": "vibration", "pattern": "pump7*", "for": "2h", "reason": "new bearing"} (%v)`, err)
	}
	return d.silence(request)
}

// deleteSilence takes the id from the path, the query or the body.
func (d *daemon) deleteSilence(r *http.Request) control.Answer {
	named := control.ByID{ID: cmp.Or(r.PathValue("id"), r.URL.Query().Get("id"))}
	if named.ID == "" && (readBody(r, &named) != nil || named.ID == "") {
		return refuse(http.StatusBadRequest, "the id is missing: send DELETE /api/v1/silences/ID")
	}
	return d.endSilence(named.ID)
}
