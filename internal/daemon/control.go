package daemon

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nuid"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/stream/payload"
)

// serveCommands answers the commands' requests, until the connection ends.
func (d *daemon) serveCommands() error {
	self := nuid.Next()
	_, err := d.conn.Subscribe(control.Subjects, func(m *nats.Msg) {
		reply := func(a control.Answer) {
			a.From = self
			data, _ := json.Marshal(a) // it holds only text and numbers
			_ = m.Respond(data)        // or the command times out
		}
		var request control.Relearn
		switch {
		case m.Subject == control.HistorySubject:
			reply(d.admitHistory(m.Header.Get(control.SubjectHeader), m.Data))
		case m.Subject == control.RelearnSubject && json.Unmarshal(m.Data, &request) == nil:
			reply(control.Answer{Code: http.StatusAccepted})
			go func() { reply(d.relearn(d.lasting, request)) }()
		default:
			reply(refuse(http.StatusBadRequest, "this ouwatch cannot read the request"))
		}
	})
	if err != nil {
		return fmt.Errorf("subscribe to %s: %w", control.Subjects, err)
	}
	return nil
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
