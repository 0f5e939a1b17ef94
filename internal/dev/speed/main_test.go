//go:build linux

package speed

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

// The tables gather the benchmarks' findings.
var table, sizingTable strings.Builder

var busy = flag.Bool("busy", false, "time the engine by this process's CPU, as on a machine that has other work")

// BenchmarkHeadline gives the tables of docs/performance.md.
func BenchmarkHeadline(b *testing.B) {
	b.Run("fit", benchColdFit)
	b.Run("engine", benchEngine)
	b.Run("window", benchWindow)
	b.Run("returns", benchReturns)
	b.Run("pair", benchPair)
	b.Run("vibration", benchVibration)
	b.Run("replay", benchReplay)
	b.Run("core", benchCore)
	b.Run("shock", benchShock)
	b.Run("sizing", benchSizing)
	b.Run("backlog", benchBacklog)
}

func TestMain(m *testing.M) {
	if url := os.Getenv(yardstickVariable); url != "" {
		os.Exit(runYardstick(url))
	}
	status := e2e.Main(m)
	if table.Len() > 0 {
		fmt.Printf("\n| measure | measured | against | ratio | the release | target |\n|---|---|---|---|---|---|\n%s\n", &table)
	}
	if sizingTable.Len() > 0 {
		fmt.Printf("| cost | measured | the release | target |\n|---|---|---|---|\n%s\n", &sizingTable)
	}
	os.Exit(status)
}

// report adds a row. The format prints both figures.
func report(b *testing.B, measure, format string, measured, against float64, target string) {
	reportBeside(b, measure, format, measured, against, "", target)
}

// reportBeside is report with the release's ratio.
func reportBeside(b *testing.B, measure, format string, measured, against float64, release, target string) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(measured/against, "ratio")
	fmt.Fprintf(&table, "| %s | "+format+" | "+format+" | %.2f | %s | %s |\n", measure, measured, against, measured/against, release, target)
}

// race times the jobs in turns, so that all meet the same disturbances, and
// returns the median seconds of each.
func race(rounds int, jobs ...func()) []float64 { return raceBy(wallSeconds, rounds, jobs) }

// raceHere is race for jobs that work on one core of this process.
func raceHere(rounds int, jobs ...func()) []float64 {
	if *busy {
		return raceBy(ownCPUSeconds, rounds, jobs)
	}
	return race(rounds, jobs...)
}

var began = time.Now()

func wallSeconds() float64 { return time.Since(began).Seconds() }

func raceBy(clock func() float64, rounds int, jobs []func()) []float64 {
	times := make([][]float64, len(jobs))
	for range rounds {
		for i, job := range jobs {
			start := clock()
			job()
			times[i] = append(times[i], clock()-start)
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
