package replay

import (
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/engine"
)

const (
	// chunkLen samples are some milliseconds of work, beside which handing them
	// from core to core costs nothing.
	chunkLen = 4096
	// longestWait is how long samples wait for a chunk to fill, as from a slow pipe.
	longestWait = 20 * time.Millisecond
)

// chunk is a stretch of the input, and then what it has brought.
type chunk struct {
	first   int64 // the place of its first sample in the input
	samples []engine.Sample
	members []int // of the team, for each sample
	// crowded says that the input has more names than there may be series. Which of
	// them get in then depends on the order of all samples.
	crowded bool
	events  []event
}

var chunks = sync.Pool{New: func() any { return new(chunk) }}

func (c *chunk) recycle() {
	clear(c.events)
	*c = chunk{samples: c.samples[:0], members: c.members[:0], events: c.events[:0]}
	chunks.Put(c)
}

// feeder cuts the input into chunks, and deals its series out to a team in turn.
type feeder struct {
	members, maxSeries int
	seats              map[string]seat
	latest             seat
	err                atomic.Pointer[error] // of the output

	mu   sync.Mutex
	open *chunk
	out  chan<- *chunk
}

// seat is a series' place in the team. Its name outlasts the source's buffers.
type seat struct {
	name   string
	member int
}

func newFeeder(out chan<- *chunk, members, maxSeries int) *feeder {
	return &feeder{members: members, maxSeries: maxSeries, seats: map[string]seat{}, open: new(chunk), out: out}
}

// feed sends all of a source on, and then closes the way out.
func (f *feeder) feed(source Source) error {
	ended := make(chan struct{})
	var hurrying sync.WaitGroup
	hurrying.Go(func() {
		defer close(f.out)
		ticker := time.NewTicker(longestWait)
		defer ticker.Stop()
		for more := true; more; {
			select {
			case <-ticker.C:
			case _, more = <-ended:
			}
			f.mu.Lock()
			f.send()
			f.mu.Unlock()
		}
	})
	defer hurrying.Wait()
	defer close(ended)
	return source(f.take)
}

func (f *feeder) take(s engine.Sample) error {
	if s.Series != f.latest.name || len(f.seats) == 0 {
		f.latest = f.seatOf(s.Series)
	}
	s.Series = f.latest.name
	f.mu.Lock()
	c := f.open
	c.samples, c.members = append(c.samples, s), append(c.members, f.latest.member)
	if c.crowded = len(f.seats) > f.maxSeries; len(c.samples) == chunkLen {
		f.send()
	}
	f.mu.Unlock()
	return f.failure()
}

// seatOf stops remembering names once there are too many, and gives the first
// member the rest.
func (f *feeder) seatOf(name string) seat {
	s, known := f.seats[name]
	if known {
		return s
	}
	if s.name = strings.Clone(name); len(f.seats) <= f.maxSeries {
		s.member = len(f.seats) % f.members
		f.seats[s.name] = s
	}
	return s
}

// send needs the lock.
func (f *feeder) send() {
	if full := f.open; len(full.samples) > 0 {
		f.open = chunks.Get().(*chunk)
		f.open.first = full.first + int64(len(full.samples))
		f.out <- full
	}
}

func (f *feeder) fail(err error) {
	if err != nil {
		f.err.Store(&err)
	}
}

func (f *feeder) failure() error {
	if err := f.err.Load(); err != nil {
		return *err
	}
	return nil
}
