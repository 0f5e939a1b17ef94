package store

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

// The receivers' keys, in the bucket of pointers. No watch's name has a slash.
const (
	rosterKey   = "notify/roster"
	placePrefix = "notify/place/" // and a receiver's id
)

// receiversVersion is the format of the values of those keys.
const receiversVersion = 1

// Receiver is what tells a receiver of alerts from the others.
type Receiver struct {
	ID      string   `json:"id"` // lasts through a change of the name or of the address
	Name    string   `json:"name"`
	Address string   `json:"address"` // a digest, as the address is a secret
	Watches []string `json:"watches"` // of its ouwatch, as an account may have several
}

type roster struct {
	Version   int        `json:"version"`
	Receivers []Receiver `json:"receivers"`
}

type place struct {
	Version  int      `json:"version"`
	Position Position `json:"position"`
}

// Identify returns the wanted receivers with ids. One that is known by its name
// and address, or else by its address, or else by its name, keeps its id. So
// neither a new place in the config, which sets the default name, nor a mended
// address costs a receiver what is waiting for it. No new id is among taken.
func Identify(wanted, known, taken []Receiver) []Receiver {
	wanted, known = slices.Clone(wanted), slices.Clone(known)
	for _, same := range []func(a, b Receiver) bool{
		func(a, b Receiver) bool { return a.Name == b.Name && a.Address == b.Address },
		func(a, b Receiver) bool { return a.Address == b.Address },
		func(a, b Receiver) bool { return a.Name == b.Name },
	} {
		for i, w := range wanted {
			if j := slices.IndexFunc(known, func(k Receiver) bool { return same(w, k) }); j >= 0 && w.ID == "" {
				wanted[i].ID = known[j].ID
				known = slices.Delete(known, j, j+1)
			}
		}
	}
	for i, w := range wanted {
		// Not random, so that members who start together agree.
		for try := 0; wanted[i].ID == ""; try++ {
			digest := sha256.Sum256(fmt.Append(nil, w, try))
			if id := fmt.Sprintf("%x", digest[:6]); !hasID(taken, id) {
				wanted[i].ID = id
			}
		}
	}
	return wanted
}

func hasID(list []Receiver, id string) bool {
	return slices.ContainsFunc(list, func(r Receiver) bool { return r.ID == id })
}

// Enrol stores the receivers of the ouwatch that has, or has just had, some
// watches, in place of those that it had. It returns them with their ids. A new
// one gets a place at the end of the stream of alerts.
func (c *Cluster) Enrol(ctx context.Context, stream string, watches []string, wanted []Receiver) ([]Receiver, error) {
	kv, err := c.pointers(ctx)
	if err != nil {
		return nil, err
	}
	var stored roster
	revision, err := readVersioned(ctx, kv, rosterKey, &stored)
	if err != nil {
		return nil, err
	}
	var ours, others []Receiver
	for _, r := range stored.Receivers {
		if slices.ContainsFunc(r.Watches, func(w string) bool { return slices.Contains(watches, w) }) {
			ours = append(ours, r)
		} else {
			others = append(others, r)
		}
	}
	wanted = Identify(wanted, ours, stored.Receivers)
	if len(wanted)+len(ours) == 0 {
		return nil, nil
	}
	for _, r := range wanted {
		if _, err := c.Place(ctx, stream, r.ID); err != nil {
			return nil, err
		}
	}
	data, err := json.Marshal(roster{receiversVersion, append(others, wanted...)})
	if err == nil {
		_, err = compareAndSet(ctx, kv, rosterKey, data, revision)
	}
	if err != nil {
		return nil, fmt.Errorf("store the list of receivers: %w", err)
	}
	for _, r := range ours {
		if !hasID(wanted, r.ID) {
			c.DropPlace(ctx, r.ID)
		}
	}
	return wanted, nil
}

// Place returns how far a receiver has had the stream of alerts. One that has no
// place gets the stream's end.
func (c *Cluster) Place(ctx context.Context, stream, receiver string) (Position, error) {
	kv, err := c.pointers(ctx)
	if err != nil {
		return Position{}, err
	}
	var stored place
	revision, err := readVersioned(ctx, kv, placePrefix+receiver, &stored)
	if err != nil || stored.Version > 0 {
		return stored.Position, err
	}
	s, err := c.js.Stream(ctx, stream)
	if err != nil {
		return Position{}, fmt.Errorf("open the stream %s: %w", stream, err)
	}
	info := s.CachedInfo()
	end := Position{Stream: stream, Created: info.Created.UnixNano(), Mark: Mark(info.State.LastSeq), Stored: lastStored(info)}
	data, err := json.Marshal(place{receiversVersion, end})
	if err == nil {
		_, err = compareAndSet(ctx, kv, placePrefix+receiver, data, revision)
	}
	if err != nil {
		return Position{}, fmt.Errorf("store a receiver's place: %w", err)
	}
	return end, nil
}

// SavePlace stores how far a receiver has had the stream. It needs no fencing:
// what a former owner writes is earlier, but true.
func (c *Cluster) SavePlace(ctx context.Context, receiver string, at Position) error {
	kv, err := c.pointers(ctx)
	if err != nil {
		return err
	}
	data, err := json.Marshal(place{receiversVersion, at})
	if err == nil {
		_, err = kv.Put(ctx, placePrefix+receiver, data)
	}
	return err
}

// DropPlace deletes a removed receiver's place, if it can.
func (c *Cluster) DropPlace(ctx context.Context, receiver string) {
	if stream, err := c.js.Stream(ctx, pointerStream); err == nil {
		_ = stream.Purge(ctx, jetstream.WithPurgeSubject("$KV."+PointerBucket+"."+placePrefix+receiver))
	}
}

// readVersioned reads a key's JSON into v, and returns its revision. It leaves v
// as it is if the key is missing or damaged.
func readVersioned[T any](ctx context.Context, kv jetstream.KeyValue, key string, v *T) (uint64, error) {
	entry, err := kv.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, fmt.Errorf("read %s: %w", key, err)
	}
	var head struct {
		Version int `json:"version"`
	}
	if json.Unmarshal(entry.Value(), &head) == nil && head.Version > receiversVersion {
		return 0, refusef("%s in the bucket %s was %w: run that version, or delete the key", key, PointerBucket, ErrNewer)
	}
	var value T
	if json.Unmarshal(entry.Value(), &value) == nil {
		*v = value
	}
	return entry.Revision(), nil
}
