//go:build linux

package speed

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

var release = flag.String("release", "", "a checkout of the first release, to measure beside this build")

// goIn runs the go command in a checkout, and returns its output.
func goIn(b *testing.B, dir string, args ...string) string {
	cmd := exec.Command("go", args...)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	out, err := cmd.Output()
	if err != nil {
		b.Fatalf("go %s in %s: %v\n%s", args, dir, err, out)
	}
	return string(out)
}

func benchmarkIn(b *testing.B, dir, pkg, name string) string {
	return goIn(b, dir, "test", pkg, "-run", "^$", "-bench", "^Benchmark"+name+"$", "-benchtime", "1x")
}

// asRelease calls f, in which commands run the release, if there is one.
func asRelease(b *testing.B, f func()) {
	if *release != "" {
		binary := filepath.Join(b.TempDir(), "ouwatch")
		goIn(b, *release, "build", "-o", binary, "./cmd/ouwatch")
		e2e.WithBinary(binary, f)
	}
}

// ofRelease returns a cell of the release's column, which is empty without one.
func ofRelease(figure func() float64) string {
	if *release == "" {
		return ""
	}
	return fmt.Sprintf("%.2f", figure())
}

// releaseRatios runs one of the release's own benchmarks, which has two rows.
func releaseRatios(b *testing.B, name string) (cells [2]string) {
	if *release == "" {
		return cells
	}
	out := benchmarkIn(b, *release, "./internal/speed", name)
	rows := regexp.MustCompile(`\| ([0-9.]+) \| ≤`).FindAllStringSubmatch(out, -1)
	if len(rows) != len(cells) {
		b.Fatalf("the release gave:\n%s", out)
	}
	return [2]string{rows[0][1], rows[1][1]}
}

// benchSizing runs the daemon's own benchmark of 10,000 series, here and in the release.
func benchSizing(b *testing.B) {
	var outs [2]string
	for i, dir := range [2]string{testenv.Root(), *release} {
		if dir != "" {
			outs[i] = benchmarkIn(b, dir, "./internal/daemon", "Sizing/10000")
		}
	}
	for _, row := range []struct {
		name, metric, format string
		unit                 float64
		target               string
	}{
		{"Heap per series", "heap-B/series", "%.1f kB", 1e3, "≤ 40 kB"},
		{"Checkpoint per series", "saved-B/series", "%.1f kB", 1e3, "≤ 25 kB"},
		{"CPU to save a series", "save-ns/series", "%.2f ms", 1e6, ""},
		{"To restore it", "restore-ns/series", "%.2f ms", 1e6, ""},
		{"CPU per tick, without NATS", "cpu-ns/sample", "%.1f µs", 1e3, ""},
	} {
		var cells [2]string
		for i, out := range outs {
			if found := regexp.MustCompile(`([0-9.]+) ` + row.metric).FindStringSubmatch(out); found != nil {
				figure, _ := strconv.ParseFloat(found[1], 64)
				cells[i] = fmt.Sprintf(row.format, figure/row.unit)
			} else if out != "" {
				b.Fatalf("no %s in:\n%s", row.metric, out)
			}
		}
		fmt.Fprintf(&sizingTable, "| %s | %s | %s | %s |\n", row.name, cells[0], cells[1], row.target)
	}
}
