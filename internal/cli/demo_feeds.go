package cli

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// demoScript tells what demoFeeds.step does.
const demoScript = `
  after  4 s  INDEX falls by 2% in three minutes
  after  8 s  ACME's tails grow heavier, for a minute
  after 15 s  pump7's bearing begins to wear, at its outer race
  after 22 s  twelve coins fall together, which is one incident of their ~market
  after 28 s  the coins' tails grow heavier, for half a minute
  after 40 s  TOKEN loses its peg to GOLD, and is slow to regain it

The prices do so again every three minutes. The bearing stays worn.`

// The feeds count in simulated minutes, from the start of the demo.
const (
	demoPace = 20 // minutes a second

	demoShock, demoTails, demoWear, demoBreak = 4 * demoPace, 8 * demoPace, 15 * demoPace, 40 * demoPace
	demoMarketFall, demoMarketTails           = 22 * demoPace, 28 * demoPace
	demoCycle                                 = 180 * demoPace

	// The prices have had days to show their season, and the pumps some hours to be learnt.
	demoHistory, demoPumpHistory = 5 * 24 * 60, 8 * 60
	// The coins have less, as their history is sent twelve times over.
	demoBookHistory = 2 * 24 * 60
	// A pump sends demoSnapshot samples at demoRate Hz, every demoSnapshotEvery minutes.
	demoSnapshot, demoRate, demoSnapshotEvery = 2048, 10240, 5
)

// demoPull keeps the prices in range for any length of run.
const demoPull = 1 - 1e-5

// demoFeeds simulates two prices, a book, a pegged pair and two pumps. Its clock is its own,
// so that every run finds the same alerts.
type demoFeeds struct {
	rng  *rand.Rand
	book demoBook

	acme, index, gold float64 // log prices, over their starting levels
	mood              float64 // the logarithm of the market's volatility, over its usual
	slip              float64 // of the token from gold
}

func newDemoFeeds() *demoFeeds {
	return &demoFeeds{rng: rand.New(rand.NewPCG(1, 2)), book: demoBook{rng: rand.New(rand.NewPCG(3, 4))}}
}

// publishDemoFeeds sends the history, and then keeps pace with the clock until ctx ends.
func publishDemoFeeds(ctx context.Context, conn *nats.Conn) {
	feeds, start := newDemoFeeds(), time.Now()
	for minute := -demoHistory; ctx.Err() == nil; minute++ {
		var header nats.Header
		if minute < 0 {
			header = control.HistoryHeader()
		}
		time.Sleep(time.Until(start.Add(time.Duration(minute) * time.Second / demoPace)))
		feeds.step(minute, func(subject string, data []byte) {
			_ = conn.PublishMsg(&nats.Msg{Subject: subject, Header: header, Data: data}) // fails only on the way out
		})
	}
}

func (f *demoFeeds) step(minute int, send func(subject string, data []byte)) {
	now := time.Date(2025, time.March, 10, 9, minute, 0, 0, time.UTC)
	stamp := now.Format(time.RFC3339)
	price := func(subject string, first, logChange float64) {
		send(subject, fmt.Appendf(nil, `{"time":%q,"price":%.10g}`, stamp, first*math.Exp(logChange)))
	}
	f.movePrices(minute%demoCycle, float64(now.Hour())+float64(now.Minute())/60)
	price("ticks.ACME", 42, f.acme)
	price("ticks.INDEX", 5000, f.index)
	price("quotes.GOLD", 2900, f.gold)
	price("quotes.TOKEN", 2900, f.gold+f.slip-lostPeg(minute%demoCycle-demoBreak))

	if minute >= -demoBookHistory {
		f.book.move(minute % demoCycle)
		for i, coin := range demoCoins {
			price("coins."+coin, 10, f.book.prices[i])
		}
	}
	if minute >= -demoPumpHistory && minute%demoSnapshotEvery == 0 {
		const life = 80 * demoPace
		send("accel.pump7", f.snapshot(stamp, min(max(float64(minute-demoWear)/life, 0), 1)))
		send("accel.pump8", f.snapshot(stamp, 0))
	}
}

// movePrices gives returns whose volatility wanders, and is highest in the afternoon.
func (f *demoFeeds) movePrices(minute int, hour float64) {
	f.mood = 0.998*f.mood + 0.012*f.rng.NormFloat64()
	volatility := math.Exp(f.mood + 0.5*math.Cos(2*math.Pi*(hour-15)/24))
	usual := func() float64 { return f.rng.NormFloat64() * math.Exp(0.25*f.rng.NormFloat64()) }

	acme, index := usual(), usual()
	if minute >= demoTails && minute < demoTails+60*demoPace {
		const largest = 14 // so that this is a change of tails, and not a run of crashes
		acme = max(-largest, min(stable.Law{Alpha: 1.2, Scale: 0.6}.Rand(f.rng), largest))
	}
	if minute >= demoShock && minute < demoShock+3 {
		f.index -= 0.02 / 3
	}
	f.acme = demoPull*f.acme + 5e-4*volatility*acme
	f.index = demoPull*f.index + 3e-4*volatility*index
	f.gold = demoPull*f.gold + 3e-4*usual()
	f.slip = 0.96*f.slip + 1e-4*usual()
}

// lostPeg returns how far the token is below gold, so many minutes after its peg broke.
func lostPeg(minutes int) float64 {
	const depth, falling, recovering = 0.04, 60, 200 // the last two in minutes
	t := float64(max(minutes, 0))
	return depth * (1 - math.Exp(-t/falling)) * math.Exp(-t/recovering)
}

// snapshot returns a pump's message: the tone of its vanes, noise, and impacts at 107 Hz
// that ring a resonance (McFadden and Smith, 1984). They grow with wear, from 0 to 1.
func (f *demoFeeds) snapshot(stamp string, wear float64) []byte {
	const vanes, knock, resonance, damping = 295.0 / demoRate, 107.0 / demoRate, 3200.0 / demoRate, 0.85
	feedback := 2 * damping * math.Cos(2*math.Pi*resonance)
	data := fmt.Appendf(nil, `{"time":%q,"rate":%d,"value":[`, stamp, demoRate)
	var last, beforeLast float64
	for n := 1.0; n <= demoSnapshot; n++ {
		ringing := feedback*last - damping*damping*beforeLast
		if math.Floor(n*knock) > math.Floor((n-1)*knock) {
			ringing += 4 * wear * wear * (0.5 + f.rng.Float64())
		}
		last, beforeLast = ringing, last
		value := 0.08*math.Sin(2*math.Pi*vanes*n) + 0.1*f.rng.NormFloat64() + ringing
		data = append(strconv.AppendFloat(data, value, 'f', 5, 64), ',')
	}
	return append(data[:len(data)-1], "]}"...)
}
