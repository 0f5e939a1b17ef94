package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
)

// A copy is named copyPrefix, its number of partitions, "_" and its watch.
const copyPrefix = "OUWATCH_COPY"

// The keys of a copy's metadata that hold its next transform, while it has none.
const (
	metaSource      = "ouwatch.source"
	metaDestination = "ouwatch.destination"
)

// partitionedCopy returns the stream into which the server copies base, with the
// feed's partitions.
//
// The server stamps a copied message anew. So for a feed that needs the times of
// arrival no copy is made, and each partition picks its subjects out of base.
func (c *Cluster) partitionedCopy(ctx context.Context, f Feed, base jetstream.Stream) (jetstream.Stream, error) {
	from := base.CachedInfo().Config
	name, source, numbered := fmt.Sprintf("%s%d_%s", copyPrefix, f.Partitions, f.Watch), f.Subject, partitionsOf(from) > 0
	if numbered {
		source = "*." + source
	}
	stream, err := c.js.Stream(ctx, name)
	missing := errors.Is(err, jetstream.ErrStreamNotFound)
	switch {
	case missing && f.ByArrival:
		return base, nil
	case err != nil && !missing:
		return nil, fmt.Errorf("open the stream %s: %w", name, err)
	}
	config, h := c.streamConfig(f, name), c.newHashing(source)
	if !missing {
		config = stream.CachedInfo().Config
		was := transformOf(config)
		if server.SubjectMatchesFilter(source, was.Source) {
			source = was.Source
		}
		if server.SubjectsCollide(source, was.Source) {
			h = hashingOf(was)
		}
	}
	transform, err := h.transform(source, f.Partitions, numbered)
	if err != nil {
		return nil, fmt.Errorf("subject = %q does not suit the stream %s: %w", f.Subject, name, err)
	}
	next := &jetstream.StreamSource{Name: from.Name, SubjectTransforms: []jetstream.SubjectTransformConfig{transform}}
	if missing {
		config.Sources = []*jetstream.StreamSource{next}
		return c.createStream(ctx, config)
	}
	unchanged := len(config.Sources) == 1 && config.Sources[0].Name == next.Name && transformOf(config) == transform
	if unchanged && config.MaxAge == f.MaxAge && config.MaxBytes == f.MaxBytes {
		return stream, nil
	}
	config.MaxAge, config.MaxBytes, config.Duplicates = f.MaxAge, f.MaxBytes, min(config.Duplicates, f.MaxAge)
	if !unchanged {
		if next.OptStartSeq, err = c.stopCopying(ctx, config, next); err != nil {
			return nil, c.explain("update the stream "+name, err)
		}
		config.Sources = []*jetstream.StreamSource{next}
	}
	stream, err = c.js.UpdateStream(ctx, config)
	return stream, c.explain("update the stream "+name, err)
}

func transformOf(config jetstream.StreamConfig) jetstream.SubjectTransformConfig {
	if len(config.Sources) > 0 && len(config.Sources[0].SubjectTransforms) > 0 {
		return config.Sources[0].SubjectTransforms[0]
	}
	return jetstream.SubjectTransformConfig{Source: config.Metadata[metaSource], Destination: config.Metadata[metaDestination]}
}

// stopCopying takes away a copy's source, and returns where the next is to start.
// To the server a changed transform is a new source, to copy from its beginning.
func (c *Cluster) stopCopying(ctx context.Context, config jetstream.StreamConfig, next *jetstream.StreamSource) (uint64, error) {
	config.Sources = nil
	config.Metadata[metaSource], config.Metadata[metaDestination] = next.SubjectTransforms[0].Source, next.SubjectTransforms[0].Destination
	stream, err := c.js.UpdateStream(ctx, config)
	if err != nil || stream.CachedInfo().State.Msgs == 0 {
		return 0, err
	}
	last, err := stream.GetMsg(ctx, stream.CachedInfo().State.LastSeq)
	if err != nil {
		return 0, err
	}
	origin := strings.Fields(last.Header.Get(server.JSStreamSource)) // the stream, the sequence number, and more
	if len(origin) < 2 || origin[0] != next.Name {
		return 0, nil
	}
	copied, err := strconv.ParseUint(origin[1], 10, 64)
	return copied + 1, err
}
