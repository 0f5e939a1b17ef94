package cli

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
	"github.com/ouwatch/ouwatch/internal/cli/output"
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
preset = "returns"
subject = "ticks.>"
value = "price"
time = "time"

[[watch]]
name = "vibration"
preset = "vibration"
subject = "accel.*"
time = "time"
unit = "g"
rpm = 1780
bearing = [9, 7.94, 39.04]

[[watch]]
name = "book"
preset = "book"
subject = "coins.*"
value = "price"
time = "time"
hop = 10

[[watch]]
name = "spread"
preset = "spread"
subject = "quotes.>"
value = "price"
time = "time"
pairs = [["TOKEN", "GOLD"]]
`

const demoBanner = `ouwatch is watching simulated feeds.

  Dashboard  %[1]s/
  Metrics    %[1]s/metrics
  NATS       %[2]s

Prices arrive on ticks.>, coins.* and quotes.>, and two pumps' vibration on accel.*,
at 20 simulated minutes a second. alpha is the tail index: 2 is Gaussian, lower is heavier.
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
		Long: `Run the daemon and a NATS server with the presets returns, book, vibration and spread,
and publish simulated feeds. Within two minutes they bring a shock, a change of tails,
a fall of a whole market, a bearing that wears and a peg that breaks. A port that is
taken gives way to a free one.`,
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
	show := showWith(newDigest(out))
	if f.json {
		show, banner = showJSON(out), cmd.ErrOrStderr()
	}
	fmt.Fprintf(banner, demoBanner, at.HTTP, at.NATS, demoScript)

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go publishDemoFeeds(ctx, conn)
	return follow(ctx, sub, show)
}

// digest prints every live alert, but each series' tail only every few seconds.
type digest struct {
	w          io.Writer
	start, due time.Time
	latest     map[string]*engine.Estimate
}

func newDigest(w io.Writer) *digest {
	now := time.Now()
	return &digest{w, now, now.Add(time.Second), map[string]*engine.Estimate{}}
}

func (d *digest) clock() string { return fmt.Sprintf("%4.0f s", time.Since(d.start).Seconds()) }

func (d *digest) Estimate(e *engine.Estimate) error {
	if slices.Contains(demoCoins[:], e.Series) { // their market stands for them
		return nil
	}
	if d.latest[e.Watch+" "+e.Series] = e; time.Now().Before(d.due) {
		return nil
	}
	d.due = time.Now().Add(10 * time.Second)
	var b strings.Builder
	clock := d.clock()
	for _, name := range slices.Sorted(maps.Keys(d.latest)) {
		fit := d.latest[name].Model("stable")
		if alpha, ok := fit.Param("alpha"); ok {
			if own, ok := d.latest[name].Model("risk").Param("alpha"); ok { // the one that a price's alerts give
				alpha = own
			}
			scale, _ := fit.Param("scale")
			fmt.Fprintf(&b, "\n%6s  %-8s  alpha %.2f (%.2f to %.2f)  scale %s",
				clock, output.Printable(d.latest[name].Series), alpha.Value, alpha.Lo, alpha.Hi, output.Brief(scale, false))
			if health := d.latest[name].Health; health != "" {
				b.WriteString("  health " + output.Printable(health))
			}
			clock = ""
		}
	}
	clear(d.latest)
	_, err := fmt.Fprintln(d.w, b.String())
	return err
}

func (d *digest) Alert(a alerts.Alert) error {
	if a.Historical { // of the days before the script, which page nobody
		return nil
	}
	_, err := fmt.Fprintf(d.w, "\n%s  ALERT %s\n", d.clock(), output.Printable(a.Rule+": "+a.Message))
	return err
}
