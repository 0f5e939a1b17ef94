package cli

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/publish"
	"github.com/ouwatch/ouwatch/internal/cli/publish/feed"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/stream"
)

type publishFlags struct {
	input         inputFlags
	nats          natsFlags
	subject       string
	speed         float64
	history       bool
	feed          feedFlags
	config, watch string
}

func newPublishCommand() *cobra.Command {
	var f publishFlags
	cmd := &cobra.Command{
		Use:   "publish FILE...|URL --subject SUBJECT",
		Short: "Send a file's rows, or a live feed's messages, to NATS",
		Long: `Send each row of a file to NATS as one JSON message, the oldest first.

A message has the file's columns under their own names. The time is also "time",
and a single column of values is also "value". Bad values are sent too, so that
the daemon counts them. If a JetStream stream stores the subject, every message
is acknowledged. FILE may be - for standard input, a folder or a pattern. A WAV
file, or a file of snapshots, is sent as blocks. If NATS or the daemon goes away,
publish waits, and then goes on where it was.

With --history, a watch learns from the rows and pages nobody. Send them before a
series' first live message: after it they are refused.

Given a wss:// or ws:// address, pass on that WebSocket's messages as they come,
until interrupted. A connection that ends or falls silent is made again.

Given mqtts:// or mqtt:// and a topic, do so for an MQTT broker. The broker keeps
messages while publish is away, and each is acknowledged once NATS has it. With
wildcards or several topics, a message's topic is added to the subject. The user
and password are in the address, or in $MQTT_USERNAME and $MQTT_PASSWORD.`,
		Example: `  ouwatch publish prices.csv --subject ticks.AAPL
  ouwatch publish export.csv --column close --subject ticks.EURUSD --speed 60
  ouwatch publish last-month.csv --subject ticks.AAPL --history
  ouwatch publish 'mqtt://broker/plant/+/accel' --subject sensors
  ouwatch publish wss://ws.kraken.com/v2 --subject ticks.kraken \
    --send '{"method":"subscribe","params":{"channel":"trade","symbol":["BTC/USD"]}}'`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().StringVar(&f.subject, "subject", "", "the NATS `subject` to publish on (required)")
	cmd.Flags().Float64Var(&f.speed, "speed", 0, "pace the rows by their times, `N` times faster than life; 0 is as fast as is safe")
	cmd.Flags().BoolVar(&f.history, "history", false, "the rows are past data: a watch learns from them, and pages nobody")
	cmd.Flags().StringVar(&f.config, "config", "", "write the rows under the names that a watch in this config `file` reads")
	cmd.Flags().StringVar(&f.watch, "watch", "", "`name` of that watch, if there are several")
	_ = cmd.MarkFlagRequired("subject")
	f.feed.register(cmd)
	f.nats.register(cmd)
	f.input.register(cmd)
	return cmd
}

func (f *publishFlags) validate() error {
	tokens := strings.Split(f.subject, ".")
	switch {
	case slices.Contains(tokens, "*") || slices.Contains(tokens, ">"):
		return usagef("--subject %q has a wildcard: name one series, as in ticks.AAPL", f.subject)
	case slices.Contains(tokens, "") || strings.ContainsAny(f.subject, " \t\r\n\f"):
		return usagef("--subject %q has white space or an empty token: write it like ticks.AAPL", f.subject)
	case !(f.speed >= 0) || math.IsInf(f.speed, 0):
		return usagef("--speed %v is not a speed: give 1 for the file's own pace, more for faster, or 0 for no pacing", f.speed)
	}
	return nil
}

func (f *publishFlags) run(cmd *cobra.Command, path string) error {
	if err := cmp.Or(f.validate(), checkSource(cmd, path)); err != nil {
		return err
	}
	if feed.IsURL(path) {
		return f.runFeed(cmd, path)
	}
	shaped := f.config != "" || f.watch != ""
	f.input.options.AllColumns = !shaped
	if path == "-" {
		f.input.options.LiveAfter = 2 * time.Second
	}
	in, err := f.input.open(cmd, path)
	if err != nil {
		return err
	}
	defer in.Close()
	if f.speed > 0 && !in.HasTime() {
		return usagef("--speed %v needs times, and %s has none: give --time-column, or leave --speed out", f.speed, in.label)
	}

	job := publish.File{Subject: f.subject, Speed: f.speed, History: f.history, Stderr: cmd.ErrOrStderr(),
		Encode: func(dst []byte, _ []stream.Reading) []byte { return in.AppendMessage(dst) }}
	if !in.HasTime() {
		job.Name = filepath.Base(path)
	}
	if shaped {
		w, err := f.shapingWatch(in)
		if err != nil {
			return err
		}
		job.Encode = publish.ShapeFor(w, f.subject)
	}

	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	summary, err := job.Run(ctx, f.connect, in)
	if in.Close(); err != nil {
		return err
	}
	fmt.Fprintln(in.stderr, summary)
	return nil
}

func (f *publishFlags) connect(options ...nats.Option) (*nats.Conn, error) {
	conn, err := f.nats.connect(options...)
	if err != nil {
		return nil, fmt.Errorf("%w (is ouwatch running, and is --url right?)", err)
	}
	return conn, nil
}

// shapingWatch returns the watch under whose names the rows are to be written.
func (f *publishFlags) shapingWatch(in *input) (*config.Watch, error) {
	file, err := config.LoadWatches(cmp.Or(f.config, "config.toml"))
	if err != nil {
		return nil, usageError{err}
	}
	w, err := file.Watch(f.watch)
	switch {
	case err != nil:
		return nil, usageError{err}
	case len(w.Value.List) > 0 || len(in.Columns()) != 1:
		return nil, usagef("--config can shape only one value a row: choose it with --column, for a watch whose value is no list")
	case w.Time != "" && !in.HasTime():
		return nil, usagef("the watch %s needs times, and %s has none: give --time-column or --rate", w.Name, in.label)
	case strings.Contains(w.TimeFormat, "%") || strings.Contains(w.TimeFormat, "06"):
		return nil, usagef("the watch %s reads times only as %q, and publish writes RFC 3339: leave time_format out", w.Name, w.TimeFormat)
	}
	return &w, nil
}
