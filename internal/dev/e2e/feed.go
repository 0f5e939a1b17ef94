package e2e

import (
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/internal/store"
)

// Tick is a message to publish.
type Tick struct{ Subject, Data string }

// Ticks returns n readings for each of the series ticks.s0, ticks.s1 and so on,
// a second apart, with the fields "time" and "value". Their scale is 1, except
// that it is 8 in every other run of 1,000.
func Ticks(series, n int) []Tick {
	rng := rand.New(rand.NewPCG(1, 1))
	var ticks []Tick
	for i := range n {
		law := stable.Law{Alpha: 1.7, Scale: float64(1 + 7*(i/1000%2))}
		for s := range series {
			ticks = append(ticks, Tick{fmt.Sprint("ticks.s", s), fmt.Sprintf(`{"time":%d,"value":%.6f}`, 1_700_000_000+i, law.Rand(rng))})
		}
	}
	return ticks
}

// Prices returns a walk of prices with stable log returns, as text.
func Prices(n int) []string {
	rng, logPrice := rand.New(rand.NewPCG(1, 1)), 0.0
	prices := make([]string, n)
	for i := range prices {
		logPrice += stable.Law{Alpha: 1.7, Scale: 1e-4}.Rand(rng)
		prices[i] = fmt.Sprintf("%.6f", 100*math.Exp(logPrice))
	}
	return prices
}

// Publish sends plain messages, and waits until the server has them.
func Publish(tb testing.TB, conn *nats.Conn, ticks ...Tick) {
	tb.Helper()
	for _, tick := range ticks {
		Check(tb, conn.Publish(tick.Subject, []byte(tick.Data)))
	}
	Check(tb, conn.FlushTimeout(patience))
}

// Store publishes ticks[from:to] in order, each until a stream has acknowledged
// it. Its index is its id, so that the stream keeps it once.
func Store(tb testing.TB, conn *nats.Conn, ticks []Tick, from, to int) {
	tb.Helper()
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(300*time.Millisecond))
	Check(tb, err)
	for i := from; i < to; i++ {
		Eventually(tb, "a tick is stored", func() bool {
			_, err := js.Publish(context.Background(), ticks[i].Subject, []byte(ticks[i].Data), jetstream.WithMsgID(fmt.Sprint(i)))
			return err == nil
		})
	}
}

// StoredAlerts returns the alerts in their stream.
func StoredAlerts(tb testing.TB, conn *nats.Conn) (stored []Message) {
	tb.Helper()
	js, err := jetstream.New(conn)
	Check(tb, err)
	Eventually(tb, "the stream of alerts can be read", func() bool {
		stream, err := js.Stream(tb.Context(), store.AlertStream)
		stored = nil
		for seq := uint64(1); err == nil && seq <= stream.CachedInfo().State.LastSeq; seq++ {
			var msg *jetstream.RawStreamMsg
			if msg, err = stream.GetMsg(tb.Context(), seq); err == nil {
				stored = append(stored, ParseMessage(string(msg.Data)))
			}
		}
		return err == nil
	})
	return stored
}

// Distinct returns the different texts among messages, sorted.
func Distinct(messages []Message) []string {
	texts := map[string]bool{}
	for _, m := range messages {
		texts[m.JSON] = true
	}
	return slices.Sorted(maps.Keys(texts))
}

// Same checks that two lists hold the same messages, byte for byte, in whatever
// order and however often.
func Same(tb testing.TB, what string, got, want []Message) {
	tb.Helper()
	have, wanted := Distinct(got), Distinct(want)
	if len(wanted) == 0 {
		tb.Errorf("%s: there are none to compare with", what)
	}
	for label, lists := range map[string][2][]string{"unexpected": {have, wanted}, "missing": {wanted, have}} {
		if i := slices.IndexFunc(lists[0], func(text string) bool { _, found := slices.BinarySearch(lists[1], text); return !found }); i >= 0 {
			tb.Errorf("%s: got %d and want %d; this is %s: %s", what, len(have), len(wanted), label, lists[0][i])
		}
	}
}
