package daemon

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// This file lets each member of a cluster know every incident. The member that has a
// series says so at once when an incident changes, and repeats all of its own now and
// then, which brings their numbers up to date and makes up for a lost message.

const (
	// shareInterval is the time between those repeats.
	shareInterval = 5 * time.Second
	// memberHeader names the sender, which need not read its own message.
	memberHeader = "Ouwatch-Member"
	// newsVersion is the format of memberNews.
	newsVersion = 1
)

type memberNews struct {
	Version   int                 `json:"version"`
	Joining   bool                `json:"joining,omitempty"` // asks the others for all of theirs
	Incidents []incident.Incident `json:"incidents,omitempty"`
}

// unshared is what the other members have yet to be told.
type unshared struct {
	mu   sync.Mutex
	ids  map[string]bool
	all  bool
	wake chan struct{}
}

// note takes the id of an incident, or "" for all.
func (u *unshared) note(id string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.ids[id], u.all = true, u.all || id == ""
	select {
	case u.wake <- struct{}{}:
	default:
	}
}

func (u *unshared) take() (ids []string, all bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	ids, all, u.all = slices.Collect(maps.Keys(u.ids)), u.all, false
	clear(u.ids)
	return ids, all
}

// keepSharing also follows the other members' acknowledgements and silences.
func (d *daemon) keepSharing(ctx context.Context) {
	d.background.Go(func() {
		for wait.For(ctx, refreshTime) {
			d.refreshDecisions()
		}
	})
	ticker := time.NewTicker(shareInterval)
	defer ticker.Stop()
	for d.tellMembers(memberNews{Joining: true}); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			d.unshared.note("")
		case <-d.unshared.wake:
		}
		var list []incident.Incident
		ids, all := d.unshared.take()
		for _, id := range ids {
			if in, known := d.incidents.Get(id); known {
				list = append(list, in)
			}
		}
		if all {
			list = append(list, d.incidents.Own()...)
		}
		for _, part := range inMessages(d.conn, list) {
			d.tellMembers(memberNews{Incidents: part})
		}
	}
}

func (d *daemon) tellMembers(news memberNews) {
	news.Version = newsVersion
	if data, err := json.Marshal(news); err == nil && d.conn.IsConnected() { // or the next repeat says it
		_ = d.conn.PublishMsg(&nats.Msg{Subject: control.MembersSubject, Header: nats.Header{memberHeader: {d.self}}, Data: data})
	}
}

func (d *daemon) hearMember(m *nats.Msg) {
	var news memberNews
	if d.cfg.Cluster == nil || m.Header.Get(memberHeader) == d.self || json.Unmarshal(m.Data, &news) != nil || news.Version != newsVersion {
		return
	}
	if d.incidents.Merge(news.Incidents); news.Joining {
		d.unshared.note("")
	}
}

// inMessages cuts a list into parts whose JSON fits in a message, with room to spare.
func inMessages[T any](conn *nats.Conn, list []T) (parts [][]T) {
	room := 0
	for _, item := range list {
		data, _ := json.Marshal(item) // it fails again when it is sent
		if room -= len(data); room < 0 {
			parts, room = append(parts, nil), int(conn.MaxPayload()/2)-len(data)
		}
		parts[len(parts)-1] = append(parts[len(parts)-1], item)
	}
	return parts
}
