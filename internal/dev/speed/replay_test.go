//go:build linux

package speed

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

// replayArgs writes a CSV file, and returns the arguments that replay it under the
// standard watch.
func replayArgs(b *testing.B, w *walk, series, rows int) []string {
	file, err := os.Create(filepath.Join(b.TempDir(), "ticks.csv"))
	e2e.Check(b, err)
	args := []string{"replay", file.Name(), "--transform", "log_return", "--model", "stable,ou", "--json"}
	m, out := newMarket(w, series), bufio.NewWriter(file)
	if series > 1 {
		args = append(args, "--key-column", "symbol")
		fmt.Fprint(out, "symbol,")
	}
	fmt.Fprintln(out, "time,price")
	for range rows {
		s, step := m.next()
		if series > 1 {
			fmt.Fprint(out, m.names[s], ",")
		}
		millis, at := m.tick(s, step)
		fmt.Fprintf(out, "%d,%s\n", millis, m.texts[at])
	}
	e2e.Check(b, out.Flush())
	e2e.Check(b, file.Close())
	return args
}

func benchReplay(b *testing.B) {
	const rows = 2_000_000
	w := steadyWalk()
	programs := []string{e2e.Command(b).Path}
	asRelease(b, func() { programs = append(programs, e2e.Command(b).Path) })
	for _, c := range []struct {
		name   string
		series int
	}{{"`replay` of one series / the release", 1}, {"Of 100 series", 100}} {
		args := replayArgs(b, w, c.series, rows)
		var jobs []func()
		for _, program := range programs {
			jobs = append(jobs, func() { e2e.Check(b, exec.Command(program, args...).Run()) })
		}
		if seconds := race(3, jobs...); len(seconds) > 1 {
			report(b, c.name, "%.0f k/s", rows/seconds[0]/1e3, rows/seconds[1]/1e3, "≥ 2")
		} else {
			fmt.Fprintf(&table, "| %s | %.0f k/s | | | | |\n", c.name, rows/seconds[0]/1e3)
		}
	}
}

func BenchmarkReplayMemory(b *testing.B) {
	w := steadyWalk()
	peak := func(rows int) float64 {
		p, peaks := e2e.Start(b, e2e.Command(b, replayArgs(b, w, 1, rows)...)), []float64{0}
		for ; !p.Exited(); time.Sleep(5 * time.Millisecond) {
			peaks = append(peaks, resident(p, "VmHWM"))
		}
		if p.Wait() != 0 {
			b.Fatal(p.Stderr.String())
		}
		return slices.Max(peaks)
	}
	report(b, "peak memory of `replay` with 5 million rows, against half a million", "%.0f MiB", peak(5_000_000), peak(500_000), "the same")
}
