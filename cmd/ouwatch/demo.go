package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/daemon"
	"github.com/ouwatch/ouwatch/stream/broker"
)

const demoConfig = `
nats.listen = %q
http.listen = %q
log.level = "error"

[[watch]]
name = "returns"
subject = "ticks.>"
value = "price"
time = "time"
transform = "log_return"
models = ["stable", "ou"]

[[watch]]
name = "vibration"
subject = "accel.*"
value = ["x", "y", "z"]
time = "time"
models = ["stable", "cosine"]
`

const demoBanner = `ouwatch is watching simulated feeds.

  Dashboard  %[1]s/
  Metrics    %[1]s/metrics
  NATS       %[2]s

Two prices arrive on ticks.ACME and ticks.INDEX, and a pump's accelerometer on
accel.pump7. Watch alpha, the tail index: 2 is Gaussian, and lower is heavier.
%[3]s
Ctrl-C stops. Nothing is written to disk.
`

type demoFlags struct {
	nats, http string
	json       bool
}

func newDemoCommand() *cobra.Command {
	var f demoFlags
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "See it work on simulated feeds",
		Long: `Run the daemon and a NATS server, and publish simulated prices and accelerometer
readings whose regimes change within a minute. A port that is taken gives way to
a free one.`,
		Example: "  ouwatch demo",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	cmd.Flags().StringVar(&f.nats, "nats-listen", strings.TrimPrefix(broker.DefaultURL, "nats://"), "the NATS server's `address` on loopback")
	cmd.Flags().StringVar(&f.http, "http-listen", config.DefaultHTTPListen, "the dashboard's `address` on loopback")
	cmd.Flags().BoolVar(&f.json, "json", false, "print every message, as one line of JSON")
	return cmd
}

func (f *demoFlags) run(cmd *cobra.Command) error {
	cfg, err := config.Parse(fmt.Appendf(nil, demoConfig, f.nats, f.http))
	if err != nil {
		return usageError{err}
	}
	cfg.NATS.Listen, cfg.HTTP.Listen, cfg.State.Dir = orAnyPort(f.nats), orAnyPort(f.http), ""

	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	ready, ended := make(chan daemon.Addresses, 1), make(chan error, 1)
	go func() {
		defer stop()
		ended <- daemon.Run(ctx, cfg, daemon.Options{
			Log: newLogger(cmd.ErrOrStderr(), cfg.Log), Ready: func(a daemon.Addresses) { ready <- a },
		})
	}()
	select {
	case <-ctx.Done():
	case addresses := <-ready:
		err = f.play(ctx, cmd, addresses)
	}
	stop()
	return errors.Join(err, <-ended)
}

// orAnyPort returns an address, with port 0 if its own is taken.
func orAnyPort(address string) string {
	if l, err := net.Listen("tcp", address); err == nil {
		l.Close()
		return address
	}
	host, _, _ := net.SplitHostPort(address)
	return net.JoinHostPort(host, "0")
}

// play publishes the feeds and shows what comes back, until ctx ends.
func (f *demoFlags) play(ctx context.Context, cmd *cobra.Command, at daemon.Addresses) error {
	conn, err := broker.Client{URL: at.NATS}.Connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	sub, err := conn.SubscribeSync("ouwatch.>")
	if err != nil {
		return err
	}
	out, banner := cmd.OutOrStdout(), cmd.OutOrStdout()
	show := showWith(&digest{w: out, feed: newFeedPrinter(out), latest: map[string]*engine.Estimate{}})
	if f.json {
		show, banner = showJSON(out), cmd.ErrOrStderr()
	}
	fmt.Fprintf(banner, demoBanner, at.HTTP, at.NATS, demoScript)

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go publishDemoFeeds(ctx, conn)
	return follow(ctx, sub, show)
}

// digest prints every alert, but each series' tail only every few seconds.
type digest struct {
	w      io.Writer
	feed   *feedPrinter
	latest map[string]*engine.Estimate
	due    time.Time
}

func (d *digest) estimate(e *engine.Estimate) error {
	if d.due.IsZero() {
		d.due = time.Now().Add(time.Second)
	}
	e.Models = e.Models[:min(len(e.Models), 1)]
	d.latest[e.Watch+" "+e.Series] = e
	if time.Now().Before(d.due) {
		return nil
	}
	d.due = time.Now().Add(5 * time.Second)
	_, err := fmt.Fprintln(d.w)
	for _, name := range slices.Sorted(maps.Keys(d.latest)) {
		d.latest[name].Time = d.latest[name].Time.Truncate(time.Second)
		err = errors.Join(err, d.feed.estimate(d.latest[name]))
	}
	clear(d.latest)
	return err
}

func (d *digest) alert(a alerts.Alert) error {
	a.Time = a.Time.Truncate(time.Second)
	_, err := fmt.Fprintln(d.w)
	return errors.Join(err, d.feed.alert(a))
}
