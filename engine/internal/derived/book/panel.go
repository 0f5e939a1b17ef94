// Package book makes series of many symbols: the market, and books of positions.
package book

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// leastWait is how long a bar waits for its members, by the others' times, unless the
	// watch has a longer grace.
	leastWait = 5 * time.Second
	// A bar that is further ahead than this needs two readings, so one stray time closes none.
	farAhead = 31 * 24 * time.Hour
	// maxQueued bounds a member's bars that are ahead of the others'.
	maxQueued = 10_000
)

// bar is one member's last readings in an interval, which includes its end.
type bar struct {
	End    int64      `cbor:"End"`
	Time   int64      `cbor:"Time"`   // of the latest
	Prices [3]float64 `cbor:"Prices"` // the latest first; 0 where there is none
}

// price is the median of the last three trades, so that no stray print closes a bar.
func (b *bar) price() float64 {
	p := b.Prices
	if p[2] == 0 {
		return p[0]
	}
	return max(min(p[0], p[1]), min(max(p[0], p[1]), p[2]))
}

// member is one series of a panel.
type member struct {
	Name   []byte `cbor:"Name"` // a publisher's, so not always UTF-8
	name   string
	Queue  []bar           `cbor:"Queue"`  // its open bars, the earliest first
	Latest int64           `cbor:"Latest"` // the time of its latest reading
	Last   rolling.Reading `cbor:"Last"`   // its last bar; the price is 0 before the first
}

// quote is a member's bar, as a panel gives it out.
type quote struct {
	member int
	rolling.Reading
	from   int64   // the end of its bar before
	change float64 // the log return since then, without splits and dividends
	first  bool    // there is none
}

// panel lines up the bars of many series. A bar closes once every member that had the last
// one has reached its end, or once some members are past it by the wait.
type panel struct {
	watch   *derived.Watch
	places  map[string]int
	closing int64 // bars that end before this do not wait

	// These are of the earliest open bar, and follow from the members.
	open            int64 // its end, or 0
	awaited, passed int
	active          int

	Members []member `cbor:"Members"`
	Closed  int64    `cbor:"Closed"` // the end of the last bar
}

func (p *panel) resume() {
	p.places = map[string]int{}
	for i := range p.Members {
		m := &p.Members[i]
		m.name = string(m.Name)
		p.places[m.name] = i
	}
	p.recount()
}

// place returns a member's, which joins if it is new.
func (p *panel) place(name string) int {
	i, known := p.places[name]
	if !known {
		if p.places == nil {
			p.places = map[string]int{}
		}
		i, name = len(p.Members), strings.Clone(name)
		p.places[name], p.Members = i, append(p.Members, member{Name: []byte(name), name: name})
	}
	return i
}

// CloseBefore implements [derived.Panel].
func (p *panel) CloseBefore(at int64) { p.closing = at }

// take notes a reading. One for a bar that has closed without its member is returned, as
// that member's bar. Any other that is late counts for the next bar, unless it is old.
func (p *panel) take(i int, r rolling.Reading) (late quote, isLate bool) {
	m, end := &p.Members[i], p.watch.BarEnd(r.Time)
	p.closing = 0
	switch {
	case p.Closed == 0 || end > p.Closed:
	case m.Last.Value == 0 || end > m.Last.Time:
		p.count(m, -1)
		late = p.quote(i, rolling.Reading{Time: end, Value: r.Value})
		m.Latest = r.Time
		p.count(m, +1)
		return late, true
	case end < p.Closed || r.Time < m.Latest:
		return late, false
	default:
		end = p.watch.BarEnd(p.Closed + 1)
	}
	p.count(m, -1)
	m.Latest = r.Time
	m.add(end, r)
	if p.count(m, +1); p.open == 0 || end < p.open {
		p.recount()
	}
	return late, false
}

func (m *member) add(end int64, r rolling.Reading) {
	at, found := slices.BinarySearchFunc(m.Queue, end, func(b bar, end int64) int { return cmp.Compare(b.End, end) })
	switch {
	case !found:
		m.Queue = slices.Insert(m.Queue, at, bar{end, r.Time, [3]float64{r.Value}})
		m.Queue = m.Queue[:min(len(m.Queue), maxQueued)]
	case r.Time == m.Queue[at].Time && r.Time == end: // a row that is corrected
		m.Queue[at].Prices = [3]float64{r.Value}
	case r.Time >= m.Queue[at].Time:
		b := &m.Queue[at]
		b.Time, b.Prices = r.Time, [3]float64{r.Value, b.Prices[0], b.Prices[1]}
	}
}

// count adds a member to the counts of the open bar, or takes it out.
func (p *panel) count(m *member, sign int) {
	if m.Last.Value != 0 && m.Last.Time == p.Closed {
		if p.active += sign; m.Latest < p.open {
			p.awaited += sign
		}
	}
	if float64(m.Latest)-float64(p.open) > float64(max(p.watch.Grace, leastWait)) {
		p.passed += sign
	}
}

func (p *panel) recount() {
	p.open, p.awaited, p.passed, p.active = 0, 0, 0, 0
	for i := range p.Members {
		if queue := p.Members[i].Queue; len(queue) > 0 && (p.open == 0 || queue[0].End < p.open) {
			p.open = queue[0].End
		}
	}
	for i := range p.Members {
		p.count(&p.Members[i], +1)
	}
}

// due reports whether the open bar can close.
func (p *panel) due() bool {
	quorum := 1 // so that among many, one member's clock does not hurry the rest
	if p.active > 2 {
		quorum = max(2, p.active/10)
	}
	complete := p.awaited == 0 && p.active > 0 && float64(p.open)-float64(p.Closed) <= float64(farAhead)
	return complete || p.passed >= quorum || p.open < p.closing
}

// next closes a bar if one is due, and appends its members' quotes to dst.
func (p *panel) next(dst []quote, final bool) (quotes []quote, ok bool) {
	if p.open == 0 || !final && !p.due() {
		return dst, false
	}
	for i := range p.Members {
		if m := &p.Members[i]; len(m.Queue) > 0 && m.Queue[0].End == p.open {
			dst = append(dst, p.quote(i, rolling.Reading{Time: p.open, Value: m.Queue[0].price()}))
			m.Queue = slices.Delete(m.Queue, 0, 1)
		}
	}
	p.Closed = p.open
	p.recount()
	return dst, true
}

// quote makes a reading a member's last bar.
func (p *panel) quote(i int, r rolling.Reading) quote {
	m := &p.Members[i]
	q := quote{member: i, Reading: r, from: m.Last.Time, first: m.Last.Value == 0}
	if !q.first {
		q.change = math.Log(r.Value) - math.Log(m.Last.Value)
		if adjuster := p.watch.Calendar.For(m.name).Adjuster(); adjuster != nil {
			q.change += math.Log(adjuster.Factor(m.Last, r.Time))
		}
	}
	m.Last = r
	return q
}

// median reorders values, of which there is at least one.
func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
