package publish

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// connection is one connection to NATS. It never reconnects by itself, since
// messages that were lost with it would then come after later ones, or not at all.
type connection struct {
	conn    *nats.Conn
	js      jetstream.JetStream
	closed  chan struct{}
	inbox   string // a plain message's number follows, in its reply subject
	replies chan *nats.Msg

	unanswered bool // JetStream's API has not answered, so it is not waited for again
}

func open(connect Connector) (_ *connection, err error) {
	c := &connection{closed: make(chan struct{}), replies: make(chan *nats.Msg, 4*batchMessages)}
	c.conn, err = connect(nats.NoReconnect(), nats.ClosedHandler(func(*nats.Conn) { close(c.closed) }),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	if err != nil {
		return nil, err
	}
	c.inbox = c.conn.NewInbox() + "."
	if c.js, err = jetstream.New(c.conn, jetstream.WithPublishAsyncTimeout(serverTimeout)); err == nil {
		_, err = c.conn.ChanSubscribe(c.inbox+"*", c.replies)
	}
	if err != nil {
		c.conn.Close()
		return nil, err
	}
	return c, nil
}

// roundTrip waits for the server, and returns the numbers of the plain messages
// that nobody heard. The server reports a forbidden subject only by the way.
func (c *connection) roundTrip(subject string) (unheard map[int]bool, err error) {
	if err := c.conn.FlushTimeout(serverTimeout); err != nil {
		return nil, fmt.Errorf("the connection to NATS failed: %w", err)
	}
	if err := c.conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), strconv.Quote(subject)) {
		return nil, permanent{err}
	}
	const noResponders = "503"
	unheard = map[int]bool{}
	for range len(c.replies) {
		if reply := <-c.replies; reply.Header.Get("Status") == noResponders {
			number, _ := strconv.Atoi(strings.TrimPrefix(reply.Subject, c.inbox))
			unheard[number] = true
		}
	}
	return unheard, nil
}
