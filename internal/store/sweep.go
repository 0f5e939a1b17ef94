package store

import (
	"context"
	"encoding/base64"
	"errors"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The object store's layout, from NATS' ADR-20.
const (
	objectStream = "OBJ_" + ObjectBucket
	objectPrefix = "$O." + ObjectBucket + "."
	chunkPrefix  = objectPrefix + "C."
	metaPrefix   = objectPrefix + "M."
)

func metaSubject(name string) string {
	return metaPrefix + base64.URLEncoding.EncodeToString([]byte(name))
}

// partName is the inverse of metaSubject.
func partName(subject string) (name string, ok bool) {
	encoded, ok := strings.CutPrefix(subject, metaPrefix)
	decoded, err := base64.URLEncoding.DecodeString(encoded)
	return string(decoded), ok && err == nil
}

// hasParts reports whether any part of a checkpoint is stored under a key.
func (c *Cluster) hasParts(ctx context.Context, key string) (bool, error) {
	_, subjects, err := c.subjects(ctx, objectStream, metaPrefix+">")
	for subject := range subjects {
		if name, ok := partName(subject); ok && strings.HasPrefix(name, key+"/") {
			return true, nil
		}
	}
	return false, err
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
//
// It goes by subjects where it can. To read a part's description, the server
// loads the megabytes around it, and so a listing would load every checkpoint.
func (c *Cluster) Sweep(ctx context.Context, age time.Duration) error {
	stream, subjects, err := c.subjects(ctx, objectStream, objectPrefix+">")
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
	checkpoints, chunks, parts := map[string][]string{}, map[string]bool{}, 0
	for subject := range subjects {
		if name, ok := partName(subject); ok {
			folder := path.Dir(name)
			checkpoints[folder], parts = append(checkpoints[folder], name), parts+1
		} else if strings.HasPrefix(subject, chunkPrefix) {
			chunks[subject] = true
		}
	}
	if len(chunks) > parts {
		if err := slot.removeLooseChunks(ctx, stream, chunks, cutoff); err != nil {
			return err
		}
	}
	for _, names := range checkpoints {
		if err := slot.removeIfOrphan(ctx, names, cutoff); err != nil {
			return err
		}
	}
	return nil
}

func (s *Slot) removeLooseChunks(ctx context.Context, stream jetstream.Stream, chunks map[string]bool, cutoff time.Time) error {
	parts, err := s.objects.List(ctx)
	if err != nil && !errors.Is(err, jetstream.ErrNoObjectsFound) {
		return err
	}
	for _, part := range parts {
		delete(chunks, chunkPrefix+part.NUID)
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
	stream, err := c.js.Stream(ctx, pointerStream)
	if err != nil {
		return err
	}
	behind := func(peer *jetstream.PeerInfo) bool { return !peer.Current }
	if peers := stream.CachedInfo().Cluster; peers != nil && slices.ContainsFunc(peers.Replicas, behind) {
		return errors.New("a replica of the checkpoint pointers is behind")
	}
	return nil
}

// removeIfOrphan takes the names of one checkpoint's parts.
func (s *Slot) removeIfOrphan(ctx context.Context, names []string, cutoff time.Time) error {
	// The age comes first: a save that is over by then has moved its pointer.
	info, err := s.objects.GetInfo(ctx, names[0], jetstream.GetObjectInfoShowDeleted())
	if errors.Is(err, jetstream.ErrObjectNotFound) || err == nil && !info.ModTime.Before(cutoff) {
		return nil
	}
	if err != nil {
		return err
	}
	key, rest, _ := strings.Cut(names[0], "/")
	id, _, _ := strings.Cut(rest, "/")
	s.key = key
	p, _, err := s.read(ctx)
	if errors.Is(err, ErrNewer) {
		return nil
	}
	if err != nil || slices.ContainsFunc(p.Checkpoints, func(c checkpoint) bool { return c.ID == id }) {
		return err
	}
	for _, name := range names {
		if err := s.c.removeObject(ctx, s.objects, name); err != nil {
			return err
		}
	}
	return nil
}
