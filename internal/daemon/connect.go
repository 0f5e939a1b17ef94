package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/incident/alertlog"
	"github.com/ouwatch/ouwatch/internal/incident/samples"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/stream/broker"
	"github.com/ouwatch/ouwatch/stream/payload"
)

const retryWait = 500 * time.Millisecond

// retry calls try until it succeeds, fails for good, or ctx ends.
func (d *daemon) retry(ctx context.Context, try func() error) error {
	complain := rate.Sometimes{Interval: 30 * time.Second}
	for {
		err := try()
		if err == nil || ctx.Err() != nil || permanent(err) {
			return err
		}
		complain.Do(func() { d.Log.Warn("waiting for NATS", "error", err) })
		d.lastRetry.Store(&retried{err, time.Now()})
		if !wait.For(ctx, retryWait) {
			return err
		}
	}
}

// retried is a failure that led to another attempt.
type retried struct {
	err error
	at  time.Time
}

// waitingFor returns the latest failure that is being retried, or nil.
func (d *daemon) waitingFor() error {
	const longestAttempt = 15 * time.Second
	if last := d.lastRetry.Load(); last != nil && time.Since(last.at) < longestAttempt {
		return last.err
	}
	return nil
}

func (d *daemon) join(ctx context.Context, work string, partitions int) (group *store.Group, err error) {
	err = d.retry(ctx, func() (err error) {
		group, err = d.cluster.Join(ctx, work, partitions)
		return err
	})
	return group, err
}

func permanent(err error) bool {
	return errors.As(err, new(store.Refusal)) || errors.Is(err, store.ErrNoJetStream) ||
		errors.Is(err, nats.ErrAuthorization) || errors.Is(err, nats.ErrSecureConnWanted) ||
		errors.As(err, new(*tls.CertificateVerificationError))
}

func (d *daemon) connect(ctx context.Context) (err error) {
	n := d.cfg.NATS
	if n.URL != "" {
		d.addresses.NATS = n.Client().String()
		return d.retry(ctx, func() error {
			if d.conn, err = n.Client().Connect(d.connectionOptions()...); permanent(err) {
				return fmt.Errorf("%w: check the credentials and certificates under [nats]", err)
			}
			return err
		})
	}
	d.server, err = broker.Start(broker.ServerOptions{
		Listen: n.Listen, MQTTListen: n.MQTTListen, Dir: d.cfg.State.Dir, SyncAlways: d.cfg.State.Sync,
		User: n.User, Password: n.Password, Token: n.Token, CertFile: n.TLSCert, KeyFile: n.TLSKey,
		// Never less than NATS' default: checkpoints are messages too.
		MaxPayload: int(max(d.cfg.Limits.MaxPayload, payload.DefaultMaxBytes)),
		Log:        d.Log.With("in", "nats-server"),
	})
	if errors.As(err, new(*net.OpError)) {
		return fmt.Errorf("%w: choose a free port under [nats], or set nats.url to use a server that is already running", err)
	}
	if err != nil {
		return err
	}
	d.addresses.NATS, d.addresses.MQTT = d.server.URL(), d.server.MQTTAddr()
	d.conn, err = d.server.Connect(d.connectionOptions()...)
	return err
}

func (d *daemon) connectionOptions() []nats.Option {
	complain := &rate.Sometimes{Interval: 30 * time.Second}
	warn := func(message string, err error) {
		complain.Do(func() { d.Log.Warn(message, "error", err) })
	}
	return []nats.Option{
		nats.ReconnectWait(retryWait), nats.PingInterval(5 * time.Second), nats.MaxPingsOutstanding(3),
		nats.DisconnectErrHandler(func(c *nats.Conn, err error) {
			if !c.IsClosed() {
				d.Log.Warn("disconnected from NATS: reconnecting", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { d.Log.Info("reconnected to NATS") }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { warn("waiting for NATS", err) }),
		nats.ClosedHandler(func(c *nats.Conn) {
			if d.phase.Load() != stopping {
				d.fail(fmt.Errorf("NATS closed the connection for good: %w", c.LastError()))
			}
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if !errors.Is(err, nats.ErrSlowConsumer) { // counted and logged by its watch
				warn("NATS reports an error", err)
			}
		}),
	}
}

// openJetStream finds out whether there is JetStream, and starts the alert log.
func (d *daemon) openJetStream(ctx context.Context) error {
	err := d.retry(ctx, func() (err error) {
		d.cluster, err = store.Open(ctx, d.conn, store.Options{
			Domain: d.cfg.NATS.Domain, Replicas: int(d.cfg.State.Replicas), LeaseTTL: leaseTTL, Log: d.Log,
		})
		return err
	})
	switch {
	case errors.Is(err, store.ErrNoJetStream) && d.cfg.Cluster != nil:
		return fmt.Errorf("[cluster] is set, but %w: turn JetStream on, or remove [cluster]", err)
	case errors.Is(err, store.ErrNoJetStream):
		d.Log.Warn("running from memory, so a restart will empty the windows", "reason", err)
		d.startAlertLog(nil, "")
		return nil
	case err != nil:
		return err
	}
	if err := d.retry(ctx, func() error { return d.cluster.OpenBuckets(ctx) }); err != nil {
		return err
	}
	d.background.Go(func() { d.sweep(ctx) })
	d.background.Go(func() { d.keepProbing(ctx) })
	return d.openAlertStream(ctx)
}

func (d *daemon) openAlertStream(ctx context.Context) error {
	var stream jetstream.StreamConfig
	err := d.retry(ctx, func() (err error) {
		stream, err = d.cluster.KeepAlerts(ctx, config.AlertSubjects+">")
		return err
	})
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		d.Log.Warn("alerts will be published, but not stored, and receivers get theirs from memory", "reason", err)
		d.startAlertLog(nil, "")
		return nil
	}
	if doubts := store.Shortcomings(stream); stream.Name != store.AlertStream || len(doubts) > 0 {
		d.Log.Warn("the stream that takes "+config.AlertSubjects+"> is not as ouwatch would make it",
			"stream", stream.Name, "doubts", strings.Join(doubts, "; "))
	}
	if !store.Rereadable(stream) {
		stream.Name = ""
	}
	d.startAlertLog(d.cluster, stream.Name)
	return nil
}

func (d *daemon) startAlertLog(in *store.Cluster, readableStream string) {
	d.alertLog = alertlog.New(d.lasting, alertlog.Options{
		Conn: d.conn, Prefix: config.AlertSubjects, Store: in, Stream: readableStream, Log: d.Log, HasWatch: d.incidents.HasWatch, Retry: d.retry,
	})
	d.background.Go(d.alertLog.Run)
	d.samples = samples.NewKeeper(d.cluster, d.Log)
	d.background.Go(func() { d.samples.Run(d.lasting) })
}

// sweep clears away the remains of interrupted checkpoints, now and then.
func (d *daemon) sweep(ctx context.Context) {
	const age = time.Hour // longer than any save
	for delay := time.Minute; wait.For(ctx, delay); delay = age {
		ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
		if err := d.cluster.Sweep(ctx, age); err != nil {
			d.Log.Debug("cannot clear away unfinished checkpoints", "error", err)
		}
		cancel()
	}
}

// flush waits until the server has all that was published.
func (d *daemon) flush() error {
	if !d.conn.IsConnected() {
		return store.ErrDisconnected
	}
	return d.conn.FlushTimeout(5 * time.Second)
}

func (d *daemon) disconnect() {
	if d.conn != nil {
		_ = d.flush() // the last checkpoints have said so if NATS is down
		d.conn.Close()
	}
	if d.server != nil {
		d.server.Close()
	}
}
