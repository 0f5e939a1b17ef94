package cli

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// publishTarget starts a server, and returns a client of it and the start of a command line.
func publishTarget(t *testing.T, o server.Options) (*server.Server, *nats.Conn, string) {
	t.Helper()
	o.Host, o.Port, o.NoSigs, o.StoreDir = "127.0.0.1", server.RANDOM_PORT, true, t.TempDir()
	s, err := server.NewServer(&o)
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	conn, err := nats.Connect(s.ClientURL())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return s, conn, "publish - --subject ticks.A --url " + s.ClientURL()
}

func hearTicks(t *testing.T, conn *nats.Conn) (next func() string) {
	t.Helper()
	sub, err := conn.SubscribeSync("ticks.>")
	if err != nil || conn.Flush() != nil {
		t.Fatal(err)
	}
	return func() string {
		msg, err := sub.NextMsg(time.Minute)
		if err != nil {
			t.Fatal(err)
		}
		return string(msg.Data)
	}
}

func storeTicks(t *testing.T, conn *nats.Conn, config jetstream.StreamConfig) jetstream.Stream {
	t.Helper()
	js, _ := jetstream.New(conn, jetstream.WithDefaultTimeout(time.Minute))
	config.Name, config.Subjects = "TICKS", []string{"ticks.>"}
	stored, err := js.CreateStream(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return stored
}

func countingRows(n int) string {
	var rows strings.Builder
	rows.WriteString("value\n")
	for i := range n {
		fmt.Fprintf(&rows, "%d.5\n", i)
	}
	return rows.String()
}

func TestPublishSendsEveryRowGoodOrBad(t *testing.T) {
	_, conn, publish := publishTarget(t, server.Options{})
	next := hearTicks(t, conn)
	out := succeed(t, "time;price\n0,5;1,25\n1;NaN\n2;\nsoon;3\n3;4;5\n", publish)
	mentions(t, out.stderr, "published 5 messages to ticks.A\n", "nan (line 3)")
	for _, want := range []string{
		`{"time":"1970-01-01T00:00:00.5Z","value":1.25,"price":1.25}`,
		`{"time":"1970-01-01T00:00:01Z","value":"NaN","price":"NaN"}`,
		`{"time":"1970-01-01T00:00:02Z","value":null,"price":null}`,
		`{"time":"unreadable: soon","value":3,"price":3}`,
		`unreadable row at line 6`,
	} {
		if got := next(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if strings.Contains(out.stderr, "nobody") {
		t.Error(out.stderr)
	}
}

func TestPublishKeepsOrderAndLosesNothing(t *testing.T) {
	const n = 10500
	for _, acked := range []bool{false, true} {
		_, conn, publish := publishTarget(t, server.Options{JetStream: true})
		next := hearTicks(t, conn)
		var stored jetstream.Stream
		if acked {
			stored = storeTicks(t, conn, jetstream.StreamConfig{})
		}
		out := succeed(t, countingRows(n), publish)
		if acked {
			mentions(t, out.stderr, "published 10500 messages to ticks.A, acknowledged by the stream TICKS\n")
			if info, err := stored.Info(t.Context()); err != nil || info.State.Msgs != n {
				t.Errorf("the stream has %+v, %v", info, err)
			}
		}
		for i := range n {
			if got, want := next(), fmt.Sprintf(`{"value":%d.5}`, i); got != want {
				t.Fatalf("got %s, want %s", got, want)
			}
		}
	}
}

func TestPublishReportsWhatDidNotArrive(t *testing.T) {
	fails := func(stdin, line string, phrases ...string) {
		t.Helper()
		out := invoke(t, stdin, line)
		if mentions(t, out.stderr, phrases...); out.status != 1 {
			t.Errorf("status %d: %s", out.status, out.stderr)
		}
	}
	s, conn, publish := publishTarget(t, server.Options{JetStream: true, MaxPayload: 2000})
	mentions(t, succeed(t, "1\n", publish).stderr, "nobody is subscribed to ticks.A")
	fails("note,v\na,1\n"+strings.Repeat("x", 3000)+",2\n", publish, "line 3 makes a message", "published 1 message to")

	storeTicks(t, conn, jetstream.StreamConfig{MaxMsgs: 3, Discard: jetstream.DiscardNew})
	fails(countingRows(5), publish, "did not acknowledge message 4", "published 3 messages", "2 more were sent and not confirmed")

	s.Shutdown()
	fails("1\n", publish, "cannot connect")

	deny := &server.Permissions{Publish: &server.SubjectPermission{Deny: []string{"ticks.>"}}}
	_, _, publish = publishTarget(t, server.Options{NoAuthUser: "guest", Users: []*server.User{{Username: "guest", Permissions: deny}}})
	fails("1\n", publish, "Permissions Violation", "published 0 messages")
}

func TestPublishUsage(t *testing.T) {
	_, _, publish := publishTarget(t, server.Options{})
	for _, c := range [][2]string{
		{"--subject=ticks.*", "wildcard"}, {"--subject=a..b", "empty token"}, {"--subject=a b", "white space"},
		{"--speed=-1", "not a speed"}, {"--speed=1", "needs times"},
	} {
		out := invoke(t, "1.5\n", publish, c[0])
		if mentions(t, out.stderr, c[1]); out.status != 2 {
			t.Errorf("%s: status %d", c[0], out.status)
		}
	}
}

func TestPublishPace(t *testing.T) {
	_, _, publish := publishTarget(t, server.Options{})
	start := time.Now()
	succeed(t, "time,v\n0,1\n10,2\n20,3\n", publish+" --speed 100")
	if took := time.Since(start); took < 200*time.Millisecond {
		t.Errorf("20 s at 100 times the speed took only %v", took)
	}
}
