package control

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"reflect"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/stream/broker"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// ask sends a request to daemons that each answer as one of the functions does.
func ask(t *testing.T, daemons ...func(answer func(any))) *Asker {
	server, err := broker.Start(broker.ServerOptions{Listen: "127.0.0.1:0"})
	check(t, err)
	t.Cleanup(server.Close)
	conn, err := nats.Connect(server.URL(), nats.Timeout(time.Minute))
	check(t, err)
	t.Cleanup(conn.Close)
	for _, daemon := range daemons {
		_, err := conn.Subscribe(Subjects, func(request *nats.Msg) {
			daemon(func(answer any) {
				data, _ := json.Marshal(answer)
				_ = request.Respond(data) // the test fails without it
			})
		})
		check(t, err)
	}
	asker, err := NewAsker(conn)
	check(t, err)
	check(t, asker.Ask(RelearnSubject, nil, nil))
	return asker
}

func TestSlowDaemonIsWaitedForOnceItHasAccepted(t *testing.T) {
	t.Parallel()
	quick, slow := Answer{Code: http.StatusNotFound, From: "a"}, Answer{Code: http.StatusOK, From: "b", Series: []string{"x"}}
	got, err := ask(t, func(answer func(any)) {
		answer(map[string]any{"stream": "ALL", "seq": 1}) // a stream's acknowledgement
		answer(Answer{Code: http.StatusAccepted, From: slow.From})
		answer(quick)
		time.Sleep(2 * stragglers)
		answer(slow)
	}).Answers(t.Context())
	if err != nil || !reflect.DeepEqual(got, []Answer{quick, slow}) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestNoDaemonIsAnError(t *testing.T) {
	t.Parallel()
	if _, err := ask(t).Answers(t.Context()); !errors.Is(err, ErrUnanswered) {
		t.Errorf("got %v", err)
	}
}

func TestCallerCanStopWaiting(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := ask(t, func(func(any)) { cancel() }).Answers(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyItsOwnHeaderMarksHistory(t *testing.T) {
	if !IsHistory(HistoryHeader()) || !IsHistory(nats.Header{"Ouwatch-History": {"true"}}) {
		t.Error("history is taken for live data")
	}
	if IsHistory(nil) || IsHistory(nats.Header{"Ouwatch-History": {"false"}}) {
		t.Error("live data is taken for history")
	}
}
