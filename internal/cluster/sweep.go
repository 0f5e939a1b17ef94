package cluster

import (
	"context"
	"encoding/base64"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The object store's layout, from NATS' ADR-20.
const (
	objectStream = "OBJ_" + ObjectBucket
	chunkPrefix  = "$O." + ObjectBucket + ".C."
	metaPrefix   = "$O." + ObjectBucket + ".M."
)

func metaSubject(name string) string {
	return metaPrefix + base64.URLEncoding.EncodeToString([]byte(name))
}

// removeObject deletes an object outright. The store's own Delete would leave a
// marker for ever, and no name here is used twice.
func (c *Cluster) removeObject(ctx context.Context, objects jetstream.ObjectStore, name string) error {
	stream, err := c.js.Stream(ctx, objectStream)
	if err != nil {
		return err
	}
	if info, err := objects.GetInfo(ctx, name); err == nil {
		if err := stream.Purge(ctx, jetstream.WithPurgeSubject(chunkPrefix+info.NUID)); err != nil {
			return err
		}
	}
	return stream.Purge(ctx, jetstream.WithPurgeSubject(metaSubject(name)))
}

// Sweep deletes what a process that died in mid-save left behind: parts that no
// pointer names, and chunks of no part. It spares anything younger than age,
// which may belong to a save under way.
func (c *Cluster) Sweep(ctx context.Context, age time.Duration) error {
	stream, chunks, err := c.subjects(ctx, objectStream, chunkPrefix+">")
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	slot := &Slot{c: c}
	if err == nil {
		err = slot.open(ctx)
	}
	if err != nil {
		return err
	}
	if err := c.checkPointersCurrent(ctx); err != nil {
		return err
	}
	cutoff := stream.CachedInfo().TimeStamp.Add(-age) // by the server's clock
	parts, err := slot.objects.List(ctx)
	if err != nil && !errors.Is(err, jetstream.ErrNoObjectsFound) {
		return err
	}
	for _, part := range parts {
		delete(chunks, chunkPrefix+part.NUID)
		if part.ModTime.Before(cutoff) {
			if err := slot.removeIfOrphan(ctx, part.Name); err != nil {
				return err
			}
		}
	}
	for subject := range chunks {
		last, err := stream.GetLastMsgForSubject(ctx, subject)
		if err == nil && last.Time.Before(cutoff) {
			err = stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
		}
		if err != nil && !errors.Is(err, jetstream.ErrMsgNotFound) {
			return err
		}
	}
	return nil
}

// checkPointersCurrent fails while a replica of the pointers is behind. Any
// replica may answer a read, and an old pointer would orphan a current checkpoint.
func (c *Cluster) checkPointersCurrent(ctx context.Context) error {
	stream, err := c.js.Stream(ctx, "KV_"+PointerBucket)
	if err != nil {
		return err
	}
	behind := func(peer *jetstream.PeerInfo) bool { return !peer.Current }
	if peers := stream.CachedInfo().Cluster; peers != nil && slices.ContainsFunc(peers.Replicas, behind) {
		return errors.New("a replica of the checkpoint pointers is behind")
	}
	return nil
}

func (s *Slot) removeIfOrphan(ctx context.Context, name string) error {
	key, rest, _ := strings.Cut(name, "/")
	id, _, _ := strings.Cut(rest, "/")
	s.key = key
	p, _, err := s.read(ctx)
	if errors.Is(err, ErrNewer) {
		return nil
	}
	if err != nil || slices.ContainsFunc(p.Checkpoints, func(c checkpoint) bool { return c.ID == id }) {
		return err
	}
	return s.c.removeObject(ctx, s.objects, name)
}
