package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/output"
)

// maxNamesShown keeps a warning to a line or two.
const maxNamesShown = 12

// warnOfMissingLegs names the legs that the file did not have.
func (a *analysis) warnOfMissingLegs(w io.Writer, all []engine.Derived) {
	names := slices.Sorted(maps.Keys(a.seen))
	known := strings.Join(names[:min(len(names), maxNamesShown)], ", ")
	if len(names) > maxNamesShown {
		known += ", …"
	}
	for _, derived := range all {
		for _, leg := range derived.Legs {
			if !a.seen[leg] {
				fmt.Fprintf(w, "warning: %s lacks a leg, as there is no series %q: the file has %s\n", output.Printable(derived.Name), leg, output.Printable(known))
			}
		}
	}
}

// fitPairs fits each pair whose legs are among the series.
func fitPairs(cfg engine.Config, samplesOf func(name string) []engine.Sample, sink func() engine.Sink) (estimates []*engine.Estimate, err error) {
	for _, pair := range cfg.Pairs {
		cfg.Pairs = []engine.Pair{pair}
		samples := slices.Concat(samplesOf(pair[0]), samplesOf(pair[1]))
		slices.SortStableFunc(samples, func(a, b engine.Sample) int { return cmp.Compare(a.Time, b.Time) })
		e, fitErr := engine.Fit(cfg, slices.Values(samples), sink())
		if fitErr != nil {
			err = fmt.Errorf("%s: %w: its legs have too few times in common", output.Printable(pair.Name()), fitErr)
			continue
		}
		output.RankByAIC(e.Models)
		estimates = append(estimates, e)
	}
	return estimates, err
}
