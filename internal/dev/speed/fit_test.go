//go:build linux

package speed

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/internal/model/stablelaw"
	"github.com/ouwatch/ouwatch/internal/model/trial"
)

func sample(n int, seed uint64) []float64 {
	return trial.Simulate(stablelaw.Spec(), model.Settings{"alpha": 1.6, "beta": 0.2}, n, seed)
}

// coldFit is the work of `ouwatch fit`: the window, the search for a tick, four
// parameters, their intervals and the log-likelihood.
func coldFit(b *testing.B, values []float64) (alpha float64) {
	r := trial.Standard(stablelaw.Spec()).Whole(trial.Series{Values: values})
	if r.Status != model.OK || len(r.Params) != 4 {
		b.Fatalf("%+v", r)
	}
	return r.Params[0].Value
}

func benchColdFit(b *testing.B) {
	for _, n := range []int{1000, 100_000} {
		var samples [][]float64 // many, or the processor learns the sort's branches
		for seed := range max(1, 100_000/n) {
			samples = append(samples, sample(n, uint64(seed)))
		}
		scratch := make([]float64, n)
		seconds := raceHere(15, func() {
			for _, values := range samples {
				coldFit(b, values)
			}
		}, func() {
			for _, values := range samples {
				copy(scratch, values)
				slices.Sort(scratch)
			}
		})
		each := 1e6 / float64(len(samples))
		report(b, fmt.Sprintf("Cold fit of %d values / `slices.Sort`", n), "%.0f µs", seconds[0]*each, seconds[1]*each, "≤ 10")
	}
}

// BenchmarkOthers times other packages' maximum-likelihood fits of one sample,
// if they are installed. Each script prints its seconds and its α, or nothing
// for α if it gave up.
func BenchmarkOthers(b *testing.B) {
	values := sample(1000, 0)
	var alpha float64
	ours := race(101, func() { alpha = coldFit(b, values) })[0]
	for _, other := range []struct {
		name          string
		probe, script []string
	}{
		{"SciPy", []string{"/usr/bin/python3", "-c", "import scipy"}, []string{"/usr/bin/python3", "testdata/fit.py"}},
		{"fBasics", []string{"Rscript", "-e", "library(fBasics)"}, []string{"Rscript", "testdata/fit.R"}},
	} {
		b.Run(other.name, func(b *testing.B) {
			if exec.Command(other.probe[0], other.probe[1:]...).Run() != nil {
				b.Skip(other.name, "is not installed")
			}
			cmd := exec.Command(other.script[0], other.script[1:]...)
			cmd.Stdin = strings.NewReader(strings.Trim(fmt.Sprint(values), "[]"))
			out, err := cmd.Output()
			var seconds, theirs float64
			fields, _ := fmt.Sscan(string(out), &seconds, &theirs)
			if err != nil || fields == 0 {
				b.Fatalf("%v: %s", err, out)
			}
			outcome := fmt.Sprintf("α = %.3f", theirs)
			if fields == 1 {
				outcome = "stopped unfinished"
			}
			report(b, fmt.Sprintf("%s's fit of 1000 values (%s), against ours (α = %.3f)", other.name, outcome, alpha), "%.3g s", seconds, ours, "")
		})
	}
}
