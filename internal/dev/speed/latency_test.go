//go:build linux

package speed

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

// answer is an estimate or an alert, and when it came.
type answer struct {
	series int
	data   []byte
	at     time.Time
}

// gather collects the messages under a subject that hold a piece of text. Its result
// waits until there are n, and returns them.
func (p *publisher) gather(subject, piece string) func(n int) []answer {
	var mu sync.Mutex
	var answers []answer
	sub, err := p.conn.Subscribe(subject+"*", func(m *nats.Msg) {
		if series, err := strconv.Atoi(strings.TrimPrefix(m.Subject, subject+"s")); err == nil && bytes.Contains(m.Data, []byte(piece)) {
			mu.Lock()
			defer mu.Unlock()
			answers = append(answers, answer{series, m.Data, time.Now()})
		}
	})
	e2e.Check(p.b, err)
	e2e.Check(p.b, p.conn.Flush())
	return func(n int) (all []answer) {
		e2e.Eventually(p.b, "all is answered", func() bool {
			mu.Lock()
			defer mu.Unlock()
			all = answers
			return len(all) >= n
		})
		e2e.Check(p.b, sub.Unsubscribe())
		return all
	}
}

// hopLatency sends ten hops of every series at a steady rate, and returns the 99th
// percentile, in milliseconds, of the time from a hop's last tick to its answer.
func (p *publisher) hopLatency(rate float64) float64 {
	const hops, hop = 10, 100
	answers, first := p.gather("ouwatch.estimates.w.", `"seq":`), p.steps[0]
	sentAt := make([]time.Duration, 0, hops*hop*len(p.steps))
	start := time.Now()
	for ; len(sentAt) < cap(sentAt); time.Sleep(500 * time.Microsecond) {
		for due := min(int(rate*time.Since(start).Seconds()), cap(sentAt)); len(sentAt) < due; {
			series, _ := p.next()
			sentAt = append(sentAt, time.Since(start))
			p.publish(series)
		}
	}
	var waits []float64
	for _, a := range answers(hops * len(p.steps)) {
		_, text, _ := bytes.Cut(a.data, []byte(`"seq":`))
		text, _, _ = bytes.Cut(text, []byte(","))
		// The first tick gives no return, so a seq counts the ticks before its own.
		if step, _ := strconv.Atoi(string(text)); step >= first {
			waits = append(waits, (a.at.Sub(start)-sentAt[(step-first)*len(p.steps)+a.series]).Seconds()*1e3)
		}
	}
	return quantile(waits, 0.99)
}

// shockMark tells the yardstick which tick closes the bar of a crash.
const shockMark = `"closes":1`

// crashes sends minute bars in lockstep, at five a second. In each, so many more
// of the series lose half their price, and all of them do once. It returns the 99th
// percentile, in milliseconds, of the time from the tick that closes such a bar to its alert.
func (p *publisher) crashes(together int) float64 {
	bars, closedAt := len(p.steps)/together, make([]time.Time, len(p.steps))
	answers := p.gather("ouwatch.alerts.w.", `"rule":"shock"`)
	for bar := range bars + 1 {
		time.Sleep(200 * time.Millisecond)
		for series, step := range p.steps {
			millis, at := p.tick(series, step)
			price, mark := p.prices[at], ""
			if series%bars <= bar {
				price /= 2
			}
			if series%bars == bar-1 {
				closedAt[series], mark = time.Now(), ","+shockMark
			}
			p.data = fmt.Appendf(p.data[:0], `{"time":%d,"price":%.6f%s}`, millis, price, mark)
			p.send(series, p.data)
		}
	}
	time.Sleep(time.Second) // as the walk has some shocks of its own, no count tells the end
	var waits []float64
	all := answers(len(p.steps) * 9 / 10) // a series that is in an episode may not page again
	for series, closed := range closedAt {
		if i := slices.IndexFunc(all, func(a answer) bool { return a.series == series && a.at.After(closed) }); i >= 0 {
			waits = append(waits, all[i].at.Sub(closed).Seconds()*1e3)
		}
	}
	return quantile(waits, 0.99)
}

func benchShock(b *testing.B) {
	w := steadyWalk()
	config, _, _ := strings.Cut(standardWatch, "transform")
	for _, c := range []struct {
		name, target string
		together     int
	}{{"p99 to a `shock` under `returns` / an echo", "≤ 3", 20}, {"When all 1,000 crash in one bar", "", 1000}} {
		var waits [2]float64
		for i := range waits {
			b.Run("", func(b *testing.B) { // which ends its processes
				p := listener(b, w, [2]func(string) subscriber{daemon(b, config+`preset = "returns"`), yardstick(b, "alarm")}[i])
				p.period = time.Minute.Milliseconds()
				p.flood(1_000_000)
				waits[i] = p.crashes(c.together)
			})
		}
		report(b, c.name, "%.1f ms", waits[0], waits[1], c.target)
	}
}
