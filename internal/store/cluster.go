// Package store keeps on JetStream what must outlive a process: checkpoints,
// the streams that durable watches read, the alerts and how far each receiver
// has had them, and the leases by which several processes share partitions.
//
// Leases only decide who should work. Safety comes from the checkpoint pointer:
// a new owner rewrites it before it reads, so a former owner's next commit
// fails, however long that owner was frozen.
package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
)

// The names of what ouwatch keeps on a server.
const (
	PointerBucket = "ouwatch_checkpoints" // KV: which objects are each partition's checkpoints
	ObjectBucket  = "ouwatch_state"       // object store: the checkpoints' parts
	LeaseBucket   = "ouwatch_leases"      // KV: members and leases
	AlertStream   = "OUWATCH_ALERTS"
)

// requestTimeout bounds one small request. A request to a server that has just
// died gets no answer at all, so waiting longer only delays the retry.
const requestTimeout = 3 * time.Second

// ErrNoJetStream says that the server, or the account, has JetStream off.
var ErrNoJetStream = errors.New("the NATS server has no JetStream")

// ErrDisconnected says that nothing was tried, as the attempts would pile up in the client.
var ErrDisconnected = errors.New("NATS is not connected")

// Refusal is a failure that waiting will not mend.
type Refusal struct{ error }

func (r Refusal) Unwrap() error { return r.error }

func refusef(format string, args ...any) error { return Refusal{fmt.Errorf(format, args...)} }

// Options are a process's choices.
type Options struct {
	Domain   string        // of the JetStream to use, across leaf nodes; empty for the server's own
	Replicas int           // copies of what is stored; 0 for three on a NATS cluster, else one
	LeaseTTL time.Duration // how long a silent member keeps its partitions
	Log      *slog.Logger
}

// Cluster is one process's handle on JetStream.
type Cluster struct {
	Options
	js      jetstream.JetStream
	member  string // unique to this handle
	account *jetstream.AccountInfo

	replicas atomic.Int64 // what Replicas comes to
	readers  atomic.Int64 // at work
	lost     atomic.Uint64
}

// Open checks that the server has JetStream, and creates nothing.
func Open(ctx context.Context, conn *nats.Conn, o Options) (*Cluster, error) {
	timeout := jetstream.WithDefaultTimeout(requestTimeout)
	js, err := jetstream.New(conn, timeout)
	if o.Domain != "" {
		js, err = jetstream.NewWithDomain(conn, o.Domain, timeout)
	}
	if err != nil {
		return nil, err
	}
	c := &Cluster{Options: o, js: js, member: nuid.Next()}
	if c.account, err = js.AccountInfo(ctx); err != nil {
		return nil, explainNoAccount(conn, o.Domain, err)
	}
	c.replicas.Store(int64(max(o.Replicas, 1)))
	if o.Replicas == 0 && conn.ConnectedClusterName() != "" {
		c.replicas.Store(3)
	}
	return c, nil
}

func explainNoAccount(conn *nats.Conn, domain string, err error) error {
	// A server without JetStream may pass the request to one that has it. If
	// none does, a subscriber to ">" turns "no responders" into a time-out.
	enabled, _ := conn.ConnectedServerJetStream()
	unanswered := errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, context.DeadlineExceeded)
	switch last := conn.LastError(); {
	case errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return Refusal{ErrNoJetStream}
	case unanswered && domain == "" && !enabled && conn.IsConnected():
		return refusef("%w (behind a leaf node, set nats.domain to the hub's)", ErrNoJetStream)
	case errors.Is(last, nats.ErrPermissionViolation):
		return refusef("%w that this user may use (%w)", ErrNoJetStream, last)
	case unanswered && domain != "": // the link to it may be down
		return fmt.Errorf("no JetStream answers for nats.domain = %q: %w", domain, err)
	}
	return fmt.Errorf("ask for JetStream: %w", err)
}

// serverIsAtLeast reports whether the server is of version 2.minor or later, or
// does not say.
func (c *Cluster) serverIsAtLeast(minor int) bool {
	var first, second int
	n, _ := fmt.Sscanf(c.js.Conn().ConnectedServerVersion(), "%d.%d", &first, &second)
	return n < 2 || first > 2 || second >= minor
}

// subjects lists a stream's subjects that match a filter. The stream's leader
// answers, and no consumer is made.
func (c *Cluster) subjects(ctx context.Context, name, filter string) (jetstream.Stream, map[string]uint64, error) {
	stream, err := c.js.Stream(ctx, name)
	if err != nil {
		return nil, nil, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(filter))
	if err != nil {
		return nil, nil, err
	}
	return stream, info.State.Subjects, nil
}
