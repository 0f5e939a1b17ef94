package web

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/web/view"
)

// This file puts together the parts that the members of a cluster have of a page. The
// API goes on giving a member's own series.

// AnswerMember returns this member's part for [Source.AskMembers], as JSON, or nil.
func (d *Dashboard) AnswerMember(ctx context.Context, request string) []byte {
	name, query, _ := strings.Cut(request, "?")
	part := map[string]endpoint{"rows": d.ownRows, "feed": d.listAlerts, "plots": d.plots, "evidence": d.evidence}[name]
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, "/?"+query, nil)
	if part == nil || err != nil {
		return nil
	}
	if code, body := Encode(part(r)); code == http.StatusOK {
		return body
	}
	return nil
}

// orElsewhere asks the other members for what this one does not have.
func (d *Dashboard) orElsewhere(name string, own endpoint) endpoint {
	return func(r *http.Request) (any, error) {
		answer, err := own(r)
		if problem := new(Problem); !errors.As(err, &problem) || problem.Code != http.StatusNotFound {
			return answer, err
		}
		for _, part := range d.source.AskMembers(r.Context(), name+"?"+r.URL.RawQuery) {
			var fields map[string]json.RawMessage
			if json.Unmarshal(part, &fields) == nil && fields != nil {
				fields["elsewhere"] = json.RawMessage("true")
				return fields, nil
			}
		}
		return nil, err
	}
}

// rankedList is a member's first rows, with the numbers by which they are in order.
type rankedList struct {
	seriesList
	Ranks []*float64 `json:"ranks"` // null for a row that lacks the key
}

// ownRows gives all the rows up to the end of the page, as any of them may be on it.
func (d *Dashboard) ownRows(r *http.Request) (any, error) {
	q, err := readListQuery(r)
	if err != nil {
		return nil, err
	}
	q.offset, q.limit = 0, q.offset+q.limit
	return d.list(q), nil
}

func (d *Dashboard) allRows(r *http.Request) (any, error) {
	q, err := readListQuery(r)
	if err != nil {
		return nil, err
	}
	parts := d.source.AskMembers(r.Context(), "rows?"+r.URL.RawQuery)
	if len(parts) == 0 {
		return d.list(q).seriesList, nil
	}
	offset := q.offset
	q.offset, q.limit = 0, q.offset+q.limit
	all := d.list(q)
	for _, part := range parts {
		var theirs rankedList
		if json.Unmarshal(part, &theirs) != nil || len(theirs.Ranks) != len(theirs.Series) {
			continue
		}
		all.Total, all.Matched = all.Total+theirs.Total, all.Matched+theirs.Matched
		all.Series, all.Ranks = append(all.Series, theirs.Series...), append(all.Ranks, theirs.Ranks...)
		for kind, n := range theirs.Attention {
			all.Attention[kind] += n
		}
	}
	places := make([]listPlace, len(all.Series))
	for i, row := range all.Series {
		if places[i] = (listPlace{math.NaN(), row.Series, row.Watch, i}); all.Ranks[i] != nil {
			places[i].rank = *all.Ranks[i]
		}
	}
	slices.SortFunc(places, q.compare)
	rows := []view.Row{}
	for _, p := range places[min(offset, len(places)):min(q.limit, len(places))] {
		rows = append(rows, all.Series[p.index])
	}
	all.Series = rows
	return all.seriesList, nil
}

// allAlerts orders the alerts of several members by their data's time.
func (d *Dashboard) allAlerts(r *http.Request) (any, error) {
	limit, err := count(r, "limit", defaultLimit, maxLimit)
	if err != nil {
		return nil, err
	}
	all := d.board.Alerts(limit)
	parts := d.source.AskMembers(r.Context(), "feed?"+r.URL.RawQuery)
	for _, part := range parts {
		var theirs struct{ Alerts []alerts.Alert }
		if json.Unmarshal(part, &theirs) == nil {
			all = append(all, theirs.Alerts...)
		}
	}
	if len(parts) > 0 {
		slices.SortFunc(all, func(a, b alerts.Alert) int { return cmp.Or(b.Time.Compare(a.Time), strings.Compare(a.ID, b.ID)) })
		all = slices.CompactFunc(all, func(a, b alerts.Alert) bool { return a.ID == b.ID }) // each recalls all at its start
	}
	return map[string]any{"alerts": all[:min(len(all), limit)]}, nil
}
