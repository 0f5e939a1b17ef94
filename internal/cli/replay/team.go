package replay

import (
	"cmp"
	"slices"
	"sync"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
)

// event is one thing that an engine gave out.
type event struct {
	place    int64 // in the input, of the sample that brought it
	estimate *engine.Estimate
	alert    *alerts.Alert
	dropped  *engine.Sample
	reason   engine.Reason
}

// member is an engine that keeps its events for later.
type member struct {
	engine   *engine.Engine
	place    int64            // of the sample in hand
	began    map[string]int64 // the place of each series' first sample
	flushing bool
	alone    bool
	events   []event
}

// team is the members that share a feed's series.
type team []*member

func newTeam(cfg engine.Config, o Options) (t team, err error) {
	cfg.SeriesCount = new(engine.SeriesCount)
	for range o.Cores {
		m := &member{began: map[string]int64{}, alone: o.Cores == 1}
		sink := m.sink()
		if o.Observe != nil {
			sink = o.Observe(sink)
		}
		if m.engine, err = engine.New(cfg, sink); err != nil {
			return nil, err
		}
		t = append(t, m)
	}
	return t, nil
}

func (m *member) sink() engine.Sink {
	return engine.Sink{
		Estimate: func(e *engine.Estimate) { m.keep(e.Series, event{estimate: e.Clone()}) },
		Alert:    func(a alerts.Alert) { m.keep(a.Series, event{alert: &a}) },
		Drop:     func(s engine.Sample, why engine.Reason) { m.keep(s.Series, event{dropped: &s, reason: why}) },
		Added:    func(s *engine.Series) { m.began[s.Name()] = m.place },
	}
}

// keep notes an event. One engine would flush the series in the order in which they began.
func (m *member) keep(series string, e event) {
	if e.place = m.place; m.flushing && !m.alone {
		e.place = m.began[series]
	}
	m.events = append(m.events, e)
}

func (m *member) push(c *chunk, i int) {
	m.place = c.first + int64(i)
	m.engine.Push(c.samples[i])
}

// work gives a chunk its events.
func (t team) work(c *chunk) {
	if c.crowded || !slices.ContainsFunc(c.members, func(m int) bool { return m != c.members[0] }) {
		for i, m := range c.members {
			t[m].push(c, i)
		}
	} else {
		t.together(func(number int, m *member) {
			for i, owner := range c.members {
				if owner == number {
					m.push(c, i)
				}
			}
		})
	}
	c.events = t.gather(c.events)
}

func (t team) together(work func(number int, m *member)) {
	var all sync.WaitGroup
	for number, m := range t {
		all.Go(func() { work(number, m) })
	}
	all.Wait()
}

// gather moves the members' events to dst.
func (t team) gather(dst []event) []event {
	for _, m := range t {
		dst = append(dst, m.events...)
		clear(m.events)
		m.events = m.events[:0]
	}
	return dst
}

// flush ends the input, and returns the events of that.
func (t team) flush() []event {
	t.together(func(_ int, m *member) {
		m.flushing = true
		m.engine.Flush()
	})
	return t.gather(nil)
}

func (t team) result() (r Result) {
	began := map[*engine.Series]int64{}
	for _, m := range t {
		r.Entered += m.engine.Entered()
		for s := range m.engine.All() {
			r.Series, began[s] = append(r.Series, s), m.began[s.Name()]
		}
	}
	slices.SortStableFunc(r.Series, func(a, b *engine.Series) int { return cmp.Compare(began[a], began[b]) })
	return r
}
