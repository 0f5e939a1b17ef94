package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// DecisionsKey holds the acknowledgements and silences, in the bucket of pointers. No
// watch's name has a slash.
const DecisionsKey = "incidents/decisions"

// ErrChanged says that another process has written a document since it was read.
var ErrChanged = errors.New("another ouwatch has just changed it")

// ReadDocument reads a key's JSON, which has a version of at most newest, and returns
// it with its revision. One that is missing or damaged is the zero value.
func ReadDocument[T any](ctx context.Context, c *Cluster, key string, newest int) (value T, revision uint64, err error) {
	kv, err := c.pointers(ctx)
	if err != nil {
		return value, 0, err
	}
	entry, err := kv.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return value, 0, nil
	}
	if err != nil {
		return value, 0, fmt.Errorf("read %s: %w", key, err)
	}
	var head struct {
		Version int `json:"version"`
	}
	if json.Unmarshal(entry.Value(), &head) == nil && head.Version > newest {
		return value, 0, refusef("%s in the bucket %s was %w: run that version, or delete the key", key, PointerBucket, ErrNewer)
	}
	var read T
	if err := json.Unmarshal(entry.Value(), &read); err != nil {
		c.Log.Warn("a stored value is damaged, and is ignored", "bucket", PointerBucket, "key", key, "error", err)
		return value, entry.Revision(), nil
	}
	return read, entry.Revision(), nil
}

// WriteDocument stores a value as JSON, if its key is still at a revision.
func (c *Cluster) WriteDocument(ctx context.Context, key string, value any, revision uint64) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	kv, err := c.pointers(ctx)
	if err != nil {
		return err
	}
	if _, err = compareAndSet(ctx, kv, key, data, revision); isConflict(err) {
		err = ErrChanged
	}
	if err != nil {
		return fmt.Errorf("store %s: %w", key, err)
	}
	return nil
}
