package store

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// The streams that are archives.
const (
	SampleStream  = "OUWATCH_SAMPLES"
	HealthyStream = "OUWATCH_HEALTHY"
)

// leastArchiveBytes is what an archive gets on a small disk.
const leastArchiveBytes = 8 << 20

// ErrExists says that a key has a value already.
var ErrExists = errors.New("the key has a value")

// Archive keeps one value for each key in a stream of a fixed size, from which the
// oldest go first. A bucket would refuse new values instead. The stream is made when
// it is first needed, so that it takes no room from the watches'.
type Archive struct {
	c          *Cluster
	name, what string
	exists     bool // as far as Put knows, which is for one goroutine
}

// Archive returns the one in a stream. what describes its content.
func (c *Cluster) Archive(stream, what string) *Archive {
	return &Archive{c: c, name: stream, what: what}
}

// prefix is among those of object stores, which ouwatch's user may publish on already.
// Whoever subscribes to ouwatch.> expects JSON.
func (a *Archive) prefix() string { return "$O." + strings.ToLower(a.name) + "." }

func (a *Archive) subject(key string) string {
	digest := sha256.Sum256([]byte(key))
	return fmt.Sprintf("%s%x", a.prefix(), digest[:16])
}

// MaxSize returns the size of the largest value.
func (a *Archive) MaxSize() int {
	const headerBytes = 256
	return int(a.c.js.Conn().MaxPayload()) - headerBytes
}

// Put stores a value. Unless it replaces, it fails with [ErrExists] if there is one.
func (a *Archive) Put(ctx context.Context, key string, value []byte, replaces bool) error {
	if !a.c.js.Conn().IsConnected() {
		return ErrDisconnected
	}
	if !a.exists {
		if err := a.open(ctx); err != nil {
			return err
		}
	}
	options := []jetstream.PublishOpt{jetstream.WithRetryAttempts(0)}
	if !replaces {
		options = append(options, jetstream.WithExpectLastSequencePerSubject(0))
	}
	_, err := a.c.js.Publish(ctx, a.subject(key), value, options...)
	if isConflict(err) || errorCode(err) == codeWrongLastSequence {
		return ErrExists
	}
	a.exists = err == nil
	return err
}

// open makes the stream if need be. One that exists keeps the size that an operator
// may have given it.
func (a *Archive) open(ctx context.Context) error {
	_, err := a.c.js.Stream(ctx, a.name)
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	config := jetstream.StreamConfig{
		Name: a.name, Description: "ouwatch: " + a.what, Subjects: []string{a.prefix() + "*"},
		MaxBytes: a.c.fit(archiveRoom), MaxMsgsPerSubject: 1, Discard: jetstream.DiscardOld,
	}
	if _, err = a.c.createStream(ctx, config); errorCode(err) == codeStorage {
		config.MaxBytes = min(config.MaxBytes, leastArchiveBytes)
		_, err = a.c.createStream(ctx, config)
	}
	return err
}

// Get returns a key's value, or nil.
func (a *Archive) Get(ctx context.Context, key string) ([]byte, error) {
	stream, err := a.c.js.Stream(ctx, a.name)
	var msg *jetstream.RawStreamMsg
	if err == nil {
		msg, err = stream.GetLastMsgForSubject(ctx, a.subject(key))
	}
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound), errors.Is(err, jetstream.ErrMsgNotFound):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("read the stream %s: %w", a.name, err)
	}
	return msg.Data, nil
}
