//go:build linux

package speed

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
	"github.com/ouwatch/ouwatch/rolling"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/payload"
)

func watchOf(b *testing.B, keys string) config.Watch {
	cfg, err := config.Parse([]byte("[[watch]]\nname = 'w'\nsubject = 'in.>'\n" + keys))
	e2e.Check(b, err)
	return cfg.Watches[0]
}

func benchReturns(b *testing.B) {
	w, preset := steadyWalk(), watchOf(b, "preset = 'returns'").Engine()
	seconds := raceHere(5, newRig(b, preset, w, 1).job(round), newRig(b, standard(), w, 1).job(round))
	report(b, "A bar under `returns` / a standard sample", "%.0f ns", seconds[0]*perSample, seconds[1]*perSample, "≤ 1.5")
}

// benchPair holds two series and their pair against four series, bar for bar.
func benchPair(b *testing.B) {
	const bars = 100_000
	w, paired := steadyWalk(), watchOf(b, "preset = 'spread'\npairs = [['s0', 's1']]").Engine()
	apart := paired
	apart.Pairs, apart.AutoHedge = nil, false
	seconds := raceHere(5, newRig(b, paired, w, 2).job(2*bars), newRig(b, apart, w, 4).job(4*bars))
	report(b, "A pair and its legs under `spread` / four series", "%.0f ns", seconds[0]*1e9/bars, seconds[1]*1e9/bars, "≤ 1")
}

// benchVibration decodes and estimates raw blocks of a triaxial sensor: a shaft's tone
// in noise with slightly heavy tails.
func benchVibration(b *testing.B) {
	const rate, axes, blockLen, seconds = 25_600, 3, 2560, 10
	w := watchOf(b, fmt.Sprintf("preset = 'vibration'\nvalue = ['x', 'y', 'z']\nsample_format = 'int16le'\ngain = 0.001\nunit = 'g'\nrate = %d", rate))
	rng, blocks := rand.New(rand.NewPCG(1, 1)), make([][]byte, seconds*rate/blockLen)
	for i := range seconds * rate * axes {
		x := 500*math.Sin(2*math.Pi*29.5*float64(i/axes)/rate) + stable.Law{Alpha: 1.95, Scale: 300}.Rand(rng)
		block := &blocks[i/axes/blockLen]
		*block = binary.LittleEndian.AppendUint16(*block, uint16(int16(min(max(x, math.MinInt16), math.MaxInt16))))
	}
	decoder, err := payload.NewDecoder(w.Payload())
	e2e.Check(b, err)
	var line []byte
	var readings []stream.Reading
	estimates, sent := 0, 0
	e, err := engine.New(w.Engine(), engine.Sink{
		Estimate: func(e *engine.Estimate) { line, estimates = e.AppendJSON(line[:0]), estimates+1 },
		Drop:     func(_ engine.Sample, reason engine.Reason) { b.Fatal("dropped:", reason) },
	})
	e2e.Check(b, err)
	times := raceHere(5, func() {
		for _, block := range blocks {
			arrival := 1_700_000_000e9 + int64(sent)*blockLen*1e9/rate
			readings, sent = decoder.Decode(readings[:0], block), sent+1
			for i := range readings {
				r := &readings[i]
				e.Push(engine.Sample{Series: r.Field, Time: arrival + r.Time, Timed: true, Value: r.Value, Block: rolling.Block(r.Block)})
			}
		}
	}, unmarshalling(b, steadyWalk()))
	if each := float64(estimates) / axes / (float64(sent) * blockLen / rate); math.Abs(each-1) > 0.1 {
		b.Fatalf("%.2f estimates a second for each axis", each)
	}
	report(b, "A sample under `vibration`, decoded / `json.Unmarshal`", "%.0f ns", times[0]*1e9/(seconds*rate*axes), times[1]*perSample, "≤ 0.5")
	fmt.Fprintf(&sizingTable, "| 25.6 kHz triaxial sensors per core | %.0f | | |\n", math.Floor(seconds/times[0]))
}
