package store

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nuid"
)

// ErrFenced says that another process has claimed a slot.
var ErrFenced = errors.New("another ouwatch has taken over this checkpoint")

// partTimeout bounds the transfer of one part, of a few megabytes.
const partTimeout = 10 * time.Second

// chunkSize is that of the messages into which a part is cut. It fits the usual
// low max_payload of 64 KiB, which a server beyond a leaf node may have unseen.
const chunkSize = 60 << 10

// pointer is a slot's value in the KV bucket. Rewriting it commits.
type pointer struct {
	Version     int          `json:"version"`
	Owner       string       `json:"owner"`
	Checkpoints []checkpoint `json:"checkpoints"` // the latest, then the one before
}

type checkpoint struct {
	ID    string    `json:"id"`
	Parts int       `json:"parts"`
	Saved time.Time `json:"saved"`
}

func (c checkpoint) part(key string, n int) string { return fmt.Sprintf("%s/%s/%d", key, c.ID, n) }

// Slot holds the checkpoints of one partition, for one owner at a time. It is
// used by one goroutine.
type Slot struct {
	c        *Cluster
	key      string
	kv       jetstream.KeyValue
	objects  jetstream.ObjectStore
	pointer  pointer
	revision uint64
	history  bool // it holds only the dashboard's history
}

// Claim takes a slot, and fences out whoever had it.
func (c *Cluster) Claim(ctx context.Context, key string) (*Slot, error) {
	return (&Slot{c: c, key: key}).claim(ctx)
}

// ClaimHistory takes the slot that holds the dashboard's history beside a key's.
func (c *Cluster) ClaimHistory(ctx context.Context, key string) (*Slot, error) {
	return (&Slot{c: c, key: key + ".history", history: true}).claim(ctx)
}

// reportLost tells of a checkpoint that is gone.
func (s *Slot) reportLost(message string, args ...any) {
	if !s.history {
		s.c.reportLost(message, append(args, "key", s.key)...)
	}
}

func (s *Slot) claim(ctx context.Context) (*Slot, error) {
	if err := s.open(ctx); err != nil {
		return nil, err
	}
	p, revision, err := s.read(ctx)
	if err != nil {
		return nil, err
	}
	lost := false
	if revision == 0 && !s.history {
		if lost, err = s.c.hasParts(ctx, s.key); err != nil {
			return nil, err
		}
	}
	p.Owner, s.revision = nuid.Next(), revision
	if err := s.write(ctx, p); err != nil {
		return nil, err
	}
	if lost {
		s.reportLost("a checkpoint pointer has been deleted: starting with empty windows", "bucket", PointerBucket)
	}
	return s, nil
}

func (s *Slot) open(ctx context.Context) error {
	kv, err := s.c.pointers(ctx)
	if err != nil {
		return err
	}
	objects, err := s.c.objects(ctx)
	if err != nil {
		return err
	}
	s.kv, s.objects = kv, objects
	return nil
}

// read returns the stored pointer and its revision, which is 0 if there is none.
func (s *Slot) read(ctx context.Context) (pointer, uint64, error) {
	entry, err := s.kv.Get(ctx, s.key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return pointer{}, 0, nil
	}
	if err != nil {
		return pointer{}, 0, fmt.Errorf("read the checkpoint pointer %s: %w", s.key, err)
	}
	p, ok := parsePointer(entry.Value())
	if !ok {
		s.c.Log.Warn("a checkpoint pointer is damaged: falling back to the one before", "key", s.key)
		history, err := s.kv.History(ctx, s.key)
		if err != nil {
			return pointer{}, 0, fmt.Errorf("read the history of the checkpoint pointer %s: %w", s.key, err)
		}
		p, _ = parsePointer(history[0].Value())
	}
	if p.Version > Version {
		return pointer{}, 0, s.refuseNewer(newerError(p.Version))
	}
	return p, entry.Revision(), nil
}

func parsePointer(data []byte) (p pointer, ok bool) {
	if err := json.Unmarshal(data, &p); p.Version < 1 || (err != nil && p.Version <= Version) {
		return pointer{}, false
	}
	return p, true
}

func (s *Slot) refuseNewer(err error) error {
	return refusef("the checkpoint %s was %w: run that version, or rename the watch to start afresh", s.key, err)
}

// write stores p unless the pointer has changed since s last saw it.
func (s *Slot) write(ctx context.Context, p pointer) error {
	p.Version = Version
	data, err := json.Marshal(p)
	if err != nil {
		return err
	}
	revision, err := compareAndSet(ctx, s.kv, s.key, data, s.revision)
	if err != nil {
		return fmt.Errorf("write the checkpoint pointer %s: %w", s.key, err)
	}
	s.pointer, s.revision = p, revision
	return nil
}

// compareAndSet writes a key that is at a revision, or absent if that is 0.
func compareAndSet(ctx context.Context, kv jetstream.KeyValue, key string, value []byte, revision uint64) (uint64, error) {
	if revision == 0 {
		return kv.Create(ctx, key, value)
	}
	return kv.Update(ctx, key, value, revision)
}

func isConflict(err error) bool {
	return errors.Is(err, jetstream.ErrKeyRevisionMismatch) || errors.Is(err, jetstream.ErrKeyExists)
}

// Save stores a checkpoint, and returns how much it wrote, even in vain. write
// passes the parts to put, which has stored each by the time it returns. Nothing
// counts until write has returned nil.
func (s *Slot) Save(ctx context.Context, write func(put func(part []byte) error) error) (size int, err error) {
	next := checkpoint{ID: nuid.Next(), Saved: time.Now().UTC()}
	var frame []byte
	err = write(func(part []byte) error {
		ctx, cancel := context.WithTimeout(ctx, partTimeout)
		defer cancel()
		frame = appendFrame(frame[:0], Version, part)
		object := jetstream.ObjectMeta{
			Name: next.part(s.key, next.Parts),
			Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(chunkSize, s.c.js.Conn().MaxPayload()))},
		}
		if _, err := s.objects.Put(ctx, object, bytes.NewReader(frame)); err != nil {
			return fmt.Errorf("store a checkpoint: %w", err)
		}
		next.Parts++
		size += len(frame)
		return nil
	})
	if err != nil {
		tidying, cancel := context.WithTimeout(context.WithoutCancel(ctx), requestTimeout)
		defer cancel()
		s.remove(tidying, next)
		_ = s.open(ctx) // the server may have lost its buckets
		return size, err
	}
	return size, s.commit(ctx, next)
}

func (s *Slot) commit(ctx context.Context, next checkpoint) error {
	for retried := false; ; retried = true {
		p, old := s.pointer, s.pointer.Checkpoints
		kept := min(len(old), 1)
		p.Checkpoints = slices.Concat([]checkpoint{next}, old[:kept])
		err := s.write(ctx, p)
		if err == nil {
			s.remove(ctx, old[kept:]...)
			return nil
		}
		if !isConflict(err) || retried {
			_ = s.open(ctx)
			return err
		}
		// A conflict may be our own last write, whose answer was lost.
		stored, revision, err := s.read(ctx)
		if err != nil {
			return err
		}
		if revision != 0 && revision <= s.revision {
			return fmt.Errorf("the checkpoint pointer %s came from a replica that is behind", s.key)
		}
		if revision != 0 && stored.Owner != p.Owner {
			s.remove(ctx, next)
			return ErrFenced
		}
		if revision == 0 {
			s.reportLost("a checkpoint pointer has been deleted: writing it again", "bucket", PointerBucket)
		}
		s.pointer.Checkpoints, s.revision = stored.Checkpoints, revision
	}
}

// remove deletes checkpoints if it can. [Cluster.Sweep] gets the rest.
func (s *Slot) remove(ctx context.Context, checkpoints ...checkpoint) {
	for _, c := range checkpoints {
		for n := range c.Parts {
			if err := s.c.removeObject(ctx, s.objects, c.part(s.key, n)); err != nil {
				s.c.Log.Debug("cannot delete an old checkpoint", "key", s.key, "error", err)
				return
			}
		}
	}
}

// damage marks the fault of a checkpoint, as against that of the connection.
type damage struct{ error }

func (d damage) Unwrap() error { return d.error }

// Load passes the parts of the latest sound checkpoint to read, in order, and
// reports whether there was one. An error from read counts as damage, unless it
// is [ErrNewer]. After damage Load calls discard, and tries the one before.
func (s *Slot) Load(ctx context.Context, read func(part []byte) error, discard func()) (bool, error) {
	for len(s.pointer.Checkpoints) > 0 {
		c := s.pointer.Checkpoints[0]
		err := s.load(ctx, c, read)
		if err == nil {
			return true, nil
		}
		discard()
		if errors.Is(err, ErrNewer) {
			return false, s.refuseNewer(err)
		}
		if !errors.As(err, new(damage)) {
			return false, fmt.Errorf("read the checkpoint %s: %w", s.key, err)
		}
		// Forgotten, so that the next Save keeps the sound one as its fallback.
		s.pointer.Checkpoints = s.pointer.Checkpoints[1:]
		switch {
		case s.history:
			s.c.Log.Warn("some of the dashboard's history cannot be read", "key", s.key, "saved", c.Saved, "error", err)
		case len(s.pointer.Checkpoints) > 0:
			s.c.Log.Warn("a checkpoint is damaged: falling back to the one before", "key", s.key, "saved", c.Saved, "error", err)
		default:
			s.c.lost.Add(1)
			s.c.Log.Error("a checkpoint is damaged, and none is left: starting with empty windows", "key", s.key, "saved", c.Saved, "error", err)
		}
	}
	return false, nil
}

func (s *Slot) load(ctx context.Context, c checkpoint, read func([]byte) error) error {
	for n := range c.Parts {
		frame, err := s.fetch(ctx, c.part(s.key, n))
		if err != nil {
			return err
		}
		payload, err := Unframe(frame)
		if err == nil {
			err = read(payload)
		}
		if err != nil {
			return damage{err}
		}
	}
	return nil
}

func (s *Slot) fetch(ctx context.Context, name string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, partTimeout)
	defer cancel()
	// The leader is asked what exists, since a replica may not have it yet; and
	// a read of an object whose chunks are all gone would wait for ever.
	_, found, err := s.c.subjects(ctx, objectStream, metaSubject(name))
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, damage{errors.New("a part is missing")}
	}
	info, err := s.objects.GetInfo(ctx, name, jetstream.GetObjectInfoShowDeleted())
	if errors.Is(err, jetstream.ErrBadObjectMeta) || (err == nil && info.Deleted) {
		return nil, damage{errors.New("a part is deleted or unreadable")}
	}
	if err != nil {
		return nil, err
	}
	if _, found, err = s.c.subjects(ctx, objectStream, chunkPrefix+info.NUID); err != nil {
		return nil, err
	}
	if found[chunkPrefix+info.NUID] != uint64(info.Chunks) {
		return nil, damage{errors.New("a part is incomplete")}
	}
	frame, err := s.objects.GetBytes(ctx, name)
	if ctx.Err() == nil && (errors.Is(err, jetstream.ErrDigestMismatch) || errors.Is(err, jetstream.ErrInvalidDigestFormat)) {
		return nil, damage{err}
	}
	return frame, err
}
