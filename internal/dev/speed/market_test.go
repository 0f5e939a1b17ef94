//go:build linux

package speed

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// walk is a price path.
type walk struct {
	prices []float64
	texts  []string
}

const walkLength = 1 << 20

// newWalk draws each log return from law, and rounds prices to the given decimals.
func newWalk(decimals int, law func(i int) stable.Law) *walk {
	w, rng, logPrice := new(walk), rand.New(rand.NewPCG(1, 1)), 0.0
	for i := range walkLength {
		// The faint pull keeps the price near 100, and so the tick's share of it steady.
		logPrice += law(i).Rand(rng) - 1e-4*logPrice
		text := strconv.FormatFloat(100*math.Exp(logPrice), 'f', decimals, 64)
		price, _ := strconv.ParseFloat(text, 64)
		w.prices, w.texts = append(w.prices, price), append(w.texts, text)
	}
	return w
}

func steadyWalk() *walk {
	return newWalk(6, func(int) stable.Law { return stable.Law{Alpha: 1.7, Scale: 1e-4} })
}

// market gives ticks to its series in turn. Each is at its own place on one walk.
type market struct {
	*walk
	names, subjects []string
	period          int64 // about the milliseconds between a series' ticks
	sent            int
	data            []byte
}

func newMarket(w *walk, series int) *market {
	m := &market{walk: w, period: 100}
	for s := range series {
		m.names, m.subjects = append(m.names, fmt.Sprint("s", s)), append(m.subjects, fmt.Sprint("ticks.s", s))
	}
	return m
}

// tick returns a series' step-th tick: its Unix milliseconds, and its place on
// the walk, which it follows forth and back so that the price never jumps.
func (m *market) tick(series, step int) (millis int64, at int) {
	at = (1009*series + step) % (2*walkLength - 2)
	return 1_700_000_000_000 + m.period*int64(step) + int64(uint32(at)*0x9E3779B9>>26), min(at, 2*walkLength-2-at)
}

// next returns the series whose turn it is, and how many turns it has had.
func (m *market) next() (series, step int) {
	m.sent++
	return (m.sent - 1) % len(m.names), (m.sent - 1) / len(m.names)
}

// json returns a tick's message, which is valid until the next call.
func (m *market) json(series, step int) []byte {
	millis, at := m.tick(series, step)
	m.data = strconv.AppendInt(append(m.data[:0], `{"time":`...), millis, 10)
	m.data = append(append(append(m.data, `,"price":`...), m.texts[at]...), '}')
	return m.data
}
