package web

import (
	"context"
	"math"
	"net/http"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/incident/samples"
	"github.com/ouwatch/ouwatch/internal/web/history"
	"github.com/ouwatch/ouwatch/internal/web/view"
)

// evidence serves the readings behind an alert. Like the plots, it is not in the API.
func (d *Dashboard) evidence(r *http.Request) (any, error) {
	watch, series := r.FormValue("watch"), r.FormValue("series")
	record, keeper := d.board.Record(watch, series), d.source.Samples()
	var latest *engine.Estimate
	if record == nil || keeper == nil || !d.source.Inspect(watch, series, func(s *engine.Series) {
		if s.Latest() != nil {
			latest = s.Latest().Clone()
		}
	}) {
		return nil, noSeries(watch, series)
	}
	alert := alerts.Alert{ID: r.FormValue("alert")} // its readings may outlast it
	for _, a := range record.Alerts(math.MaxInt) {
		if a.ID == alert.ID {
			alert = a
		}
	}
	found, err := evidenceOf(r.Context(), keeper, record, latest, alert)
	if err == nil && found == nil {
		err = notFound("no samples are kept for that alert")
	}
	return found, err
}

// evidenceOf returns nil if no readings are kept.
func evidenceOf(ctx context.Context, keeper *samples.Keeper, r *history.Record, latest *engine.Estimate, a alerts.Alert) (*view.Evidence, error) {
	readings, err := keeper.OfAlert(ctx, a.ID)
	if err != nil || len(readings) == 0 {
		return nil, err
	}
	healthy, err := keeper.Healthy(ctx, r.Watch.Name, r.Name)
	if err != nil {
		return nil, err
	}
	return view.NewEvidence(r, latest, a, readings, healthy), nil
}
