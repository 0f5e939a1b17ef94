//go:build linux

package speed

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/internal/e2e"
)

// table gathers the benchmarks' findings.
var table strings.Builder

func TestMain(m *testing.M) {
	if url := os.Getenv(yardstickVariable); url != "" {
		os.Exit(runYardstick(url))
	}
	status := e2e.Main(m)
	if table.Len() > 0 {
		fmt.Printf("\n| measure | measured | against | ratio | target |\n|---|---|---|---|---|\n%s\n", &table)
	}
	os.Exit(status)
}

// report adds a row. The format prints both figures.
func report(b *testing.B, measure, format string, measured, against float64, target string) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(measured/against, "ratio")
	fmt.Fprintf(&table, "| %s | "+format+" | "+format+" | %.2f | %s |\n", measure, measured, against, measured/against, target)
}

// race times the jobs in turns, so that all meet the same disturbances, and
// returns the median seconds of each.
func race(rounds int, jobs ...func()) []float64 {
	times := make([][]float64, len(jobs))
	for range rounds {
		for i, job := range jobs {
			start := time.Now()
			job()
			times[i] = append(times[i], time.Since(start).Seconds())
		}
	}
	medians := make([]float64, len(jobs))
	for i := range times {
		medians[i] = quantile(times[i], 0.5)
	}
	return medians
}

func quantile(values []float64, p float64) float64 {
	slices.Sort(values)
	return values[int(p*float64(len(values)))]
}
