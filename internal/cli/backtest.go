package cli

import (
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/backtest"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/web"
)

type backtestFlags struct{ replayFlags }

func newBacktestCommand() *cobra.Command {
	var f backtestFlags
	cmd := &cobra.Command{
		Use:   "backtest FILE...",
		Short: "Score the forecasts that a file of prices would have had",
		Long: "Replay a file, and score each forecast that would have been published against what came\n" +
			"next: its breaches, the tests of Kupiec and Christoffersen, Basel's traffic light, the expected\n" +
			"shortfall, and the quantile loss beside RiskMetrics, historical simulation and GARCH-t. It lists\n" +
			"the pages too. It takes replay's flags, and starts from the preset returns if they name no model.",
		Example: "  ouwatch backtest prices.csv\n" +
			"  ouwatch backtest prices.csv --horizon 1d --report backtest.html\n" +
			"  ouwatch backtest coins.csv --key-column symbol --preset book --book desk=BTC:250000,ETH:-100000 --json",
		Args: someFiles,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.registerReplay(cmd)
	return cmd
}

func (f *backtestFlags) run(cmd *cobra.Command, path string) error {
	if f.preset+f.config+f.watch == "" && !cmd.Flags().Changed("model") {
		f.preset = "returns"
	}
	r, cfg, err := f.begin(cmd, path)
	if err != nil {
		return err
	}
	defer r.Close()
	record := backtest.NewRecorder(cfg)
	if !record.HasForecasts() {
		return usagef("none of the models (%s) forecasts: add risk to --model, or use --preset returns; an OU model or cosine needs --horizon", strings.Join(cfg.WithDefaults().Models, ", "))
	}
	progress := output.StartProgress(cmd.ErrOrStderr(), "replaying")
	e, err := engine.New(cfg, record.Observe(engine.Sink{Drop: f.drop}))
	if err == nil {
		err = f.each(cmd, r, func(s engine.Sample) error {
			e.Push(s)
			progress.Samples.Add(1)
			return nil
		})
		e.Flush()
	}
	progress.Stop()
	r.Close()
	if f.report(cmd.ErrOrStderr(), r, cfg); err != nil {
		return err
	}
	if e.Entered() == 0 {
		return errors.New("no usable samples")
	}
	return f.write(cmd, record.Result())
}

func (f *backtestFlags) write(cmd *cobra.Command, result *backtest.Result) (err error) {
	switch w := cmd.OutOrStdout(); {
	case f.json:
		err = result.WriteJSON(w)
	case f.csv:
		err = result.WriteCSV(w)
	default:
		err = result.WriteText(w)
	}
	if err != nil || f.page.path == "" {
		return err
	}
	return f.writePage(cmd, func(w io.Writer, h web.Heading) error { return result.WriteReport(w, h.Title, h.Command) })
}
