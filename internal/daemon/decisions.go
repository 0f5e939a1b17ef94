package daemon

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/internal/incident"
	"github.com/ouwatch/ouwatch/internal/store"
)

// This file acknowledges and silences. Each succeeds only once it is stored.

const (
	// decideTime bounds the storing of a decision.
	decideTime = 10 * time.Second
	// refreshTime is how often a member reads what the others have decided, and how long
	// a page or an answer waits for that.
	refreshTime = time.Second
)

// loadDecisions reads the stored ones, and returns their revision.
func (d *daemon) loadDecisions(ctx context.Context) (uint64, error) {
	if d.cluster == nil {
		return 0, nil
	}
	if !d.conn.IsConnected() {
		return 0, store.ErrDisconnected
	}
	stored, revision, err := store.ReadDocument[incident.Decisions](ctx, d.cluster, store.DecisionsKey, incident.DecisionsVersion)
	d.incidents.Adopt(stored)
	return revision, err
}

// refreshDecisions takes up those of other members. Failing that, the last known stand.
func (d *daemon) refreshDecisions() {
	if d.cfg.Cluster != nil {
		ctx, cancel := context.WithTimeout(d.lasting, refreshTime)
		defer cancel()
		_, _ = d.loadDecisions(ctx)
	}
}

// decide makes a change, again if another member has made one meanwhile.
func (d *daemon) decide(change func(*incident.Decisions) error) error {
	const longestBackoff = 20 * time.Millisecond
	ctx, cancel := context.WithTimeout(d.lasting, decideTime)
	defer cancel()
	d.deciding.Lock()
	defer d.deciding.Unlock()
	for {
		revision, err := d.loadDecisions(ctx)
		var next incident.Decisions
		if err == nil {
			next, err = d.incidents.Decide(change)
		}
		if err == nil && d.cluster != nil {
			err = d.cluster.WriteDocument(ctx, store.DecisionsKey, next, revision)
		}
		if err == nil {
			d.incidents.Adopt(next)
		}
		if !errors.Is(err, store.ErrChanged) || !wait.For(ctx, rand.N(longestBackoff)) {
			return err
		}
	}
}

func (d *daemon) listIncidents() control.Answer {
	d.refreshDecisions()
	return control.Answer{Code: http.StatusOK, Incidents: d.incidents.Summaries(), Silences: d.incidents.InForce()}
}

func (d *daemon) acknowledge(id string) control.Answer {
	sum, found := d.incidents.Find(id)
	if !found {
		return refuse(http.StatusNotFound, "no open incident has the id %q: ouwatch incidents lists them, as does /api/v1/incidents", shorten(id))
	}
	if err := d.decide(func(ds *incident.Decisions) error { ds.Acknowledge(sum); return nil }); err != nil {
		return refuse(http.StatusServiceUnavailable, "the acknowledgement cannot be stored: send it again (%v)", err)
	}
	d.Log.Info("acknowledged", "watch", sum.Watch, "series", sum.Series, "rule", sum.Rule, "incident", sum.ID)
	sum.Acked = true
	return control.Answer{Code: http.StatusOK, Incidents: []incident.Summary{sum}}
}

// silence also answers with some of this process's series that it covers.
func (d *daemon) silence(request control.Silence) control.Answer {
	s, err := request.Silence(request.ID)
	if err != nil {
		return refuse(http.StatusBadRequest, "%v", err)
	}
	w := d.dashboard.watch(s.Watch)
	if w == nil {
		return refuse(http.StatusNotFound, "there is no watch %q", shorten(s.Watch))
	}
	err = d.decide(func(ds *incident.Decisions) (err error) { s, err = ds.AddSilence(s); return err })
	if errors.Is(err, incident.ErrTooManySilences) {
		return refuse(http.StatusConflict, "%v", err)
	}
	if err != nil {
		return refuse(http.StatusServiceUnavailable, "the silence cannot be stored: send it again (%v)", err)
	}
	d.Log.Info("silenced", "watch", s.Watch, "pattern", s.Pattern.String(), "until", s.Until, "reason", s.Reason, "id", s.ID)
	answer := control.Answer{Code: http.StatusOK, Silences: []incident.Silence{s}}
	for _, record := range d.dashboard.web.Board().Records() {
		if len(answer.Series) < seenShown && d.incidents.Covers(s, record.Watch.Name, record.Name) {
			answer.Series = append(answer.Series, record.Name)
		}
	}
	return answer
}

func (d *daemon) endSilence(id string) control.Answer {
	var s incident.Silence
	err := d.decide(func(ds *incident.Decisions) (err error) {
		if s, err = ds.EndSilence(id); err == nil && !d.incidents.HasWatch(s.Watch) {
			err = incident.ErrNoSilence // it is another daemon's
		}
		return err
	})
	if errors.Is(err, incident.ErrNoSilence) {
		return refuse(http.StatusNotFound, "no silence in force has the id %q: ouwatch incidents lists them, as does /api/v1/silences", shorten(id))
	}
	if err != nil {
		return refuse(http.StatusServiceUnavailable, "the end of the silence cannot be stored: send it again (%v)", err)
	}
	d.Log.Info("ended a silence", "watch", s.Watch, "pattern", s.Pattern.String(), "id", s.ID)
	return control.Answer{Code: http.StatusOK, Silences: []incident.Silence{s}}
}

// shorten cuts what a request gave as a name, for an error.
func shorten(name string) string {
	const shown = 100
	return name[:min(len(name), shown)]
}
