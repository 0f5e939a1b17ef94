// Package cluster keeps on JetStream what must outlive a process: checkpoints,
// the streams that durable watches read, and the leases by which several
// processes share partitions.
//
// Leases only decide who should work. Safety comes from the checkpoint pointer:
// a new owner rewrites it before it reads, so a former owner's next commit
// fails, however long that owner was frozen.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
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

// Refusal is a failure that waiting will not mend.
type Refusal struct{ error }

func (r Refusal) Unwrap() error { return r.error }

func refusef(format string, args ...any) error { return Refusal{fmt.Errorf(format, args...)} }

// Options are a process's choices.
type Options struct {
	Replicas int           // copies of what is stored; 0 for three on a NATS cluster, else one
	LeaseTTL time.Duration // how long a silent member keeps its partitions
	Log      *slog.Logger
}

// Cluster is one process's handle on JetStream.
type Cluster struct {
	Options
	js     jetstream.JetStream
	member string // unique to this handle
}

// Open checks that the server has JetStream, and creates nothing.
func Open(ctx context.Context, conn *nats.Conn, o Options) (*Cluster, error) {
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		return nil, err
	}
	if _, err = js.AccountInfo(ctx); err != nil {
		// A server without JetStream may pass the request to one that has it. If
		// none does, a subscriber to ">" turns "no responders" into a time-out.
		enabled, _ := conn.ConnectedServerJetStream()
		unanswered := errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, context.DeadlineExceeded)
		if errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) || unanswered && !enabled && conn.IsConnected() {
			return nil, Refusal{ErrNoJetStream}
		}
		if last := conn.LastError(); errors.Is(last, nats.ErrPermissionViolation) {
			return nil, refusef("%w that this user may use (%w)", ErrNoJetStream, last)
		}
		return nil, fmt.Errorf("ask for JetStream: %w", err)
	}
	if o.Replicas == 0 {
		o.Replicas = 1
		if conn.ConnectedClusterName() != "" {
			o.Replicas = 3
		}
	}
	return &Cluster{Options: o, js: js, member: nuid.Next()}, nil
}

// keyValue opens a bucket, and creates it if need be. One that exists keeps the
// settings that an operator may have given it.
func (c *Cluster) keyValue(ctx context.Context, config jetstream.KeyValueConfig) (jetstream.KeyValue, error) {
	kv, err := c.js.KeyValue(ctx, config.Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		config.Replicas = c.Replicas
		kv, err = c.js.CreateKeyValue(ctx, config)
	}
	return kv, c.explain("open the bucket "+config.Bucket, err)
}

// JetStream's codes for errors that nats.go does not name.
const (
	codeNoPeers        = 10005
	codeStorage        = 10047
	codeInvalidStream  = 10052
	codeSubjectOverlap = 10065
	codeNotClustered   = 10074
	codeCopyTransform  = 10146
	codeTransform      = 10156
)

func errorCode(err error) jetstream.ErrorCode {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode
	}
	return 0
}

// explain adds the setting that mends a failure to create something.
func (c *Cluster) explain(doing string, err error) error {
	switch code := errorCode(err); {
	case err == nil:
		return nil
	case code == codeNoPeers:
		return fmt.Errorf("%s: %w: start %d NATS servers with room for it, or lower state.replicas", doing, err, c.Replicas)
	case code == codeNotClustered:
		return refusef("%s: %w: remove state.replicas = %d", doing, err, c.Replicas)
	case code == codeStorage:
		return refusef("%s: %w: give JetStream more disk, or lower the watches' retention_bytes", doing, err)
	case code == codeTransform, code == codeCopyTransform:
		return refusef(`%s: %w: upgrade NATS, or write the subject with "*" in place of ">"`, doing, err)
	case code == codeInvalidStream:
		return refusef("%s: %w", doing, err)
	}
	return fmt.Errorf("%s: %w", doing, err)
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

// pause waits, and reports whether ctx is still alive.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
