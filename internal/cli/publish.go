package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/socket"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/stream"
)

type publishFlags struct {
	input         inputFlags
	nats          natsFlags
	subject       string
	speed         float64
	history       bool
	socket        socketFlags
	config, watch string
}

func newPublishCommand() *cobra.Command {
	var f publishFlags
	cmd := &cobra.Command{
		Use:   "publish FILE...|URL --subject SUBJECT",
		Short: "Send a file's rows, or a WebSocket's messages, to NATS",
		Long: `Send each row of a file to NATS as one JSON message, the oldest first.

A message has the file's columns under their own names. The time is also "time",
and a single column of values is also "value". Bad values are sent too, so that
the daemon counts them. If a JetStream stream stores the subject, every message
is acknowledged. FILE may be - for standard input, a folder or a pattern. A WAV
file, or a file of snapshots, is sent as blocks.

With --history, a watch learns from the rows and pages nobody. Send them before a
series' first live message: after it they are refused.

Given a wss:// or ws:// address, pass on that WebSocket's messages as they come,
until interrupted. A connection that ends or falls silent is made again.`,
		Example: `  ouwatch publish prices.csv --subject ticks.AAPL
  ouwatch publish export.csv --column close --subject ticks.EURUSD --speed 60
  ouwatch publish last-month.csv --subject ticks.AAPL --history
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
	f.socket.register(cmd)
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
	if err := cmp.Or(f.validate(), checkSource(cmd, socket.IsURL(path))); err != nil {
		return err
	}
	if socket.IsURL(path) {
		return f.runSocket(cmd, path)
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

	encode := func(dst []byte, _ []stream.Reading) []byte { return in.AppendMessage(dst) }
	if shaped {
		s, err := newShape(f.config, f.watch, f.subject, in)
		if err != nil {
			return err
		}
		encode = s.appendMessage
	}

	// A reconnection could lose plain publishes unnoticed; failing is honest.
	conn, err := f.nats.connect(nats.NoReconnect(), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	if err != nil {
		return fmt.Errorf("%w (is ouwatch running, and is --url right?)", err)
	}
	defer conn.Close()
	out, err := newSender(cmd.Context(), conn, f.subjectOf(in), cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	if f.history {
		out.header = control.HistoryHeader()
		if out.check, err = newHistoryCheck(conn, cmd.ErrOrStderr()); err != nil {
			return err
		}
	}
	return f.send(cmd.Context(), in, out, encode)
}

// subjectOf returns the subject of the latest row: a file that is a series of
// its own adds its name.
func (f *publishFlags) subjectOf(in *input) string {
	if series := in.Series(); series != "" {
		return f.subject + "." + stream.EscapeSubject(series)
	}
	return f.subject
}

// send publishes every row, and then waits until the server has them all. It
// does so after an interrupt or a fault in the file too.
func (f *publishFlags) send(ctx context.Context, in *input, out *sender, encode func([]byte, []stream.Reading) []byte) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second interrupt ends a read that is stuck on a pipe

	pace := pacer{speed: f.speed}
	var message []byte
	err := in.eachRow(ctx, func(row []stream.Reading) error {
		if f.speed > 0 && row[0].HasTime {
			if err := pause(ctx, pace.delay(row[0].Time, time.Now())); err != nil {
				return err
			}
		}
		message, out.subject = encode(message[:0], row), f.subjectOf(in)
		if err := out.check.before(ctx, out.subject, row[0].Key, message); err != nil {
			return err
		}
		return out.send(ctx, message, row[0].Line, len(row))
	})
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	if failure := out.flush(); err == nil {
		err = failure
	}
	if err == nil {
		err = out.check.after(ctx)
	}
	if in.Series() != "" {
		out.subject = f.subject + ".>" // for the summary
	}
	in.Close()
	if err != nil {
		return fmt.Errorf("%w; %s", err, out.summary())
	}
	fmt.Fprintln(in.stderr, out.summary())
	return nil
}

// pacer spaces rows as their times do. Each is due at a time counted from the
// start, so that oversleeping does not add up.
type pacer struct {
	speed   float64
	start   time.Time
	latest  int64   // the latest time so far
	late    int     // the rows in a row that were before it
	elapsed float64 // nanoseconds of the file's time since the start
}

// delay returns how long a row has to wait. A step back in time takes none.
func (p *pacer) delay(rowTime int64, now time.Time) time.Duration {
	if p.start.IsZero() {
		p.start, p.latest = now, rowTime
	}
	// A late row or two must not move the clock, but a clock that was reset is followed.
	if rowTime >= p.latest {
		p.elapsed += float64(uint64(rowTime - p.latest))
		p.latest, p.late = rowTime, 0
	} else if p.late++; p.late > 3 {
		p.latest, p.late = rowTime, 0
	}
	return time.Duration(min(p.elapsed/p.speed, 1<<62)) - now.Sub(p.start)
}

func pause(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return nil
	}
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
