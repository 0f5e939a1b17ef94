package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
)

// alertAge is how long alerts are kept. Their ids are remembered as long, so a
// replay after any shorter outage stores no alert twice.
const alertAge = 30 * 24 * time.Hour

// KeepAlerts makes sure that a stream stores the given subjects. A stream of
// the user's own that already takes them serves as well.
func (c *Cluster) KeepAlerts(ctx context.Context, subject string) error {
	name, err := c.js.StreamNameBySubject(ctx, subject)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = c.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: AlertStream, Description: "ouwatch: alerts, once per id",
			Subjects: []string{subject}, Replicas: c.Replicas,
			MaxAge: alertAge, Duplicates: alertAge, MaxBytes: 256 << 20,
		})
		return c.explain("create the stream "+AlertStream, err)
	}
	var stream jetstream.Stream
	if err == nil {
		stream, err = c.js.Stream(ctx, name)
	}
	if err != nil {
		return fmt.Errorf("look for a stream on %s: %w", subject, err)
	}
	config := stream.CachedInfo().Config
	if config.NoAck || !slices.ContainsFunc(config.Subjects, func(s string) bool { return server.SubjectMatchesFilter(subject, s) }) {
		return refusef("the stream %s overlaps %s, but does not acknowledge all of it: widen or delete that stream", name, subject)
	}
	return nil
}

// StoreAlert publishes an alert and waits until it is stored. Subscribers hear
// every attempt; the stream keeps one message per id.
func (c *Cluster) StoreAlert(ctx context.Context, subject, id string, data []byte) error {
	_, err := c.js.Publish(ctx, subject, data, jetstream.WithMsgID(id), jetstream.WithRetryAttempts(0))
	if api, ok := errors.AsType[*jetstream.APIError](err); ok && api.Code == 400 {
		return Refusal{err}
	}
	return err
}
