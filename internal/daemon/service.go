package daemon

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/ouwatch/ouwatch/internal/web"
	"github.com/ouwatch/ouwatch/stream"
)

const (
	// latestSubjects are followed by <watch>.<series>, as in an estimate's subject.
	latestSubjects = "ouwatch.latest."
	// answerDelay is how long a process that lacks a series leaves for another to answer.
	answerDelay = 500 * time.Millisecond
)

// startService starts the request service. It is called once, before the watches
// start, and the service ends with the connection.
func (b *dashboard) startService(conn *nats.Conn) error {
	_, err := micro.AddService(conn, micro.Config{
		Name: "ouwatch", Version: "1.0.0", Description: "The latest estimate of a series",
		// Every process hears each request, as only one of them has the series.
		QueueGroupDisabled: true,
		Endpoint:           &micro.EndpointConfig{Subject: latestSubjects + ">", Handler: micro.HandlerFunc(b.answer)},
	})
	if err != nil {
		return fmt.Errorf("start the request service: %w", err)
	}
	return nil
}

// answer replies as /api/v1/estimates does. A reply that cannot be sent is left
// to the client's time-out.
func (b *dashboard) answer(r micro.Request) {
	name, series, _ := strings.Cut(strings.TrimPrefix(r.Subject(), latestSubjects), ".")
	if plain, err := stream.UnescapeSubject(series); err == nil {
		series = plain
	}
	code, body := web.Encode(b.web.Latest(name, series))
	if code == http.StatusOK {
		_ = r.Respond(body)
		return
	}
	alone := b.watch(name) != nil && b.d.cfg.Cluster == nil
	if alone || code != http.StatusNotFound {
		_ = r.Error(strconv.Itoa(code), http.StatusText(code), body)
		return
	}
	// A request must not be used after its handler has returned.
	reply := &nats.Msg{Subject: r.Reply(), Data: body, Header: nats.Header{
		micro.ErrorCodeHeader: {strconv.Itoa(code)}, micro.ErrorHeader: {http.StatusText(code)},
	}}
	time.AfterFunc(answerDelay, func() { _ = b.d.conn.PublishMsg(reply) })
}
