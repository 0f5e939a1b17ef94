//go:build linux

package speed

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

// yardstickVariable makes the test program a subscriber to the server that it
// names. Like the daemon, it then has a process to itself.
const yardstickVariable = "OUWATCH_TEST_YARDSTICK"

// runYardstick only counts messages. Its argument "ordered" takes them from the
// stream, "echo" answers those that would end a hop, and "alarm" those with the
// field shockMark.
func runYardstick(url string) int {
	var count atomic.Int64
	conn, err := nats.Connect(url)
	if err == nil {
		_, err = conn.Subscribe("count", func(m *nats.Msg) { _ = m.Respond(fmt.Append(nil, count.Load())) })
	}
	if err == nil {
		err = listen(conn, os.Args[1], &count)
	}
	if err == nil {
		err = conn.Flush()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	fmt.Fprintln(os.Stderr, "ready")
	select {}
}

func listen(conn *nats.Conn, mode string, count *atomic.Int64) error {
	if mode != "ordered" {
		seen := map[string]int{}
		_, err := conn.Subscribe("ticks.>", func(m *nats.Msg) {
			if count.Add(1); mode == "echo" {
				seq := seen[m.Subject]
				if seen[m.Subject] = seq + 1; seq >= 200 && seq%100 == 0 {
					_ = conn.Publish("ouwatch.estimates.w."+m.Subject[len("ticks."):], fmt.Appendf(nil, `{"seq":%d,`, seq))
				}
			} else if mode == "alarm" && bytes.Contains(m.Data, []byte(shockMark)) {
				_ = conn.Publish("ouwatch.alerts.w."+m.Subject[len("ticks."):], []byte(`{"rule":"shock"}`))
			}
		})
		return err
	}
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	consumer, err := js.OrderedConsumer(context.Background(), "TICKS", jetstream.OrderedConsumerConfig{})
	if err == nil {
		_, err = consumer.Consume(func(jetstream.Msg) { count.Add(1) })
	}
	return err
}

// subscriber is the daemon or a yardstick.
type subscriber struct {
	*e2e.Process
	taken func() int
}

func startYardstick(b *testing.B, url, mode string) subscriber {
	self, err := os.Executable()
	e2e.Check(b, err)
	cmd, conn := exec.Command(self, mode), e2e.Connect(b, url)
	cmd.Env = append(os.Environ(), yardstickVariable+"="+url)
	p := e2e.Start(b, cmd)
	p.WaitLog("ready")
	return subscriber{p, func() int {
		reply, err := conn.Request("count", nil, time.Minute)
		e2e.Check(b, err)
		n, err := strconv.Atoi(string(reply.Data))
		e2e.Check(b, err)
		return n
	}}
}

const standardWatch = `
limits.max_metric_series = 0 # the publisher paces itself by /metrics

[[watch]]
name = "w"
subject = "ticks.>"
value = "price"
time = "time"
transform = "log_return"
models = ["stable", "ou"]
`

func asSubscriber(b *testing.B, d *e2e.Daemon) subscriber {
	return subscriber{d.Process, func() int {
		_, page := d.Get("/metrics")
		if n := e2e.Sum(page, "ouwatch_dropped_total"); n > 0 {
			b.Fatalf("%v were dropped", n)
		}
		return int(e2e.Sum(page, "ouwatch_messages_total"))
	}}
}
