//go:build unix

package e2e

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// ringing returns blocks of 100 int16le samples of an oscillation driven by
// noise, whose period is 10 samples.
func ringing(blocks int) (packed [][]byte) {
	random := rand.New(rand.NewPCG(1, 2))
	var x, before float64
	for range blocks {
		var block []byte
		for range 100 {
			x, before = 2*0.99*math.Cos(2*math.Pi/10)*x-0.98*before+100*random.NormFloat64(), x
			block = binary.LittleEndian.AppendUint16(block, uint16(int16(x)))
		}
		packed = append(packed, block)
	}
	return packed
}

func checkPeriod(t *testing.T, estimate Message) {
	t.Helper()
	var e struct {
		Models map[string]struct {
			Params map[string]struct{ Value float64 }
		}
	}
	Check(t, json.Unmarshal([]byte(estimate.JSON), &e))
	if period := e.Models["cosine"].Params["period"].Value; math.Abs(period-0.01) > 0.0005 {
		t.Errorf("the period is %v, want 0.01", period)
	}
}

func TestCoarselyTimedBlocksThroughAKill(t *testing.T) {
	t.Parallel()
	d := NewDaemon(t, `
[[watch]]
name = "w"
subject = "accel.*"
value = "x"
time = "time"
sample_format = "int16le"
gain = 0.001
models = ["cosine"]
window = 1000
hop = 500
durable = true
`).Start()
	var blocks []Tick
	var capture strings.Builder
	for i, block := range ringing(60) {
		message := fmt.Sprintf(`{"time":%d,"rate":1000,"x":%q}`, 1700000000+i/10, base64.StdEncoding.EncodeToString(block))
		blocks = append(blocks, Tick{"accel.pump", message})
		fmt.Fprintln(&capture, message)
	}
	conn := Connect(t, d.NATS)
	live := Record(t, conn)
	Store(t, conn, blocks, 0, 13)
	live.Wait("estimate", 2)
	d.Stop() // which leaves a checkpoint within a second of blocks
	d.Start()
	live.Settle()
	Store(t, conn, blocks, 13, 37)
	live.Wait("estimate", 7)
	d.Kill()
	d.Start()
	live.Settle()
	Store(t, conn, blocks, 37, 60)

	path := filepath.Join(t.TempDir(), "pump.jsonl")
	Check(t, os.WriteFile(path, []byte(capture.String()), 0o600))
	want := parseLines(Run(t, "replay", path, "--config", d.Config, "--json"), "estimate")
	d.Until("every estimate has come", func() bool { return len(Distinct(live.Of("estimate"))) >= len(want) })
	Same(t, "estimates", live.Of("estimate"), want)
	checkPeriod(t, want[len(want)-1])
}

func TestRawBlocksStartWhenTheyArrive(t *testing.T) {
	t.Parallel()
	d := NewDaemon(t, `
[[watch]]
name = "w"
subject = "accel.*"
sample_format = "int16le"
rate = 1000
models = ["cosine"]
hop = 2000
`).Start()
	conn := Connect(t, d.NATS)
	live := Record(t, conn)
	blocks := []Tick{{"accel.pump", "odd"}}
	for _, block := range ringing(40) {
		blocks = append(blocks, Tick{"accel.pump", string(block)})
	}
	Publish(t, conn, blocks...)
	checkPeriod(t, live.Wait("estimate", 2)[1])
	d.WaitMetric(1, "ouwatch_dropped_total", `reason="bad_block"`)
}

func TestAPublishedWAVGivesWhatReplayDoes(t *testing.T) {
	t.Parallel()
	life, err := os.ReadFile(testenv.Data(t, "vibration/lives/femto_3_3.wav"))
	Check(t, err)
	const header, size = 44, 2 * 2560 * 12
	binary.LittleEndian.PutUint32(life[header-4:], size)
	path := filepath.Join(t.TempDir(), "bearing.wav")
	Check(t, os.WriteFile(path, life[:header+size], 0o600))

	d := NewDaemon(t, "[[watch]]\nname = 'w'\nsubject = 'accel.*'\ntime = 'time'\ngain = 0.002\nwindow = 2560\nhop = 1280\nmax_gap = '5ms'\n").Start()
	live := Record(t, Connect(t, d.NATS))
	var want []Message
	for series, snapshot := range map[string][]string{"whole": nil, "apart": {"--snapshot=2560/10s"}, "close": {"--snapshot=2560/110ms"}} {
		Run(t, append([]string{"publish", path, "--url", d.NATS, "--subject", "accel." + series}, snapshot...)...)
		want = append(want, parseLines(Run(t, append([]string{"replay", path, "--config", d.Config, "--series", series, "--json"}, snapshot...)...), "estimate")...)
	}
	Same(t, "estimates", live.Wait("estimate", 3*24), want)
}
