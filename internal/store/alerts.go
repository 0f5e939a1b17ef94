package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// alertAge is how long alerts are kept. Their ids are remembered as long, so a
// replay after any shorter outage stores no alert twice.
const alertAge = 30 * 24 * time.Hour

// alertSubjects tell the alerts from what else a stream of the user's may hold.
const alertSubjects = "ouwatch.alerts.>"

// leastAlertBytes holds some 30,000 alerts.
const leastAlertBytes = 16 << 20

// receiversHeader lists the ids of the receivers that a stored alert is for. So
// none gets the alerts of another ouwatch in the account, nor those from before
// its time, nor those of the first release, which delivered its own from memory.
const receiversHeader = "Ouwatch-Receivers"

// Alert is an alert to store.
type Alert struct {
	Subject, ID string
	Data        []byte
	Receivers   []string // their ids
}

// IsFor reports whether a stored alert is for the receiver with an id.
func (m Message) IsFor(receiver string) bool {
	return slices.Contains(strings.Fields(m.Header.Get(receiversHeader)), receiver)
}

// IsForAny reports whether a stored alert is for some receiver.
func (m Message) IsForAny() bool { return m.Header.Get(receiversHeader) != "" }

// LastSequence returns the number of a stream's latest message.
func (c *Cluster) LastSequence(ctx context.Context, name string) (uint64, error) {
	stream, err := c.js.Stream(ctx, name)
	if err != nil {
		return 0, err
	}
	return stream.CachedInfo().State.LastSeq, nil
}

// KeepAlerts makes sure that a stream stores the given subjects, and describes
// it. A stream of the user's own that already takes them serves as well.
func (c *Cluster) KeepAlerts(ctx context.Context, subject string) (jetstream.StreamConfig, error) {
	var stream jetstream.Stream
	switch name, err := c.js.StreamNameBySubject(ctx, subject); {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		if stream, err = c.createAlertStream(ctx, subject); err != nil {
			return jetstream.StreamConfig{}, err
		}
	case err != nil:
		return jetstream.StreamConfig{}, fmt.Errorf("look for a stream on %s: %w", subject, err)
	default:
		if stream, err = c.js.Stream(ctx, name); err != nil {
			return jetstream.StreamConfig{}, fmt.Errorf("open the stream %s: %w", name, err)
		}
	}
	config := stream.CachedInfo().Config
	if config.NoAck || !slices.ContainsFunc(config.Subjects, func(s string) bool { return server.SubjectMatchesFilter(subject, s) }) {
		return config, refusef("the stream %s overlaps %s, but does not acknowledge all of it: widen or delete that stream", config.Name, subject)
	}
	return config, nil
}

func (c *Cluster) createAlertStream(ctx context.Context, subject string) (jetstream.Stream, error) {
	config := jetstream.StreamConfig{
		Name: AlertStream, Description: "ouwatch: alerts, once per id",
		Subjects: []string{subject}, MaxAge: alertAge, Duplicates: alertAge, MaxBytes: c.fit(alertRoom),
	}
	stream, err := c.createStream(ctx, config)
	if errorCode(err) == codeInvalidStream { // the server's duplicate_window is shorter
		config.Duplicates = 0
		stream, err = c.createStream(ctx, config)
	}
	if errorCode(err) == codeStorage { // a small disk
		config.MaxBytes = min(config.MaxBytes, leastAlertBytes)
		stream, err = c.createStream(ctx, config)
	}
	return stream, err
}

// Shortcomings lists how a stream of alerts falls short of the one that ouwatch
// would make.
func Shortcomings(config jetstream.StreamConfig) (list []string) {
	if config.Duplicates < alertAge {
		list = append(list, fmt.Sprintf("it remembers an id for only %v, so a replay may store and deliver an alert again", config.Duplicates))
	}
	if config.MaxAge > 0 && config.MaxAge < alertAge {
		list = append(list, fmt.Sprintf("it keeps alerts for only %v", config.MaxAge))
	}
	if config.Storage == jetstream.MemoryStorage {
		list = append(list, "it is in memory")
	}
	if !Rereadable(config) {
		list = append(list, "alerts cannot be read back from it, so receivers get theirs from memory")
	}
	takes := func(subject string) bool {
		return slices.ContainsFunc(config.Subjects, func(s string) bool { return server.SubjectsCollide(s, subject) })
	}
	if takes("ouwatch.estimates.>") {
		list = append(list, "it also takes the estimates, which may crowd alerts out")
	}
	if takes("ouwatch.latest.>") {
		list = append(list, "it answers requests on ouwatch.latest.> before ouwatch can")
	}
	return list
}

// Rereadable reports whether a stream keeps what has been read, under the
// subjects on which it was published.
func Rereadable(config jetstream.StreamConfig) bool {
	return config.Retention == jetstream.LimitsPolicy && config.SubjectTransform == nil
}

// StoreAlert publishes an alert and waits until it is stored. Subscribers hear
// every attempt; the stream keeps one message per id. It returns the alert's
// sequence number, or 0 if the stream had it already.
func (c *Cluster) StoreAlert(ctx context.Context, a Alert) (uint64, error) {
	msg := &nats.Msg{Subject: a.Subject, Data: a.Data, Header: nats.Header{}}
	if len(a.Receivers) > 0 {
		msg.Header.Set(receiversHeader, strings.Join(a.Receivers, " "))
	}
	ack, err := c.js.PublishMsg(ctx, msg, jetstream.WithMsgID(a.ID), jetstream.WithRetryAttempts(0))
	switch {
	case errorCode(err) == codeMessageTooLarge, errors.Is(err, nats.ErrMaxPayload), errors.Is(err, nats.ErrBadSubject):
		return 0, Refusal{err}
	case err != nil || ack.Duplicate:
		return 0, err
	}
	return ack.Sequence, nil
}

// AnnounceAlert publishes an alert to subscribers alone. It names a stream that
// is not the alerts', which therefore cannot take it ahead of earlier ones.
func (c *Cluster) AnnounceAlert(a Alert) error {
	return c.js.Conn().PublishMsg(&nats.Msg{
		Subject: a.Subject, Data: a.Data, Header: nats.Header{jetstream.ExpectedStreamHeader: {"OUWATCH_NONE"}},
	})
}
