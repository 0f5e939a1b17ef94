package cli

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/cli/samples"
	"github.com/ouwatch/ouwatch/internal/config"
)

type fitFlags struct {
	analysis
	drawsPath string
}

func newFitCommand() *cobra.Command {
	f := fitFlags{analysis: analysis{once: true}}
	cmd := &cobra.Command{
		Use:   "fit FILE...",
		Short: "Fit models to a whole file",
		Long: "Fit models to a whole file, or to standard input if FILE is -. Several files, a\n" +
			"folder or a pattern are one input. Several models are ranked by AIC, with their\n" +
			"likelihoods taken over the same observations.",
		Example: "  ouwatch fit prices.csv --column close --transform log_return\n" +
			"  ouwatch fit vibration.csv --column x --model stable,ou,cosine --json\n" +
			"  ouwatch fit swing.csv --model cosine --method bayes --gof --save-draws draws.csv",
		Args: someFiles,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.register(cmd)
	f.registerInference(cmd)
	return cmd
}

func (f *fitFlags) run(cmd *cobra.Command, path string) error {
	cfg, err := f.startFrom(cmd, config.Watch{}, "fit")
	if err == nil {
		cfg, err = f.configure(cfg)
	}
	if err == nil && f.drawsPath != "" {
		err = checkOutput("save-draws", f.drawsPath, cmd.Flags().Args())
	}
	if err != nil {
		return err
	}
	if f.page.path != "" && samplesPosterior(cfg) { // the report plots the draws
		cfg.Inference.KeepDraws = true
	}
	noteUnserved(cmd.ErrOrStderr(), cfg)
	estimates, err := fitFile(cmd, &f.analysis, path, cfg)
	if printErr := printFits(cmd, estimates, cfg, f.json); printErr != nil {
		return printErr
	}
	if len(estimates) == 0 {
		return err
	}
	if f.drawsPath != "" {
		err = errors.Join(err, writeOutput("save-draws", f.drawsPath, func(w io.Writer) error { return writeDraws(w, estimates) }))
	}
	return errors.Join(err, f.writeReport(cmd))
}

// fitFile fits each series of a file. If one fails, it still returns the others.
func fitFile(cmd *cobra.Command, a *analysis, path string, cfg engine.Config) (estimates []*engine.Estimate, err error) {
	r, err := a.open(cmd, path, &cfg)
	if err != nil {
		return nil, err
	}
	defer a.report(cmd.ErrOrStderr(), r, cfg)
	defer r.Close()
	progress := output.StartProgress(cmd.ErrOrStderr(), "fitting")
	defer progress.Stop()
	cfg.Inference.Progress = progress.Report

	var store samples.Store
	err = a.each(cmd, r, func(s engine.Sample) error {
		store.Add(s)
		progress.Samples.Add(1)
		return nil
	})
	if err != nil {
		return nil, err
	}
	single := cfg
	single.Pairs = nil
	for _, series := range store.All {
		e, fitErr := engine.Fit(single, store.Of(series.Name), a.page.observe(engine.Sink{Drop: a.drop}))
		if fitErr != nil {
			err = fmt.Errorf("%s: %w are left of the %s read", output.Printable(series.Name), fitErr, output.Grouped(int64(series.Len)))
			continue
		}
		output.RankByAIC(e.Models)
		estimates = append(estimates, e)
	}
	samplesOf := func(name string) []engine.Sample { return slices.Collect(store.Of(name)) }
	spreads, pairErr := fitPairs(cfg, samplesOf, func() engine.Sink { return a.page.observe(engine.Sink{}) })
	return append(estimates, spreads...), errors.Join(err, pairErr)
}

func printFits(cmd *cobra.Command, estimates []*engine.Estimate, cfg engine.Config, asJSON bool) (err error) {
	w := cmd.OutOrStdout()
	for i, e := range estimates {
		if asJSON {
			err = output.NewJSON(w).Estimate(e)
		} else {
			if i > 0 {
				fmt.Fprintln(w)
			}
			err = output.WriteEstimate(w, e, cfg)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
