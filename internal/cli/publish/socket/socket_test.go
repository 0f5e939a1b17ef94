package socket

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
)

var errDone = errors.New("done")

// run reads a local server's feed until the message "end". serve is told the
// number of each connection, from 1.
func run(t *testing.T, silence time.Duration, serve func(n int32, w http.ResponseWriter, r *http.Request)) (messages, said string, err error) {
	t.Helper()
	var connections atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { serve(connections.Add(1), w, r) }))
	defer server.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	feed := Feed{URL: "ws" + strings.TrimPrefix(server.URL, "http") + "/?key=secret", Silence: silence, MaxBytes: 5,
		Say: func(text string) { said += text + "\n" },
		Message: func(data []byte) error {
			if messages += string(data) + " "; string(data) == "end" {
				return errDone
			}
			return nil
		}}
	if err = feed.Run(ctx); strings.Contains(said, "secret") {
		t.Errorf("the key shows in %s", said)
	}
	return messages, said, err
}

func speak(w http.ResponseWriter, r *http.Request, messages ...string) *websocket.Conn {
	conn, err := websocket.Accept(w, r, nil)
	for i := 0; err == nil && i < len(messages); i++ {
		err = conn.Write(r.Context(), websocket.MessageText, []byte(messages[i]))
	}
	return conn
}

func TestADeadConnectionIsMadeAgain(t *testing.T) {
	t.Parallel()
	messages, said, err := run(t, 500*time.Millisecond, func(n int32, w http.ResponseWriter, r *http.Request) {
		if n > 1 {
			speak(w, r, "far too long", "end").CloseRead(r.Context())
			return
		}
		conn := speak(w, r, "a") // and reads nothing, so that no ping is answered
		t.Cleanup(func() { _ = conn.CloseNow() })
	})
	if messages != "a far to end " || !errors.Is(err, errDone) || !strings.Contains(said, "nothing came for 500ms") || !strings.Contains(said, "was away for") {
		t.Errorf("got %q, %v, and:\n%s", messages, err, said)
	}
}

func TestAQuietFeedThatAnswersPingsIsKept(t *testing.T) {
	t.Parallel()
	const silence = time.Second
	_, said, err := run(t, silence, func(_ int32, w http.ResponseWriter, r *http.Request) {
		conn := speak(w, r)
		conn.CloseRead(context.Background())
		time.Sleep(2 * silence)
		_ = conn.Write(context.Background(), websocket.MessageText, []byte("end"))
	})
	if !errors.Is(err, errDone) || strings.Contains(said, "disconnected") {
		t.Errorf("got %v, and:\n%s", err, said)
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	if _, _, err := run(t, time.Minute, func(_ int32, w http.ResponseWriter, r *http.Request) { http.NotFound(w, r) }); err == nil || !strings.Contains(err.Error(), "404") {
		t.Errorf("a wrong address gives %v", err)
	}
	_, said, err := run(t, time.Minute, func(n int32, w http.ResponseWriter, r *http.Request) {
		if n > 1 {
			speak(w, r, "end").CloseRead(r.Context())
			return
		}
		w.Header().Set("Retry-After", "1")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	if !errors.Is(err, errDone) || !strings.Contains(said, "trying again in 1s") {
		t.Errorf("a busy server gives %v, and:\n%s", err, said)
	}
}
