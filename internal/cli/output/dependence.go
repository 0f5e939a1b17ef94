package output

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/ouwatch/ouwatch/rolling"
)

// maxLagColumns keeps a table of dependence within a terminal's width.
const maxLagColumns = 12

func writeDependence(b *strings.Builder, d *rolling.DependenceValues) {
	writeLags(b, "dependence: 0 is none, 1 is complete", d, 0)
	for _, m := range lagMeasures(d) {
		if m.band > 0 {
			fmt.Fprintf(b, "  by chance, 95%% of %s values lie within ±%.3f\n", m.name, m.band)
		}
	}
	for i, moment := range d.FLOM {
		fmt.Fprintf(b, "\nmean of |x − median|^%g: %.4g\n", d.Orders[i], moment)
	}
}

// writeCross shows the dependence between a pair's legs, around the lag at which it
// is strongest.
func writeCross(b *strings.Builder, d *rolling.DependenceValues) {
	strongest := 0
	for i, floc := range d.FLOC {
		if math.Abs(floc) > math.Abs(d.FLOC[strongest]) {
			strongest = i
		}
	}
	first := max(min(strongest-maxLagColumns/2, len(d.Lags)-maxLagColumns), 0)
	writeLags(b, "dependence between the legs' changes: at a positive lag the first leg leads", d, first)
}

// writeLags writes the measures at as many lags as fit, from an index on.
func writeLags(b *strings.Builder, title string, d *rolling.DependenceValues, first int) {
	shown := min(len(d.Lags)-first, maxLagColumns)
	rows := [][]string{{"lag"}}
	for _, lag := range d.Lags[first:][:shown] {
		rows[0] = append(rows[0], strconv.Itoa(lag))
	}
	for _, m := range lagMeasures(d) {
		if len(m.values) > 0 {
			row := []string{m.name}
			for _, x := range m.values[first:][:shown] {
				row = append(row, fixed(x, 3))
			}
			rows = append(rows, row)
		}
	}
	if len(rows) == 1 {
		return
	}
	b.WriteString("\n" + title + "\n")
	WriteTable(b, rows, "l"+strings.Repeat("r", shown))
	if more := len(d.Lags) - shown; more > 0 {
		fmt.Fprintf(b, "  (--json has %d more lags)\n", more)
	}
}

type lagMeasure struct {
	name   string
	values []float64
	band   float64
}

func lagMeasures(d *rolling.DependenceValues) []lagMeasure {
	return []lagMeasure{{"floc", d.FLOC, d.FLOCBand}, {"codifference", d.Codifference, d.CodifferenceBand}, {"covariation", d.Covariation, 0}}
}
