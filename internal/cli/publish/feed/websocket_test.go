package feed

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/ouwatch/ouwatch/internal/base/wait"
)

// pipes is a listener in memory, on which time can be virtual.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}
func (p pipes) Close() error { close(p); return nil }
func (pipes) Addr() net.Addr { return &net.TCPAddr{} }

var errDone = errors.New("done")

// run reads a server's feed until the message "end". serve is told the number of
// each connection, from 1.
func run(t *testing.T, source WebSocket, serve func(n int32, w http.ResponseWriter, r *http.Request)) (messages, said string, err error) {
	synctest.Test(t, func(t *testing.T) {
		var connections atomic.Int32
		listener := make(pipes)
		server := http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { serve(connections.Add(1), w, r) })}
		go func() { _ = server.Serve(listener) }()
		transport := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
			near, far := net.Pipe()
			listener <- far
			return near, nil
		}}
		source.URL, source.Silence, source.client = "ws://exchange.test/?key=secret", 30*time.Second, &http.Client{Transport: transport}
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		err = source.Run(ctx, Sink{MaxBytes: 60, Say: func(text string) { said += text + "\n" }, Message: func(m Message) error {
			if messages += string(m.Data) + " "; strings.HasSuffix(string(m.Data), "end") {
				return errDone
			}
			return nil
		}})
		_ = server.Close()
		time.Sleep(time.Minute) // for the handlers to find their connections closed
	})
	if strings.Contains(said, "secret") {
		t.Errorf("the key shows in %s", said)
	}
	return messages, said, err
}

// speak sends messages, and then a heartbeat, if there is one, every second. It answers pings.
func speak(w http.ResponseWriter, r *http.Request, heartbeat string, messages ...string) {
	conn, err := websocket.Accept(w, r, nil)
	if err != nil {
		return
	}
	ctx := conn.CloseRead(context.Background())
	for _, message := range messages {
		_ = conn.Write(ctx, websocket.MessageText, []byte(message))
	}
	for heartbeat != "" && wait.For(ctx, time.Second) {
		_ = conn.Write(ctx, websocket.MessageText, []byte(heartbeat))
	}
}

func TestOnlyDataEndsASilence(t *testing.T) {
	for _, c := range []struct{ only, heartbeat string }{
		{"", ""}, // pongs alone
		{"", `{"channel":"heartbeat"}`}, {"", `[17,"hb"]`}, {"", "pong"}, {"", `{"ping":1700000000}`},
		{"price", `{"status":"online"}`},
	} {
		_, said, err := run(t, WebSocket{Only: c.only}, func(n int32, w http.ResponseWriter, r *http.Request) {
			if n == 1 {
				speak(w, r, c.heartbeat, `{"type":"error","message":"no such product"}`)
			} else {
				speak(w, r, "", "price end")
			}
		})
		if !errors.Is(err, errDone) || !strings.Contains(said, "no data came for 30s") || !strings.Contains(said, "no such product") {
			t.Errorf("%+v gives %v, and:\n%s", c, err, said)
		}
	}
}

func TestDataKeepsAConnection(t *testing.T) {
	_, said, err := run(t, WebSocket{}, func(_ int32, w http.ResponseWriter, r *http.Request) { speak(w, r, `{"ping":12,"error":null}`) })
	if err != nil || said != "connected to exchange.test\n" {
		t.Errorf("got %v, and:\n%s", err, said)
	}
}

func TestALongMessageIsCut(t *testing.T) {
	messages, _, _ := run(t, WebSocket{}, func(_ int32, w http.ResponseWriter, r *http.Request) { speak(w, r, "", strings.Repeat("x", 99), "end") })
	if messages != strings.Repeat("x", 61)+" end " {
		t.Errorf("got %q", messages)
	}
}

func TestSubscriptionsKeepToFourASecond(t *testing.T) {
	var send []string
	for i := range 200 { // they take longer than the silence
		send = append(send, fmt.Sprint(i))
	}
	_, said, err := run(t, WebSocket{Send: send}, func(_ int32, w http.ResponseWriter, r *http.Request) {
		conn, _ := websocket.Accept(w, r, nil)
		var times []time.Time
		for i, want := range send {
			_, got, _ := conn.Read(context.Background())
			if times = append(times, time.Now()); string(got) != want || i >= 4 && time.Since(times[i-4]) <= time.Second {
				t.Errorf("message %d is %q, or is too soon", i, got)
			}
		}
		_ = conn.Write(conn.CloseRead(context.Background()), websocket.MessageText, []byte("end"))
	})
	if !errors.Is(err, errDone) || strings.Contains(said, "disconnected") {
		t.Errorf("got %v, and:\n%s", err, said)
	}
}

func TestRefusals(t *testing.T) {
	if _, _, err := run(t, WebSocket{}, func(_ int32, w http.ResponseWriter, r *http.Request) { http.NotFound(w, r) }); err == nil || !strings.Contains(err.Error(), "404") {
		t.Errorf("a wrong address gives %v", err)
	}
	_, said, err := run(t, WebSocket{}, func(n int32, w http.ResponseWriter, r *http.Request) {
		if n > 1 {
			speak(w, r, "", "end")
			return
		}
		w.Header().Set("Retry-After", "90")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	if !errors.Is(err, errDone) || !strings.Contains(said, "trying again in 1m30s") {
		t.Errorf("a busy server gives %v, and:\n%s", err, said)
	}
}
