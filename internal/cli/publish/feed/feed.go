// Package feed keeps a live feed flowing, through its server's disconnections and
// the network's silences. A feed is a WebSocket, or topics of an MQTT broker.
package feed

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/wait"
)

// Source is a live feed.
type Source interface {
	// Run reads the feed until ctx ends, and then returns nil. It fails only if
	// the sink does, or if the first connection is refused for good.
	Run(ctx context.Context, sink Sink) error
	// TakesAcks reports whether the feed sends again what is not acknowledged.
	TakesAcks() bool
}

// Message is one message of a feed.
type Message struct {
	Data  []byte
	Topic string // its levels, joined by dots; empty if the feed has only one
	Ack   func() // tells the server that the message is safe; nil if it need not be told
	Again bool   // it has been handed on before, and needs only Ack, once that one is safe
}

// Sink takes what a feed gives.
type Sink struct {
	// Message receives one message at a time, whose Data it must not keep. An error ends Run.
	Message func(Message) error
	// Say receives a sentence for each change of the connection. The server's
	// words in it are not made safe for a terminal.
	Say func(text string)
	// MaxBytes is the longest message. Of a longer one, Message gets at least a byte more.
	MaxBytes int64
}

func schemeOf(address string) string {
	scheme, _, found := strings.Cut(strings.ToLower(address), "://")
	if !found {
		return ""
	}
	return scheme
}

// IsWebSocket reports whether text is the address of a WebSocket.
func IsWebSocket(text string) bool { return schemeOf(text) == "ws" || schemeOf(text) == "wss" }

// IsMQTT reports whether text is the address of an MQTT broker.
func IsMQTT(text string) bool { return schemeOf(text) == "mqtt" || schemeOf(text) == "mqtts" }

// IsURL reports whether text names a feed rather than a file.
func IsURL(text string) bool { return IsWebSocket(text) || IsMQTT(text) }

const (
	// Exchanges ban a client that connects more than about once a second for long.
	firstWait, longestWait = 250 * time.Millisecond, 30 * time.Second
	// A connection that has lasted this long was stable, so the waits start again.
	stableAfter = 10 * time.Second
)

// fatal is a fault that another try would not mend.
type fatal struct{ error }

// unreached is a failure to connect.
type unreached struct {
	error
	atLeast time.Duration // the wait that the server asks for
}

// keepConnected calls session, which reads one connection to its end, until ctx ends.
func keepConnected(ctx context.Context, host string, say func(string), session func() error) error {
	for longest := firstWait; ; longest = min(2*longest, longestWait) {
		start := time.Now()
		err := session()
		if final, ok := errors.AsType[fatal](err); ok {
			return final.error
		}
		if ctx.Err() != nil {
			return nil
		}
		what := "disconnected from"
		failure, failed := errors.AsType[unreached](err)
		if failed {
			what = "cannot connect to"
		} else if time.Since(start) >= stableAfter {
			longest = firstWait
		}
		// Clients that were cut off together should not all come back together.
		pause := max(longest/2+rand.N(longest/2), failure.atLeast)
		say(fmt.Sprintf("%s %s: %v; trying again in %v", what, host, err, pause.Round(10*time.Millisecond)))
		if !wait.For(ctx, pause) {
			return nil
		}
	}
}

// watchSilence calls stop when a time passes with no Reset of its timer.
func watchSilence(silence time.Duration, stop context.CancelCauseFunc) *time.Timer {
	return time.AfterFunc(silence, func() { stop(fmt.Errorf("no data came for %v", silence)) })
}
