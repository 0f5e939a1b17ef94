package view

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/web/history"
)

const (
	// mapColumns are each some ten pixels wide, and mapRows fill a screen.
	mapColumns, mapRows = 96, 60
)

// Group is what the page of a market or a book says of its members.
type Group struct {
	Time    []float64 `json:"time"`    // at which each column of the map ends, in Unix milliseconds
	Members []Member  `json:"members"` // those that need attention most, by name
	Total   int       `json:"total"`   // of the members, shown or not
	Books   []Book    `json:"books"`
}

// Member is a row of the map.
type Member struct {
	Series string  `json:"series"`
	Moves  Numbers `json:"moves"` // the sum of its samples in each column; null if it has none
}

// Book is a series whose risk is made of positions.
type Book struct {
	Series    string     `json:"series"`
	Figures   []Figure   `json:"figures"`
	Positions []TableRow `json:"positions"` // see [model.Page.Contributions]
}

// Inspector calls a function with a series of one watch, if there is such a series.
type Inspector func(series string, f func(*engine.Series))

// NewGroup returns nil unless the series is a market or a book.
func NewGroup(r *history.Record, board *history.Board, inspect Inspector) *Group {
	all := r.Watch.Whole().Derived()
	place := func(name string) int {
		return slices.IndexFunc(all, func(d engine.Derived) bool { return d.Name == name })
	}
	own := place(r.Name)
	if own < 0 || !all[own].Together {
		return nil
	}
	legs := all[own].Legs
	g := &Group{Time: []float64{}, Members: []Member{}, Books: []Book{}}
	for _, d := range all {
		if record := board.Record(r.Watch.Name, d.Name); record != nil && (legs == nil || record == r) {
			inspect(d.Name, func(s *engine.Series) { g.addBook(record, s.Latest()) })
		}
	}
	var members []history.Summary
	for _, other := range board.Records() {
		if other.Watch.Name == r.Watch.Name && place(other.Name) < 0 && (legs == nil || slices.Contains(legs, other.Name)) {
			members = append(members, other.Summary())
		}
	}
	slices.SortFunc(members, func(a, b history.Summary) int {
		return cmp.Or(cmp.Compare(b.Attention, a.Attention), strings.Compare(a.Name, b.Name))
	})
	g.Total = len(members)
	var edges []int64
	inspect(r.Name, func(s *engine.Series) { edges = columnEdges(s.Window().Times(s.Window().Range())) })
	if len(edges) < 2 {
		return g
	}
	for _, end := range edges[1:] {
		g.Time = append(g.Time, millis(end))
	}
	for _, m := range members[:min(len(members), mapRows)] {
		inspect(m.Name, func(s *engine.Series) {
			w := s.Window()
			g.Members = append(g.Members, Member{m.Name, sumsBetween(edges, w.Times(w.Range()), w.Values(w.Range()))})
		})
	}
	slices.SortFunc(g.Members, func(a, b Member) int { return strings.Compare(a.Series, b.Series) })
	return g
}

func (g *Group) addBook(r *history.Record, e *engine.Estimate) {
	for _, spec := range r.Watch.Specs {
		if e == nil || e.Model(spec.Name) == nil {
			continue
		}
		fit := e.Model(spec.Name)
		for i, table := range newTables(fit) {
			if fit.Details[i].Name == spec.Page.Contributions {
				g.Books = append(g.Books, Book{r.Name, append([]Figure{}, figures(r.Summary())...), table.Rows})
			}
		}
	}
}

// columnEdges cuts times into equal counts, so that nights take no room. The last column
// ends with the last time.
func columnEdges(times []int64) (edges []int64) {
	stride := len(times)/mapColumns + 1
	for i := len(times) - 1; i >= 0; i -= stride {
		edges = append(edges, times[i])
	}
	slices.Reverse(edges)
	return edges
}

// sumsBetween adds up the values after each edge, up to and including the next.
func sumsBetween(edges, times []int64, values []float64) Numbers {
	sums := slices.Repeat(Numbers{math.NaN()}, len(edges)-1)
	for i, at := range times {
		next, _ := slices.BinarySearch(edges, at)
		if next == 0 || next == len(edges) {
			continue
		}
		if math.IsNaN(sums[next-1]) {
			sums[next-1] = 0
		}
		sums[next-1] += values[i]
	}
	return sums
}
