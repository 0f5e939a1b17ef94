// Package ruletest feeds monitors, for the tests of the rules.
package ruletest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/maths/stable"
)

// Regime is n samples of an AR(1) with stable noise.
type Regime struct {
	N                 int
	Alpha, Scale, Phi float64
}

// Series simulates regimes in a row.
func Series(seed uint64, regimes ...Regime) (values []float64) {
	rng, x := rand.New(rand.NewPCG(seed, 7)), 0.0
	for _, r := range regimes {
		for range r.N {
			x = r.Phi*x + r.Scale*stable.Law{Alpha: r.Alpha, Scale: 1}.Rand(rng)
			values = append(values, x)
		}
	}
	return values
}

// ThreeChanges changes the tails, the scale and the memory, 3,000 samples apart.
func ThreeChanges(seed uint64) []float64 {
	return Series(seed, Regime{3000, 1.9, 1, 0}, Regime{3000, 1.3, 1, 0}, Regime{3000, 1.3, 4, 0}, Regime{3000, 1.3, 3, 0.5})
}

// Messages has a line for each alert.
func Messages(raised []alerts.Alert) string {
	var lines []string
	for _, a := range raised {
		lines = append(lines, a.Message)
	}
	return strings.Join(lines, "\n")
}

// Summary gives the state of each alert, and the seqs of its onset and its raising.
func Summary(list []alerts.Alert) string {
	var parts []string
	for _, a := range list {
		parts = append(parts, fmt.Sprintf("%s %d-%d", a.State, a.ChangeSeq, a.Seq))
	}
	return strings.Join(parts, ", ")
}

// SeqsOf returns when a rule alerted in a direction, or in any for "".
func SeqsOf(raised []alerts.Alert, rule, direction string) (seqs []int) {
	for _, a := range raised {
		if a.Rule == rule && (direction == "" || a.Direction == direction) {
			seqs = append(seqs, int(a.Seq))
		}
	}
	return seqs
}

// Of returns n samples of one [Regime].
func Of(n int, alpha, scale, phi float64) Regime { return Regime{n, alpha, scale, phi} }

// Parse reads rules from TOML inline tables, as a config file's are read.
func Parse(tables string) (list []alerts.Rule, err error) {
	var doc struct{ Alert []map[string]any }
	if _, err := toml.Decode("alert = ["+tables+"]", &doc); err != nil {
		return nil, err
	}
	for _, table := range doc.Alert {
		var r alerts.Rule
		for key, value := range table {
			line, _ := toml.Marshal(map[string]any{key: value}) // it has just been read from TOML
			tried := r
			if meta, err := toml.Decode(string(line), &tried); err == nil && len(meta.Undecoded()) == 0 {
				r = tried
			} else {
				r = r.With(key, value)
			}
		}
		list = append(list, r)
	}
	return list, nil
}

// Only is [Parse], with the kinds that the tables do not name disabled.
func Only(tb testing.TB, tables string) []alerts.Rule {
	tb.Helper()
	list, err := Parse(tables)
	if err != nil {
		tb.Fatal(err)
	}
	for _, name := range alerts.Kinds() {
		if !slices.ContainsFunc(list, func(r alerts.Rule) bool { return r.Rule == name }) {
			list = append(list, alerts.Rule{Rule: name, Enabled: new(false)})
		}
	}
	return list
}

// Compile returns the rules of some tables, in a watch that estimates a few parameters.
func Compile(tables string) (*alerts.Rules, error) {
	list, err := Parse(tables)
	if err != nil {
		return nil, err
	}
	return alerts.NewRules("w", list, []string{"stable.alpha", "ou.theta"})
}

// Monitor counts the samples that it has been given.
type Monitor struct {
	*alerts.Monitor
	Seq int64
}

// New returns the monitor of the series "s" under [Compile].
func New(tb testing.TB, tables string) *Monitor {
	tb.Helper()
	rules, err := Compile(tables)
	if err != nil {
		tb.Fatal(err)
	}
	return &Monitor{Monitor: rules.NewMonitor("s", true)}
}

// In returns the monitor of a series in a watch that has only the given rules.
func In(tb testing.TB, w alerts.Watch, series, tables string) *Monitor {
	tb.Helper()
	rules, err := w.Rules(Only(tb, tables))
	if err != nil {
		tb.Fatal(err)
	}
	return &Monitor{Monitor: rules.NewMonitor(series, true)}
}

// Reload returns a monitor under other rules that goes on from m, and what was reset.
func Reload(tb testing.TB, m *Monitor, tables string) (*Monitor, []string) {
	tb.Helper()
	data, err := m.Save()
	if err != nil {
		tb.Fatal(err)
	}
	next := New(tb, tables)
	reset, err := next.Load(data)
	if err != nil {
		tb.Fatal(err)
	}
	next.Seq = m.Seq
	return next, reset
}

// Observe gives m the values, a minute apart.
func Observe(m *Monitor, values []float64) (raised []alerts.Alert) {
	for _, v := range values {
		m.Seq++
		raised = m.Observe(raised, alerts.Sample{Seq: m.Seq, Time: m.Seq * 60e9, Value: v})
	}
	return raised
}

// Estimates gives m one sample and one estimate per value, which every parameter
// has. NaN is an absent one.
func Estimates(m *Monitor, se float64, values ...float64) (raised []alerts.Alert) {
	for _, v := range values {
		m.Seq++
		raised = m.Observe(raised, alerts.Sample{Seq: m.Seq, Time: m.Seq*1e9 + 1, Value: 1})
		raised = m.Estimate(raised, func(string) (float64, float64, bool) { return v, se, !math.IsNaN(v) })
	}
	return raised
}
