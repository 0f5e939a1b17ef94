package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/cli/replay"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/transform"
)

type replayFlags struct {
	analysis
	config, watch string
	csv           bool
}

func newReplayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay FILE...",
		Short: "Run a file through the engine, as if it were a live feed",
		Long: "Run a file through the engine, or standard input if FILE is -, and print the estimates\n" +
			"and alerts that a live feed of it would give. With --config, the settings are a\n" +
			"watch's, and other flags override them.\n\nTransforms:\n" + transform.Help() + "\nRules:\n" + rulesHelp(),
		Example: "  ouwatch replay ticks.csv --preset returns\n" +
			"  ouwatch replay ticks.csv --bar 1m --transform log_return --window 2000 --hop 100\n" +
			"  ouwatch replay ticks.csv --config config.toml --watch returns --csv > estimates.csv",
		Args: someFiles,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.registerReplay(cmd)
	return cmd
}

func (f *replayFlags) registerReplay(cmd *cobra.Command) {
	flags := cmd.Flags()
	f.register(cmd)
	flags.StringVar(&f.config, "config", "", "take the settings from a watch in this config `file`")
	flags.StringVar(&f.watch, "watch", "", "`name` of that watch, if there are several")
	flags.BoolVar(&f.csv, "csv", false, "write a flat table; under replay, the alerts go to standard error")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
}

// rulesHelp returns a line for each kind of rule.
func rulesHelp() string {
	var lines []string
	for _, kind := range alerts.Catalog() {
		lines = append(lines, fmt.Sprintf("  %-17s %s", kind.Name, kind.Help))
	}
	return strings.Join(lines, "\n")
}

// watchConfig returns the engine's config before the flags, and lets a watch's
// fields name the columns that the flags have not.
func (f *replayFlags) watchConfig(cmd *cobra.Command) (engine.Config, error) {
	if f.config == "" && f.watch == "" {
		return f.startFrom(cmd, config.Watch{}, output.ReplayWatch)
	}
	file, err := config.LoadWatches(cmp.Or(f.config, "config.toml"))
	if err != nil {
		return engine.Config{}, usageError{err}
	}
	for _, warning := range file.Warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
	w, err := file.Watch(f.watch)
	if err != nil {
		return engine.Config{}, usageError{err}
	}
	o := &f.input.options
	if o.List, o.Magnitude = len(w.Value.List) > 0, w.Magnitude; !cmd.Flags().Changed("column") {
		if o.Columns, o.Quote = w.Payload().Values, w.Quote != nil; w.Value.Field != "" {
			o.Columns = []string{w.Value.Field}
		}
	}
	if o.TimeColumn = cmp.Or(o.TimeColumn, w.Time); f.series == "" {
		o.KeyColumn = cmp.Or(o.KeyColumn, w.Key)
	}
	o.Timezone, o.TimeFormat = cmp.Or(o.Timezone, w.Timezone), cmp.Or(o.TimeFormat, w.TimeFormat)
	o.CountType = cmp.Or(o.CountType, w.CountType)
	o.IDColumn, o.SampleFormat, o.Gain = cmp.Or(o.IDColumn, w.ID), cmp.Or(o.SampleFormat, w.SampleFormat), cmp.Or(o.Gain, w.Payload().Gain)
	if !cmd.Flags().Changed("rate") {
		o.Rate, o.RateField = float64(w.Rate.PerSecond), w.Rate.Field
	}
	return f.startFrom(cmd, w, output.ReplayWatch)
}

// begin returns the open input, and the config that the watch and the flags come to.
func (f *replayFlags) begin(cmd *cobra.Command, path string) (*input, engine.Config, error) {
	cfg, err := f.watchConfig(cmd)
	if err == nil {
		cfg, err = f.configure(cfg)
	}
	if err != nil {
		return nil, cfg, err
	}
	r, err := f.open(cmd, path, &cfg)
	return r, cfg, err
}

func (f *replayFlags) run(cmd *cobra.Command, path string) error {
	r, cfg, err := f.begin(cmd, path)
	if err != nil {
		return err
	}
	defer r.Close()
	var out replayOutput
	if out.printer, err = f.printer(cmd, cfg); err != nil {
		return err
	}
	end, err := f.feed(cmd, r, cfg, &out)
	r.Close()
	f.report(cmd.ErrOrStderr(), r, cfg)
	if err != nil {
		return err
	}
	if !f.json && !f.csv {
		err = printLatest(cmd.OutOrStdout(), end.Series, cfg)
	}
	if err = cmp.Or(err, out.summarise(cmd.ErrOrStderr(), end.Entered, cfg.WithDefaults())); err != nil {
		return err
	}
	return f.writeReport(cmd)
}

func (f *replayFlags) printer(cmd *cobra.Command, cfg engine.Config) (output.Printer, error) {
	switch w := cmd.OutOrStdout(); {
	case f.json:
		return output.NewJSON(w), nil
	case f.csv:
		return output.NewCSV(w, cfg, output.NewFeed(cmd.ErrOrStderr()))
	default:
		return output.NewFeed(w), nil
	}
}

// feed pushes the whole file through the engine.
func (f *replayFlags) feed(cmd *cobra.Command, r *input, cfg engine.Config, out *replayOutput) (replay.Result, error) {
	status := cmd.ErrOrStderr()
	if output.IsTerminal(cmd.OutOrStdout()) {
		status = io.Discard // the estimates themselves show the progress
	}
	progress := output.StartProgress(status, "replaying")
	defer progress.Stop()
	progress.Logged.Store(cmd.Flags().Arg(0) != "-") // a pipe may have no end
	o := replay.Options{
		Sink:   engine.Sink{Estimate: out.estimate, Alert: out.alert, Drop: f.drop},
		Failed: func() error { return out.err }, Done: &progress.Samples, Cores: runtime.GOMAXPROCS(0),
	}
	if f.page.report != nil {
		o.Observe = f.page.observe
	}
	return replay.Run(cfg, func(take func(engine.Sample) error) error { return f.each(cmd, r, take) }, o)
}

// replayOutput prints and counts messages, and keeps the first failure to print.
type replayOutput struct {
	printer           output.Printer
	estimates, alerts int64
	err               error
}

func (o *replayOutput) estimate(e *engine.Estimate) {
	o.estimates++
	o.err = cmp.Or(o.err, o.printer.Estimate(e))
}

func (o *replayOutput) alert(a alerts.Alert) {
	o.alerts++
	o.err = cmp.Or(o.err, o.printer.Alert(a))
}

func (o *replayOutput) summarise(w io.Writer, samples int64, cfg engine.Config) error {
	if samples == 0 {
		return errors.New("no usable samples")
	}
	fmt.Fprintf(w, "samples: %s, estimates: %s, alerts: %s\n", output.Grouped(samples), output.Grouped(o.estimates), output.Grouped(o.alerts))
	if o.estimates == 0 {
		fmt.Fprintf(w, "hint: no hop ended with %d samples in the window: lower --min-samples and --hop, or use fit\n", cfg.MinSamples)
	}
	return nil
}

// maxDetailed is the most series whose last estimates are printed in full.
const maxDetailed = 4

func printLatest(w io.Writer, series []*engine.Series, cfg engine.Config) error {
	for _, s := range series {
		if s.Latest() == nil || len(series) > maxDetailed {
			continue
		}
		fmt.Fprint(w, "\nThe last estimate of ")
		if err := output.WriteEstimate(w, s.Latest(), cfg); err != nil {
			return err
		}
	}
	return nil
}
