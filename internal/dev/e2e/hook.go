package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"
)

// Hook is a receiver of alerts, which keeps its address and what it has had
// through restarts. It is down until it is started.
type Hook struct {
	URL string
	// Delay comes between taking a request and answering it. Set it before Start.
	Delay time.Duration

	tb       testing.TB
	server   *http.Server
	listener net.Listener
	mu       sync.Mutex
	got      []Message
}

// NewHook prepares a receiver.
func NewHook(tb testing.TB) *Hook {
	h := &Hook{URL: "http://" + FreeAddress(tb), tb: tb}
	tb.Cleanup(h.Kill)
	return h
}

// Table returns a [[notify]] table for the hook, to which keys can be appended.
func (h *Hook) Table() string {
	return fmt.Sprintf("\n[[notify]]\nkind = 'webhook'\nurl = %q\n", h.URL)
}

// Start starts listening.
func (h *Hook) Start() *Hook {
	h.tb.Helper()
	Eventually(h.tb, "the hook's port is free", func() bool { // a process being forked may hold it
		listener, err := net.Listen("tcp", h.URL[len("http://"):])
		h.listener = listener
		return err == nil
	})
	server, listener := &http.Server{Handler: http.HandlerFunc(h.take)}, h.listener
	h.server = server
	go func() { _ = server.Serve(listener) }() // until Kill
	return h
}

func (h *Hook) take(_ http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	h.mu.Lock()
	h.got = append(h.got, ParseMessage(string(body)))
	h.mu.Unlock()
	time.Sleep(h.Delay)
}

// Kill cuts every connection, answered or not.
func (h *Hook) Kill() {
	if h.server != nil {
		h.server.Close()
		h.listener.Close() // the server may not have it yet
	}
}

// Got returns the requests so far, repeats included.
func (h *Hook) Got() []Message {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.got)
}

// Wait returns the [IDs] of the requests, once there are at least n.
func (h *Hook) Wait(n int) []string {
	h.tb.Helper()
	Eventually(h.tb, fmt.Sprint("the hook has ", n, " alerts"), func() bool { return len(IDs(h.Got())) >= n })
	return IDs(h.Got())
}

// IDs returns the different ids of messages, in the order of their first coming.
func IDs(messages []Message) (ids []string) {
	seen := map[string]bool{}
	for _, m := range messages {
		if !seen[m.ID] {
			seen[m.ID], ids = true, append(ids, m.ID)
		}
	}
	return ids
}
