package store

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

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
	stored, revision, err := ReadDocument[roster](ctx, c, rosterKey, receiversVersion)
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
	if err := c.WriteDocument(ctx, rosterKey, roster{receiversVersion, append(others, wanted...)}, revision); err != nil {
		return nil, err
	}
	for _, r := range ours {
		if !hasID(wanted, r.ID) {
			c.DropPlace(ctx, r.ID)
		}
	}
	return wanted, nil
}

// Place is how far a receiver has got.
type Place struct {
	Version  int      `json:"version"`
	Position Position `json:"position"` // in the stream of alerts
	// Reminded is a time up to which it has had all reminders, and all that silences held back.
	Reminded time.Time `json:"reminded,omitzero"`
	// Lost is when its place was found lost, if it was. It then goes back, and takes the
	// alerts up to this time whichever receivers they were for, as its id may be new.
	Lost time.Time `json:"lost,omitzero"`
	// Reported says that the loss has been logged and counted.
	Reported bool `json:"reported,omitempty"`
}

// Place returns a receiver's place. A new receiver gets the stream's end, and one whose
// place is lost gets no position, for the caller to choose.
func (c *Cluster) Place(ctx context.Context, stream, receiver string) (Place, error) {
	p, revision, err := ReadDocument[Place](ctx, c, placePrefix+receiver, receiversVersion)
	if err != nil || p.Version > 0 {
		return p, err
	}
	s, err := c.js.Stream(ctx, stream)
	if err != nil {
		return p, fmt.Errorf("open the stream %s: %w", stream, err)
	}
	lost, err := c.hadPlace(ctx, s, receiver)
	if err != nil {
		return p, err
	}
	p = Place{Version: receiversVersion, Reminded: time.Now().UTC()}
	if info := s.CachedInfo(); lost {
		p.Lost = p.Reminded.Add(time.Nanosecond)
	} else {
		p.Position = Position{Stream: stream, Created: info.Created.UnixNano(), Mark: Mark(info.State.LastSeq), Stored: lastStored(info)}
	}
	return p, c.WriteDocument(ctx, placePrefix+receiver, p, revision)
}

// hadPlace reports whether a receiver without a place has lost one. The roster says so,
// unless that is lost too: then an alert that was for receivers shows that there was one.
func (c *Cluster) hadPlace(ctx context.Context, stream jetstream.Stream, receiver string) (bool, error) {
	stored, _, err := ReadDocument[roster](ctx, c, rosterKey, receiversVersion)
	if err != nil || stored.Version > 0 {
		return hasID(stored.Receivers, receiver), err
	}
	last, err := stream.GetLastMsgForSubject(ctx, alertSubjects)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return false, nil
	}
	return err == nil && Message{Header: last.Header}.IsForAny(), err
}

// SavePlace stores how far a receiver has got. It needs no fencing: what a former
// owner writes is earlier, but true.
func (c *Cluster) SavePlace(ctx context.Context, receiver string, p Place) error {
	kv, err := c.pointers(ctx)
	if err != nil {
		return err
	}
	data, err := json.Marshal(p)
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
