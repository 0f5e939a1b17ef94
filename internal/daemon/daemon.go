// Package daemon wires NATS to the engines, and runs them.
//
// A watch has one partition, or its share of several in a cluster. A partition
// has one source of messages, which decodes them and hashes their series over
// lanes; a lane is a goroutine with an engine. Watches share no queue or lock on
// that path, so a costly one holds up no other.
//
// Alerts go to the alert log and the store of incidents: see package incident.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nuid"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/internal/incident/alertlog"
	"github.com/ouwatch/ouwatch/internal/incident/deliver"
	"github.com/ouwatch/ouwatch/internal/incident/samples"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/internal/web"
	"github.com/ouwatch/ouwatch/stream/broker"
)

const (
	// drainTime is how long a core watch may work on its backlog when it stops.
	drainTime = 15 * time.Second
	// samplesTime is how long the samples behind alerts get to be stored at a shutdown.
	samplesTime = 3 * time.Second
	// stopTime bounds all of a shutdown, the last checkpoints included.
	stopTime = time.Minute
	// leaseTTL sets the time of a takeover, which is up to two seconds more.
	leaseTTL = 4 * time.Second
)

// Options connect a daemon to its caller.
type Options struct {
	Log *slog.Logger
	// Reload brings valid configs to apply. It may be nil.
	Reload <-chan *config.Config
	// Refused brings the faults of configs that were not valid. It may be nil.
	Refused <-chan error
	// Ready, if set, is called once, when every watch is subscribed.
	Ready func(Addresses)
}

// Addresses say where a daemon can be reached. They hold no secret.
type Addresses struct {
	HTTP, NATS string // URLs
	MQTT       string // host:port, or empty
}

type daemon struct {
	Options
	cfg       *config.Config // as at the start: a reload changes only the watches and receivers
	addresses Addresses
	registry  *prometheus.Registry
	dashboard dashboard
	fail      context.CancelCauseFunc // ends the daemon with an error

	// lasting outlives the order to stop by stopTime, for the work of stopping.
	lasting    context.Context
	background sync.WaitGroup

	// These are set before phase leaves starting.
	server   *broker.Server // nil unless embedded
	conn     *nats.Conn
	cluster  *store.Cluster // nil without JetStream
	alertLog *alertlog.Log
	samples  *samples.Keeper

	self       string // tells this process from others on NATS
	incidents  *incident.Store
	deciding   sync.Mutex // held while an acknowledgement or a silence is stored
	unshared   unshared
	lastReload atomic.Pointer[web.ReloadStatus]
	receivers  receivers

	lastRetry    atomic.Pointer[retried]
	unsaved      atomic.Pointer[error] // why a watch's last checkpoint was not stored
	probeTrouble store.Trouble

	phase   atomic.Int32
	watches atomic.Pointer[[]*watch] // replaced whole
}

// The phases of a daemon.
const (
	starting = iota
	running
	stopping
)

// failure marks the cause of an end that nobody asked for.
type failure struct{ error }

// Run runs a daemon until ctx ends or something fails that waiting will not
// mend. Either way it then finishes the messages that core watches hold, saves
// every watch's state and delivers the alerts that are queued. It fails if the state
// or those alerts could not be stored.
func Run(ctx context.Context, cfg *config.Config, o Options) error {
	ctx, cancel := context.WithCancelCause(ctx)
	lasting, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	d := &daemon{Options: o, cfg: cfg, lasting: lasting, incidents: incident.NewStore(), self: nuid.Next()}
	d.unshared = unshared{ids: map[string]bool{}, wake: make(chan struct{}, 1)}
	d.incidents.SetWatches(sensorsOf(cfg))
	d.noteReload(nil)
	d.fail = func(err error) { cancel(failure{err}) }
	d.watches.Store(new([]*watch))
	d.registry = newRegistry(d)
	d.dashboard.init(d)

	stopHTTP, err := d.serveHTTP()
	if err == nil {
		defer stopHTTP()
		err = d.start(ctx)
	}
	if err != nil {
		d.fail(err) // unless the order to stop came first
	}
	d.serve(ctx)

	defer time.AfterFunc(stopTime, giveUp).Stop()
	unstored := d.stop()
	giveUp()
	d.background.Wait()
	d.disconnect()
	if f, ok := errors.AsType[failure](context.Cause(ctx)); ok {
		return errors.Join(f.error, unstored)
	}
	return unstored
}

func (d *daemon) start(ctx context.Context) (err error) {
	if d.receivers.sender, err = deliver.NewSender(deliver.DefaultSchedule(), d.incidents, d.registry, d.Log); err != nil {
		return err
	}
	d.receivers.sender.Dashboard, d.receivers.sender.Refresh = d.cfg.HTTP.PublicURL, d.refreshDecisions
	if err := d.connect(ctx); err != nil {
		return err
	}
	if err := d.openJetStream(ctx); err != nil {
		return err
	}
	if err := d.retry(ctx, func() error { return d.prepare(ctx, d.cfg) }); err != nil {
		return err
	}
	d.recallAlerts(ctx)
	if err := d.retry(ctx, func() error { _, err := d.loadDecisions(ctx); return err }); err != nil {
		return err
	}
	if err := d.setReceivers(ctx, d.cfg); err != nil {
		return err
	}
	if err := d.dashboard.startService(d.conn); err != nil {
		return err
	}
	watches := make([]*watch, len(d.cfg.Watches))
	for i, cfg := range d.cfg.Watches {
		watches[i] = d.newWatch(cfg, nil)
		watches[i].start()
	}
	d.watches.Store(&watches)
	if err := d.serveCommands(); err != nil {
		return err
	}
	if d.cfg.Cluster != nil {
		d.background.Go(func() { d.keepSharing(d.lasting) })
	}
	d.phase.Store(running)
	return nil
}

// prepare makes the streams of a config's durable watches.
func (d *daemon) prepare(ctx context.Context, cfg *config.Config) error {
	for _, w := range cfg.WidestFirst() {
		if !w.Durable {
			continue
		}
		if d.cluster == nil {
			return fmt.Errorf("watch %q has durable = true, but %w: turn JetStream on, or remove durable", w.Name, store.ErrNoJetStream)
		}
		if _, err := d.cluster.Prepare(ctx, d.feed(w)); err != nil {
			return fmt.Errorf("watch %q: %w", w.Name, err)
		}
	}
	return nil
}

func (d *daemon) feed(w config.Watch) store.Feed {
	f := store.Feed{
		Watch: w.Name, Subject: w.Subject, Stream: w.Stream, ByArrival: w.Time == "",
		MaxAge: w.Retention, MaxBytes: int64(w.RetentionBytes),
	}
	if d.cfg.Cluster != nil && d.cfg.Cluster.Partitions > 1 && len(w.Engine().Derived()) == 0 {
		f.Partitions = int(d.cfg.Cluster.Partitions)
	}
	return f
}

// stop returns an error if alerts or state are left that are not stored.
func (d *daemon) stop() (unstored error) {
	if d.phase.Swap(stopping) == running {
		d.Log.Info("stopping")
	}
	stopAll(*d.watches.Load())
	if d.alertLog == nil {
		return nil
	}
	if err := d.alertLog.Flush(d.lasting); err != nil {
		unstored = fmt.Errorf("stopped, but %w", err)
	}
	if err := d.unsaved.Load(); err != nil {
		unstored = errors.Join(unstored, *err)
	}
	if d.closeReceivers(); unstored == nil {
		ctx, cancel := context.WithTimeout(d.lasting, samplesTime)
		defer cancel()
		d.samples.Flush(ctx)
	}
	return unstored
}

// stopAll stops watches side by side, and waits for them.
func stopAll(watches []*watch) {
	for _, w := range watches {
		w.cancel()
	}
	for _, w := range watches {
		<-w.done
	}
}
