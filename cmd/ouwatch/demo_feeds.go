package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/stable"
)

// demoScript tells what demoFeeds.step does.
const demoScript = `
  after 10 s  ACME's tails grow heavier, at the same scale
  after 25 s  INDEX gets three times as volatile, with the same tails
  after 40 s  the pump's bearing starts to knock along x

Each change lasts a minute, and comes again every two.`

const (
	demoRate    = 200 // samples per second
	demoHistory = 3000
)

// demoFeeds simulates two prices and a pump.
type demoFeeds struct {
	rng         *rand.Rand
	acme, index float64    // log prices, over their starting levels
	pump        [3]float64 // the last two samples of its resonance, and its sway
}

// publishDemoFeeds sends a history that fills the windows, and then keeps pace
// with the clock until ctx ends.
func publishDemoFeeds(ctx context.Context, conn *nats.Conn) {
	feeds := demoFeeds{rng: rand.New(rand.NewPCG(1, 2))}
	start := time.Now().Truncate(time.Millisecond)
	for i := -demoHistory; ctx.Err() == nil; i++ {
		elapsed := time.Duration(i) * (time.Second / demoRate)
		time.Sleep(time.Until(start.Add(elapsed)))
		feeds.step(elapsed, func(subject, fields string) {
			at := start.Add(elapsed).UTC().Format(time.RFC3339Nano)
			_ = conn.Publish(subject, fmt.Appendf(nil, `{"time":%q,%s}`, at, fields)) // fails only on the way out
		})
	}
}

func (f *demoFeeds) step(elapsed time.Duration, send func(subject, fields string)) {
	// from gives a parameter's changed value for a minute from a time on.
	from := func(onset time.Duration, normal, changed float64) float64 {
		if elapsed >= onset && (elapsed-onset)%(2*time.Minute) < time.Minute {
			return changed
		}
		return normal
	}
	// A slight pull back, and a limit on jumps, keep prices in range for any length of run.
	move := func(logPrice, jump float64) float64 { return logPrice*(1-1e-5) + max(-0.5, min(jump, 0.5)) }
	f.acme = move(f.acme, f.noise(from(10*time.Second, 1.85, 1.3), 1e-4))
	f.index = move(f.index, f.noise(1.7, from(25*time.Second, 4e-5, 12e-5)))
	send("ticks.ACME", fmt.Sprintf(`"price":%.12g`, 42*math.Exp(f.acme)))
	send("ticks.INDEX", fmt.Sprintf(`"price":%.12g`, 5000*math.Exp(f.index)))

	// Along y the pump rings at 20 Hz, as the cosine model has it, with a little
	// damping; along z it sways.
	const ring, damping = 2 * math.Pi * 20 / demoRate, 0.97
	p := &f.pump
	p[0], p[1] = 2*damping*math.Cos(ring)*p[0]-damping*damping*p[1]+f.noise(1.9, 0.005), p[0]
	p[2] = 0.6*p[2] + f.noise(1.9, 0.02)
	x := f.noise(from(40*time.Second, 1.95, 1.4), 0.03)
	send("accel.pump7", fmt.Sprintf(`"x":%.6f,"y":%.6f,"z":%.6f`, x, p[0], 1+p[2]))
}

func (f *demoFeeds) noise(alpha, scale float64) float64 {
	return stable.Law{Alpha: alpha, Scale: scale}.Rand(f.rng)
}
