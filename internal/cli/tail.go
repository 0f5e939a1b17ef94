package cli

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/stream"
)

type tailFlags struct {
	nats          natsFlags
	watch, series string
	alerts, json  bool
}

func newTailCommand() *cobra.Command {
	var f tailFlags
	cmd := &cobra.Command{
		Use:   "tail",
		Short: "Show live estimates and alerts",
		Long:  "Show the estimates and alerts that a running daemon publishes, until Ctrl-C.",
		Example: `  ouwatch tail
  ouwatch tail --watch returns --series AAPL
  ouwatch tail --url nats://broker:4222 --alerts --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	cmd.Flags().StringVar(&f.watch, "watch", "", "show only the watch of this `name`")
	cmd.Flags().StringVar(&f.series, "series", "", "show only the series of this `name`")
	cmd.Flags().BoolVar(&f.alerts, "alerts", false, "show only alerts")
	cmd.Flags().BoolVar(&f.json, "json", false, "print one JSON message per line")
	f.nats.register(cmd)
	return cmd
}

func (f *tailFlags) subject() string {
	kind, watch, series := "*", "*", ">"
	if f.alerts {
		kind = "alerts"
	}
	if f.watch != "" {
		watch = stream.EscapeSubject(f.watch)
	}
	if f.series != "" {
		series = stream.EscapeSubject(f.series)
	}
	return strings.Join([]string{"ouwatch", kind, watch, series}, ".")
}

func (f *tailFlags) run(cmd *cobra.Command) error {
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	say := func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), output.Printable(text)) }
	conn, err := f.nats.connect(nats.ReconnectWait(500*time.Millisecond), nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { say("Lost NATS: reconnecting.") }),
		nats.ReconnectHandler(func(*nats.Conn) { say("Reconnected.") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { say(err.Error()) }))
	if errors.Is(err, nats.ErrNoServers) {
		return fmt.Errorf("%w: start `ouwatch run` or `ouwatch demo`, or give its address with --url", err)
	}
	if err != nil {
		return err
	}
	defer conn.Close()
	sub, err := conn.SubscribeSync(f.subject())
	if err = errors.Join(err, conn.Flush(), conn.LastError()); err != nil {
		return err
	}
	say(fmt.Sprintf("Listening to %s at %s. An estimate comes every hop.", sub.Subject, f.nats.client))
	if f.json {
		return follow(ctx, sub, showJSON(cmd.OutOrStdout()))
	}
	return follow(ctx, sub, showWith(output.NewFeed(cmd.OutOrStdout())))
}

// showFunc prints a message whose type is "estimate" or "alert".
type showFunc func(kind string, data []byte) error

// follow shows a subscription's estimates and alerts until ctx ends.
func follow(ctx context.Context, sub *nats.Subscription, show showFunc) error {
	for {
		msg, err := sub.NextMsgWithContext(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if errors.Is(err, nats.ErrSlowConsumer) { // the error handler has said so
			continue
		}
		if err != nil {
			return err
		}
		var head struct{ Type string }
		if json.Unmarshal(msg.Data, &head) != nil || head.Type != "estimate" && head.Type != "alert" {
			continue
		}
		if err := show(head.Type, msg.Data); err != nil {
			return err
		}
	}
}

// showJSON prints messages as they came, with any fields that a newer daemon added.
func showJSON(w io.Writer) showFunc {
	var line bytes.Buffer
	return func(_ string, data []byte) error {
		if err := json.Compact(&line, data); err != nil {
			return err
		}
		line.WriteByte('\n')
		_, err := line.WriteTo(w)
		return err
	}
}

// showWith passes over a message that does not decode: anyone can publish one.
func showWith(p output.Printer) showFunc {
	return func(kind string, data []byte) error {
		var e engine.Estimate
		var a alerts.Alert
		switch {
		case kind == "estimate" && json.Unmarshal(data, &e) == nil:
			return p.Estimate(&e)
		case kind == "alert" && json.Unmarshal(data, &a) == nil:
			return p.Alert(a)
		}
		return nil
	}
}
