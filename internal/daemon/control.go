package daemon

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// serveCommands answers the commands' requests, until the connection ends.
func (d *daemon) serveCommands() error {
	_, err := d.conn.Subscribe(control.Subjects, d.serveCommand)
	if err != nil {
		return fmt.Errorf("subscribe to %s: %w", control.Subjects, err)
	}
	return nil
}

func (d *daemon) serveCommand(m *nats.Msg) {
	reply := func(a control.Answer) {
		a.From = d.self
		data, _ := json.Marshal(a) // it holds only text and finite numbers
		_ = m.Respond(data)        // or the command times out
	}
	switch work := d.commandOf(m); {
	case m.Subject == control.MembersSubject:
		d.hearMember(m)
	case m.Subject == control.PagesSubject:
		d.dashboard.answerMember(m)
	case m.Subject == control.HistorySubject:
		reply(d.admitHistory(m.Header.Get(control.SubjectHeader), m.Data))
	case work == nil:
		reply(refuse(http.StatusBadRequest, "this ouwatch cannot read the request"))
	default:
		reply(control.Answer{Code: http.StatusAccepted})
		go func() {
			for _, part := range d.inAnswers(work()) {
				reply(part)
			}
		}()
	}
}

// commandOf returns the work of a request that takes time, or nil.
func (d *daemon) commandOf(m *nats.Msg) func() control.Answer {
	switch m.Subject {
	case control.RelearnSubject:
		return withRequest(m, func(r control.Relearn) control.Answer { return d.relearn(d.lasting, r) })
	case control.IncidentsSubject:
		return d.listIncidents
	case control.AckSubject:
		return withRequest(m, func(r control.ByID) control.Answer { return d.acknowledge(r.ID) })
	case control.SilenceSubject:
		return withRequest(m, d.silence)
	case control.EndSilenceSubject:
		return withRequest(m, func(r control.ByID) control.Answer { return d.endSilence(r.ID) })
	}
	return nil
}

func withRequest[T any](m *nats.Msg, work func(T) control.Answer) func() control.Answer {
	var request T
	if json.Unmarshal(m.Data, &request) != nil {
		return nil
	}
	return func() control.Answer { return work(request) }
}

// inAnswers cuts an answer's lists to fit in messages.
func (d *daemon) inAnswers(a control.Answer) (parts []control.Answer) {
	if len(a.Incidents)+len(a.Silences) <= 1 {
		return []control.Answer{a}
	}
	for _, part := range inMessages(d.conn, a.Incidents) {
		parts = append(parts, control.Answer{Code: a.Code, Incidents: part})
	}
	for _, part := range inMessages(d.conn, a.Silences) {
		parts = append(parts, control.Answer{Code: a.Code, Silences: part})
	}
	return parts
}

func refuse(code int, format string, args ...any) control.Answer {
	return control.Answer{Code: code, Error: fmt.Sprintf(format, args...)}
}

const historyFirst = "history must come before live data: to start again, stop the feed and give the watch a new name"

// admitHistory says whether the watches would take a message of history. It only
// spares its publisher the sending: the engines refuse what they must by themselves.
func (d *daemon) admitHistory(subject string, data []byte) control.Answer {
	for _, w := range *d.watches.Load() {
		if !server.SubjectMatchesFilter(subject, w.Subject) {
			continue
		}
		if w.Time == "" && w.Engine().Bar > 0 {
			return refuse(http.StatusConflict, "the watch %q goes by the time of arrival, so all of the history would fall in one bar: set its time", w.Name)
		}
		for _, name := range w.seriesIn(subject, data) {
			live := false
			w.inspect(name, func(s *engine.Series) { live = !s.TakesHistory() })
			if live {
				return refuse(http.StatusConflict, "the series %q of the watch %q has had live data, and %s", name, w.Name, historyFirst)
			}
		}
	}
	return control.Answer{Code: http.StatusOK}
}

// seriesIn returns the series that a message has readings for.
func (w *watch) seriesIn(subject string, data []byte) (names []string) {
	decoder, err := payload.NewDecoder(w.Payload())
	if err != nil {
		return nil
	}
	namer, err := w.Namer()
	if err != nil {
		return nil
	}
	known := map[string]bool{}
	for _, r := range decoder.DecodeFrom(nil, subject, data) {
		if name := namer.Name(subject, &r); !known[name] {
			known[name], names = true, append(names, name)
		}
	}
	return names
}
