package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
)

// Feed says what a durable watch reads.
type Feed struct {
	Watch      string
	Subject    string
	Stream     string // a stream of the user's; empty to have one made
	Partitions int    // 0 if the watch is not shared
	ByArrival  bool   // its samples take their times from the stream
	MaxAge     time.Duration
	MaxBytes   int64
}

// An input stream is named inputPrefix, perhaps a number, "_" and the watch that
// made it.
const inputPrefix = "OUWATCH_IN"

// Prepare finds or makes the stream that serves a feed.
//
// A stream made for a shared watch is partitioned as messages come in. Any other
// that has to be shared, or shared differently, is left as it is: see
// [Cluster.partitionedCopy].
func (c *Cluster) Prepare(ctx context.Context, f Feed) (jetstream.Stream, error) {
	if f.Partitions > 0 && !c.serverIsAtLeast(10) {
		return nil, refusef("[cluster] needs NATS 2.10 or later, and the server is %s", c.js.Conn().ConnectedServerVersion())
	}
	find := c.ownStream
	if f.Stream != "" {
		find = c.usersStream
	}
	stream, err := find(ctx, f)
	if err == nil && f.Partitions > 0 && f.Partitions != partitionsOf(stream.CachedInfo().Config) {
		stream, err = c.partitionedCopy(ctx, f, stream)
	}
	if err != nil {
		return nil, err
	}
	return stream, c.checkConsumers(stream.CachedInfo().Config, f.Partitions)
}

func (c *Cluster) streamConfig(f Feed, name string) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name: name, Description: "ouwatch: the input of durable watches", MaxAge: f.MaxAge, MaxBytes: f.MaxBytes,
		Metadata: map[string]string{metaPartitions: strconv.Itoa(f.Partitions)},
	}
}

func (c *Cluster) createStream(ctx context.Context, config jetstream.StreamConfig) (stream jetstream.Stream, err error) {
	err = c.create(func(replicas int) error {
		config.Replicas = replicas
		stream, err = c.js.CreateStream(ctx, config)
		return err
	})
	return stream, c.explain("create the stream "+config.Name, err)
}

func (c *Cluster) usersStream(ctx context.Context, f Feed) (jetstream.Stream, error) {
	stream, err := c.js.Stream(ctx, f.Stream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, refusef("stream = %q does not exist: create it, or remove the key to have a stream made", f.Stream)
	}
	if err != nil {
		return nil, fmt.Errorf("open the stream %s: %w", f.Stream, err)
	}
	config := stream.CachedInfo().Config
	if config.Retention != jetstream.LimitsPolicy {
		return nil, refusef("stream = %q deletes messages once they are read, so a restart could not read them again: "+
			"use a stream with limits retention", f.Stream)
	}
	collides := func(s string) bool { return server.SubjectsCollide(s, f.Subject) }
	if storesAsPublished(config) && !slices.ContainsFunc(config.Subjects, collides) {
		return nil, refusef("stream = %q holds %s, and nothing on subject = %q", f.Stream, strings.Join(config.Subjects, ", "), f.Subject)
	}
	return stream, nil
}

func storesAsPublished(config jetstream.StreamConfig) bool {
	return config.SubjectTransform == nil && config.Mirror == nil && len(config.Sources) == 0
}

// ownStream returns the stream of ouwatch's that takes the feed's subject.
// Streams may not overlap, so watches on the same subjects share one.
func (c *Cluster) ownStream(ctx context.Context, f Feed) (jetstream.Stream, error) {
	name, err := c.js.StreamNameBySubject(ctx, f.Subject)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return c.createInputStream(ctx, f)
	}
	if err != nil {
		return nil, fmt.Errorf("look for a stream on %s: %w", f.Subject, err)
	}
	stream, err := c.js.Stream(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("open the stream %s: %w", name, err)
	}
	was := stream.CachedInfo().Config
	suffix, ours := strings.CutPrefix(name, inputPrefix)
	if !ours {
		return nil, refusef("the stream %s already takes messages on %s: set stream = %q to read it", name, f.Subject, name)
	}
	config := was
	if _, maker, _ := strings.Cut(suffix, "_"); maker == f.Watch {
		config.MaxAge, config.MaxBytes, config.Duplicates = f.MaxAge, f.MaxBytes, min(was.Duplicates, f.MaxAge)
	}
	if !server.SubjectMatchesFilter(f.Subject, was.Subjects[0]) {
		if !server.SubjectMatchesFilter(was.Subjects[0], f.Subject) {
			return nil, overlapError(f, "the stream "+name)
		}
		config.Subjects = []string{f.Subject}
		if was.SubjectTransform != nil {
			transform, err := hashingOf(*was.SubjectTransform).transform(f.Subject, partitionsOf(was), false)
			if err != nil {
				return nil, fmt.Errorf("subject = %q cannot widen the stream %s: %w", f.Subject, name, err)
			}
			config.SubjectTransform = &transform
		}
	}
	if config.MaxAge == was.MaxAge && config.MaxBytes == was.MaxBytes && slices.Equal(config.Subjects, was.Subjects) {
		return stream, nil
	}
	stream, err = c.js.UpdateStream(ctx, config)
	if errorCode(err) == codeSubjectOverlap {
		return nil, overlapError(f, "several streams")
	}
	return stream, c.explain("update the stream "+name, err)
}

func overlapError(f Feed, other string) error {
	return refusef("subject = %q partly overlaps %s, and NATS stores a subject in one stream only: "+
		"change the subject, or delete the stream that is no longer needed", f.Subject, other)
}

// createInputStream names the stream after the watch, with a number if the watch
// once had another subject: other watches may still be reading that stream.
func (c *Cluster) createInputStream(ctx context.Context, f Feed) (jetstream.Stream, error) {
	config := c.streamConfig(f, inputPrefix+"_"+f.Watch)
	config.Subjects = []string{f.Subject}
	if err := c.checkConsumers(config, f.Partitions); err != nil { // or the stream would keep that number
		return nil, err
	}
	if f.Partitions > 0 {
		transform, err := c.newHashing(f.Subject).transform(f.Subject, f.Partitions, false)
		if err != nil {
			return nil, err
		}
		config.SubjectTransform = &transform
	}
	for n := 2; ; n++ {
		stream, err := c.createStream(ctx, config)
		if !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			return stream, err
		}
		config.Name = fmt.Sprintf("%s%d_%s", inputPrefix, n, f.Watch)
	}
}

// filter returns the stored subjects that one partition of the feed has to read,
// or "" if they are all that the stream holds.
func (f Feed) filter(config jetstream.StreamConfig, partition int) string {
	outside := func(s string) bool { return !server.SubjectMatchesFilter(s, f.Subject) }
	switch stored := partitionsOf(config); {
	case stored > 0 && stored == f.Partitions:
		return strconv.Itoa(partition) + "." + f.Subject
	case stored > 0:
		return "*." + f.Subject
	case storesAsPublished(config) && !slices.ContainsFunc(config.Subjects, outside):
		return ""
	}
	return f.Subject
}
