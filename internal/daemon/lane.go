package daemon

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/base/wait"
	"github.com/ouwatch/ouwatch/internal/incident/samples"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/rolling"
)

// laneCapacity is how many samples may wait for a lane before the source must.
const laneCapacity = 4096

type sample struct {
	series  string
	time    int64
	value   float64
	id      uint64
	block   rolling.Block
	warning *engine.Warning
	mark    store.Mark // of its message; 0 on a core watch

	companion  engine.Companion
	historical bool
}

// lane is an engine and its queue. The engine takes the whole queue at a time,
// so a batch is one sample when the feed is slow and thousands when it is fast,
// and no timer adds latency.
type lane struct {
	p *partition

	mu       sync.Mutex
	notEmpty sync.Cond
	notFull  sync.Cond
	queue    []sample
	finished bool

	working  sync.Mutex // guards the rest
	engine   *engine.Engine
	recorder *samples.Recorder
	present  []alerts.Alert // working memory
	batch    []sample
	inHand   store.Mark            // of the sample being pushed
	applied  store.Mark            // of the last sample taken
	restored map[string]store.Mark // what each series had already seen, while that matters
	replayTo store.Mark            // the highest of those
	counted  int64                 // the engine's samples that the stats have
	pushed   bool                  // since a checkpoint's last turn
	encoded  []byte
	warned   map[string][]string // the codes that have been logged, by series
}

func newLane(p *partition) (l *lane, err error) {
	l = &lane{p: p}
	l.notEmpty.L, l.notFull.L = &l.mu, &l.mu
	cfg := p.w.Engine()
	cfg.SeriesCount, cfg.Takes = &p.w.series, l.takes
	l.recorder = p.w.d.samples.NewRecorder(cfg)
	l.engine, err = engine.New(cfg, l.sink())
	return l, err
}

func (l *lane) put(samples []sample) {
	l.mu.Lock()
	for len(l.queue) >= laneCapacity {
		l.notFull.Wait()
	}
	wasEmpty := len(l.queue) == 0
	l.queue = append(l.queue, samples...)
	l.mu.Unlock()
	if wasEmpty {
		l.notEmpty.Signal()
	}
}

func (l *lane) backlog() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.queue)
}

// finish makes run return once the queue is empty.
func (l *lane) finish() {
	l.mu.Lock()
	l.finished = true
	l.mu.Unlock()
	l.notEmpty.Signal()
}

// run works until finish. The end of ctx only ends a wait for permission.
func (l *lane) run(ctx context.Context) {
	for l.wait() {
		for !l.p.mayWork() && wait.For(ctx, 20*time.Millisecond) {
		}
		l.working.Lock()
		if batch := l.take(); l.p.lease == nil || !superseded(ctx) {
			l.push(batch)
			l.estimateWhileIdle()
		}
		l.working.Unlock()
	}
}

// estimateWhileIdle gives out the estimates that are pending, until more samples wait:
// their alerts come first. It gives out at least one, so that none waits for ever.
func (l *lane) estimateWhileIdle() {
	for l.estimateNext() && l.backlog() == 0 {
		runtime.Gosched() // with a lane on every core, nothing else would read or send
	}
}

// estimateNext gives out one estimate, and reports whether any was pending.
func (l *lane) estimateNext() (pending bool) {
	returned := l.contain(func() { pending = l.engine.EstimateNext() }, l.engine.Current)
	return pending || !returned
}

func (l *lane) estimateAll() {
	for l.estimateNext() {
	}
}

// wait reports whether there are samples, once there are or none will come.
func (l *lane) wait() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.queue) == 0 && !l.finished {
		l.notEmpty.Wait()
	}
	return len(l.queue) > 0
}

// withEngineCaughtUp calls f with the engine to itself, after every sample put so far.
func (l *lane) withEngineCaughtUp(f func()) {
	l.withEngine(func() {
		l.push(l.take())
		l.estimateAll()
		f()
		l.count()
	})
}

// withEngine calls f with the engine to itself, between two batches, and with no estimate pending.
func (l *lane) withEngine(f func()) {
	l.working.Lock()
	defer l.working.Unlock()
	l.estimateAll()
	f()
}

func (l *lane) take() []sample {
	l.mu.Lock()
	l.queue, l.batch = l.batch[:0], l.queue
	l.mu.Unlock()
	l.notFull.Signal()
	return l.batch
}

func (l *lane) push(batch []sample) {
	if len(batch) == 0 {
		return
	}
	next := 0
	pushRest := func() {
		for next < len(batch) {
			s := &batch[next]
			next++
			if l.inHand = s.mark; l.isNew(s.series, s.mark) || l.p.isLeg(s.series) {
				l.engine.PushFirst(engine.Sample{Series: s.series, Time: s.time, Timed: true, Value: s.value, ID: s.id, Block: s.block, Warning: s.warning,
					Companion: s.companion, Historical: s.historical})
			}
		}
	}
	for !l.contain(pushRest, func() string { return batch[next-1].series }) {
	}
	if l.applied = batch[len(batch)-1].mark; l.applied >= l.replayTo {
		l.restored = nil
	}
	l.pushed = true
	l.p.changed.Store(true)
	l.count()
}

// advance passes the time in. Series that a panic kept from it have the next call.
func (l *lane) advance(now time.Time) { l.contain(func() { l.engine.Advance(now) }, l.engine.Current) }

// updateIncidents gives the store the open incidents as they now stand.
func (l *lane) updateIncidents() {
	l.present = l.present[:0]
	for s := range l.engine.All() {
		l.present = s.Incidents(l.present)
	}
	l.p.w.d.incidents.Update(l.present)
}

func (l *lane) count() {
	entered := l.engine.Entered()
	l.p.w.stats.samples.Add(uint64(entered - l.counted))
	l.counted = entered
}

// isNew reports whether a series has yet to have the message with a mark.
func (l *lane) isNew(series string, mark store.Mark) bool {
	return l.restored == nil || mark > l.restored[series]
}

// seen returns the mark up to which a series has had every message.
func (l *lane) seen(series string) store.Mark { return max(l.applied, l.restored[series]) }

// skipThrough keeps from a restored series the messages that it has already had.
func (l *lane) skipThrough(series string, mark store.Mark) {
	if l.restored == nil {
		l.restored = map[string]store.Mark{}
	}
	l.restored[series], l.replayTo = mark, max(l.replayTo, mark)
}
