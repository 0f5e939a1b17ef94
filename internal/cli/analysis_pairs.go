package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/config"
)

// registerPairs adds the flags that make one series from two.
func (a *analysis) registerPairs(cmd *cobra.Command) {
	f := cmd.Flags()
	option(a, cmd, f.StringArray, "pair", nil, "add the spread of the series `A,B`, as the series A~B; may be repeated", setPairs)
	option(a, cmd, f.String, "hedge", "1", "the `ratio` in ln A − ratio · ln B, or auto", setHedge)
	option(a, cmd, f.String, "pair-scale", "log", "the `scale` on which legs are compared: log, or linear for A − ratio · B",
		func(c *engine.Config, scale string) error { c.PairScale = scale; return nil })
}

func setPairs(c *engine.Config, texts []string) error {
	c.Pairs = nil
	for _, text := range texts {
		names := strings.Split(text, ",")
		if len(names) != 2 {
			return errors.New("name two series with a comma between them, as in BTCUSD,BTCUSDC")
		}
		c.Pairs = append(c.Pairs, engine.Pair{strings.TrimSpace(names[0]), strings.TrimSpace(names[1])})
	}
	return nil
}

func setHedge(c *engine.Config, text string) error {
	c.Hedge, _ = strconv.ParseFloat(text, 64)
	if c.AutoHedge = text == "auto"; c.Hedge == 0 && !c.AutoHedge {
		return config.ErrHedge
	}
	return nil
}

// maxNamesShown keeps a warning to a line or two.
const maxNamesShown = 12

// warnOfMissingLegs names the legs that the file did not have.
func (a *analysis) warnOfMissingLegs(w io.Writer, pairs []engine.Pair) {
	names := slices.Sorted(maps.Keys(a.seen))
	known := strings.Join(names[:min(len(names), maxNamesShown)], ", ")
	if len(names) > maxNamesShown {
		known += ", …"
	}
	for _, pair := range pairs {
		for _, leg := range pair {
			if !a.seen[leg] {
				fmt.Fprintf(w, "warning: the pair %s is empty, as there is no series %q: the file has %s\n", output.Printable(pair.Name()), leg, output.Printable(known))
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
