package store

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// probeKey is in the bucket of pointers. No watch's name has a slash.
const probeKey = "health/probe"

// Probe stores a few bytes. A server that can store nothing looks, to a reader,
// just like a quiet feed.
func (c *Cluster) Probe(ctx context.Context) error {
	kv, err := c.pointers(ctx)
	if err != nil {
		return err
	}
	if _, err := kv.Put(ctx, probeKey, nil); err != nil {
		return fmt.Errorf("write to the bucket %s: %w", PointerBucket, err)
	}
	return nil
}

// probeStream finds out whether a failed write has closed one of ouwatch's input
// streams. The server then ignores publishes until it restarts, and its API tells
// of that only in answer to a deletion (fileStore.removeMsg), which is here of a
// message that cannot exist. A stream with replicas changes its leader instead.
func probeStream(ctx context.Context, stream jetstream.Stream) error {
	config := stream.CachedInfo().Config
	if config.Replicas > 1 || !strings.HasPrefix(config.Name, inputPrefix) && !strings.HasPrefix(config.Name, copyPrefix) {
		return nil
	}
	err := stream.DeleteMsg(ctx, math.MaxInt64)
	if !errors.Is(err, jetstream.ErrMsgDeleteUnsuccessful) || !strings.ContainsAny(err.Error(), `/\`) { // a fault names a file
		return nil
	}
	return fmt.Errorf("the stream %s stores nothing until its server restarts: %w", config.Name, err)
}
