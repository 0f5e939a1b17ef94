package web

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/web/history"
	"github.com/ouwatch/ouwatch/internal/web/view"
)

const (
	defaultLimit, maxLimit = 100, 1000
	progressTime           = 500 * time.Millisecond
)

// seriesList is the answer of /api/v1/series.
type seriesList struct {
	Total   int        `json:"total"`
	Matched int        `json:"matched"`
	Series  []view.Row `json:"series"`
	// Attention counts the series that need it, by its kind, whatever the search.
	Attention map[string]int `json:"attention"`
}

// listQuery is a request for some rows of the list.
type listQuery struct {
	ordering
	matches       func(*history.Record) bool
	offset, limit int
}

func readListQuery(r *http.Request) (listQuery, error) {
	by, badSort := order(cmp.Or(r.FormValue("sort"), "series"))
	limit, badLimit := count(r, "limit", defaultLimit, maxLimit)
	offset, badOffset := count(r, "offset", 0, math.MaxInt32)
	offset = min(offset, math.MaxInt32-limit) // so that their sum fits any int
	return listQuery{by, search(r.FormValue("watch"), r.FormValue("q"), r.FormValue("name")), offset, limit}, cmp.Or(badSort, badLimit, badOffset)
}

func (d *Dashboard) listSeries(r *http.Request) (any, error) {
	q, err := readListQuery(r)
	if err != nil {
		return nil, err
	}
	return d.list(q).seriesList, nil
}

func (d *Dashboard) list(q listQuery) rankedList {
	records := d.board.Records()
	list := rankedList{seriesList: seriesList{Total: len(records), Series: []view.Row{}, Attention: map[string]int{"critical": 0, "warning": 0, "input": 0}}}
	var matched []*history.Summary
	var places []listPlace
	for _, record := range records {
		s := record.Summary()
		if s.Attention != history.Calm {
			list.Attention[s.Attention.String()]++
		}
		if q.matches(record) {
			places = append(places, listPlace{q.rank(&s), s.Name, s.Watch.Name, len(matched)})
			matched = append(matched, &s)
		}
	}
	slices.SortFunc(places, q.compare)
	list.Matched = len(matched)

	rest := places[min(q.offset, len(places)):]
	// Only an engine knows a series' progress. Do not wait for a busy one row after row.
	deadline := time.Now().Add(progressTime)
	for i, place := range rest[:min(q.limit, len(rest))] {
		row := view.NewRow(*matched[place.index])
		if row.Status == history.WarmingUp && (i == 0 || time.Now().Before(deadline)) {
			d.source.Inspect(row.Watch, row.Series, func(s *engine.Series) {
				row.Progress = new(view.Progress)
				row.Progress.Have, row.Progress.Need = s.Progress()
			})
		}
		list.Series, list.Ranks = append(list.Series, row), append(list.Ranks, view.Known(place.rank))
	}
	return list
}

// search matches the series that have each word of anywhere in their own name or their watch's,
// and each word of name in their own name or as their watch's whole name.
func search(watch, anywhere, name string) func(*history.Record) bool {
	looseWords, words := strings.Fields(strings.ToLower(anywhere)), strings.Fields(strings.ToLower(name))
	return func(r *history.Record) bool {
		lacks := func(word string) bool {
			return !strings.Contains(strings.ToLower(r.Name), word) && !strings.EqualFold(r.Watch.Name, word)
		}
		bothLack := func(word string) bool { return lacks(word) && !strings.Contains(strings.ToLower(r.Watch.Name), word) }
		return (watch == "" || watch == r.Watch.Name) && !slices.ContainsFunc(words, lacks) && !slices.ContainsFunc(looseWords, bothLack)
	}
}

// order returns the ordering for a key, or its reverse after a minus sign.
// Series that lack the key come last either way.
func order(key string) (ordering, error) {
	name, reversed := strings.CutPrefix(key, "-")
	sign := 1
	if reversed {
		sign = -1
	}
	numbers := map[string]func(*history.Summary) float64{
		"series":    nil,
		"alpha":     func(s *history.Summary) float64 { return s.Alpha.Value },
		"scale":     func(s *history.Summary) float64 { return s.Scale.Value },
		"alert":     func(s *history.Summary) float64 { return s.AlertTime },
		"status":    concern,
		"attention": urgency,
	}
	number, ok := numbers[name]
	if !ok {
		return ordering{}, &Problem{http.StatusBadRequest, fmt.Sprintf("sort=%q is unknown: choose from %s, after - for the reverse",
			key, strings.Join(slices.Sorted(maps.Keys(numbers)), ", "))}
	}
	return ordering{number, sign}, nil
}

// ordering is by a number, or by name if that is nil.
type ordering struct {
	number func(*history.Summary) float64
	sign   int
}

// listPlace is what a series is ordered by, and where it is in some list.
type listPlace struct {
	rank          float64
	series, watch string
	index         int
}

func (o ordering) rank(s *history.Summary) float64 {
	if o.number == nil {
		return math.NaN()
	}
	return o.number(s)
}

func (o ordering) compare(a, b listPlace) int {
	byName := cmp.Or(strings.Compare(a.series, b.series), strings.Compare(a.watch, b.watch))
	if o.number == nil {
		return o.sign * byName
	}
	// Negated and swapped, because NaN is less than any number.
	return cmp.Or(cmp.Compare(float64(-o.sign)*b.rank, float64(-o.sign)*a.rank), byName)
}

// urgency ranks by attention, and within that puts what still goes on above what is over,
// and then the larger above the smaller.
func urgency(s *history.Summary) float64 {
	rank := 2 * float64(s.Attention)
	if s.Cause == nil {
		return rank
	}
	if s.Cause.State == alerts.Firing {
		rank++
	}
	return rank + s.Cause.Size/(1+s.Cause.Size) // which is under 1
}

// concern ranks a status, from nothing to see to an open incident.
func concern(s *history.Summary) float64 {
	switch {
	case s.Firing > 0:
		return 3
	case s.Status == "ok":
		return 0
	case s.Status == history.WarmingUp:
		return 1
	}
	return 2
}

func (d *Dashboard) listAlerts(r *http.Request) (any, error) {
	limit, err := count(r, "limit", defaultLimit, maxLimit)
	if err != nil {
		return nil, err
	}
	return map[string]any{"alerts": d.board.Alerts(limit)}, nil
}

// count reads a whole number from the query.
func count(r *http.Request, key string, fallback, most int) (int, error) {
	text := r.FormValue(key)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 0 || n > most {
		return 0, &Problem{http.StatusBadRequest, fmt.Sprintf("%s=%q is out of range: give a whole number from 0 to %d", key, text, most)}
	}
	return n, nil
}
