package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

const pointerStream = "KV_" + PointerBucket

// OpenBuckets makes the buckets of checkpoints, and warns if they have been
// emptied. They come before any stream, so that one of alerts without them shows
// that they were deleted.
func (c *Cluster) OpenBuckets(ctx context.Context) error {
	emptied := false
	switch pointers, err := c.js.Stream(ctx, pointerStream); {
	case err == nil:
		state := pointers.CachedInfo().State
		emptied = state.Msgs == 0 && state.LastSeq > 0
	case errors.Is(err, jetstream.ErrStreamNotFound):
		_, err := c.js.Stream(ctx, AlertStream)
		emptied = err == nil && c.pointersStillMissing(ctx)
	default:
		return fmt.Errorf("open the bucket %s: %w", PointerBucket, err)
	}
	if _, err := c.pointers(ctx); err != nil {
		return err
	}
	if emptied {
		c.reportLost("the bucket of checkpoints has been emptied: every watch starts with empty windows, and every receiver at the present",
			"bucket", PointerBucket)
	}
	_, err := c.objects(ctx)
	return err
}

// pointersStillMissing looks again, as another member may be making both.
func (c *Cluster) pointersStillMissing(ctx context.Context) bool {
	_, err := c.js.Stream(ctx, pointerStream)
	return errors.Is(err, jetstream.ErrStreamNotFound)
}

func (c *Cluster) reportLost(message string, args ...any) {
	c.lost.Add(1)
	c.Log.Warn(message, args...)
}

// CheckpointsLost returns how often checkpoints were found deleted or damaged.
func (c *Cluster) CheckpointsLost() uint64 { return c.lost.Load() }

func (c *Cluster) pointers(ctx context.Context) (jetstream.KeyValue, error) {
	return c.keyValue(ctx, jetstream.KeyValueConfig{
		Bucket: PointerBucket, Description: "ouwatch: the current checkpoints", History: 2,
	})
}

// keyValue opens a bucket, and creates it if need be. One that exists keeps the
// settings that an operator may have given it.
func (c *Cluster) keyValue(ctx context.Context, config jetstream.KeyValueConfig) (jetstream.KeyValue, error) {
	kv, err := c.js.KeyValue(ctx, config.Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		err = c.create(func(replicas int) (err error) {
			config.Replicas, config.MaxBytes = replicas, c.fitIfRequired(keyRoom)
			kv, err = c.js.CreateKeyValue(ctx, config)
			return err
		})
	}
	return kv, c.explain("open the bucket "+config.Bucket, err)
}

func (c *Cluster) objects(ctx context.Context) (jetstream.ObjectStore, error) {
	objects, err := c.js.ObjectStore(ctx, ObjectBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		err = c.create(func(replicas int) (err error) {
			objects, err = c.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{
				Bucket: ObjectBucket, Description: "ouwatch: the checkpoints' data",
				Replicas: replicas, MaxBytes: c.fitIfRequired(objectRoom),
			})
			return err
		})
	}
	return objects, c.explain("open the object store "+ObjectBucket, err)
}
