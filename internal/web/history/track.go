package history

import (
	"math"
	"slices"
	"time"
	"unsafe"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/model"
)

const (
	bucketsPerMark = 2
	// horizon, in the data's time, is long enough to show a bearing wearing out.
	horizon = 8 * 7 * 24 * time.Hour
)

// Mark is the place of one kept estimate.
type Mark struct {
	Seq, Time int64
	// Doubtful has bit i set if the status of model i was not ok.
	Doubtful uint64
}

// Cell is one parameter of one kept estimate. Its fields are NaN where unknown.
// The interval is kept as distances from the value, which need few digits.
type Cell struct {
	Value        float64
	below, above float32
}

// Interval returns the bounds of the 95% interval.
func (c Cell) Interval() (lo, hi float64) {
	return c.Value - float64(c.below), c.Value + float64(c.above)
}

// Track is a series' past estimates. When it is full it keeps only the last of
// each run of samples: see [thin]. Its last mark is always the latest estimate.
type Track struct {
	Marks []Mark
	Data  Envelope // of the samples, as far back as the marks
	Lines []Line   // by [Price] and the others; nil if the series has none

	lines int    // how many of them are in use
	cells []Cell // for each mark, the parameters of every model in turn
	width int    // cells for each mark
	shift int    // of the runs to which it was last thinned
	taken int    // estimates, by the last mark
}

func newTrack(w *Watch, series string) Track {
	t := Track{lines: w.lines(series)}
	if t.lines > 0 {
		t.Lines = make([]Line, lineCount)
	}
	for _, m := range w.Specs {
		t.width += len(m.Params)
	}
	return t
}

// Cell returns a mark's cell. Columns count through the parameters of every model.
func (t *Track) Cell(mark, column int) Cell { return t.cells[mark*t.width+column] }

func (t *Track) markBytes() int {
	return int(unsafe.Sizeof(Mark{})) + (1+t.lines)*bucketsPerMark*int(unsafe.Sizeof(Bucket{})) + t.width*int(unsafe.Sizeof(Cell{}))
}

// limits bound a track: its number of marks, the most estimates for each new one, and
// the buckets of each envelope. A track without a bound on the stride forgets nothing.
type limits struct{ marks, stride, buckets int }

func (t *Track) add(e *engine.Estimate, models []*model.Spec, l limits) {
	n := len(t.Marks)
	switch {
	case n > 0 && t.Marks[n-1].Seq >= e.Seq: // a revised estimate
	case n > 0 && t.taken < l.stride && sameRun(t.Marks[n-1].Seq, e.Seq, t.shift):
		t.taken++
	default:
		t.grow(l)
	}
	last := len(t.Marks) - 1
	m := &t.Marks[last]
	m.Seq, m.Time, m.Doubtful = e.Seq, e.Time.UnixNano(), 0
	cells := t.cells[last*t.width:][:0]
	for i, spec := range models {
		fit := e.Model(spec.Name)
		cells = appendCells(cells, spec, fit)
		if fit != nil && fit.Status != string(model.OK) {
			m.Doubtful |= 1 << i
		}
	}
}

func appendCells(cells []Cell, spec *model.Spec, fit *engine.ModelFit) []Cell {
	for i := range spec.Params {
		c := Cell{Value: math.NaN()}
		if p, ok := fit.Param(spec.Params[i].Name); ok {
			c = Cell{p.Value, float32(p.Value - p.Lo), float32(p.Hi - p.Value)}
		}
		cells = append(cells, c)
	}
	return cells
}

// grow appends an empty mark.
func (t *Track) grow(l limits) {
	t.shrink(l.marks-1, l.stride)
	if n := len(t.Marks); n == cap(t.Marks) {
		t.reserve(min(2*n+2, l.marks))
	}
	t.Marks = append(t.Marks, Mark{})
	t.cells = t.cells[:len(t.cells)+t.width]
	t.taken = 1
}

// limit brings a track and its memory within new limits.
func (t *Track) limit(l limits) {
	if cap(t.Marks) > l.marks {
		t.shrink(l.marks, l.stride)
		t.reserve(l.marks)
	}
	t.Data.limit(l.buckets)
	for i := range t.Lines {
		t.Lines[i].limit(l.buckets)
	}
}

func (t *Track) reserve(marks int) {
	t.Marks = append(make([]Mark, 0, marks), t.Marks...)
	t.cells = append(make([]Cell, 0, marks*t.width), t.cells...)
}

// shrink makes room: it forgets what lies beyond the horizon if it may, and otherwise thins.
func (t *Track) shrink(marks, maxStride int) {
	for n := len(t.Marks); n > marks; n = len(t.Marks) {
		expired := slices.IndexFunc(t.Marks, func(m Mark) bool { return time.Duration(t.Marks[n-1].Time-m.Time) <= horizon })
		if expired <= 0 || maxStride == math.MaxInt {
			t.shift = thinToFit(t, marks, 0)
			continue
		}
		gone := min(expired, n/8+1)
		t.Data.forget(t.Marks[gone-1].Seq)
		for i := range t.Lines {
			t.Lines[i].forget(t.Marks[gone-1].Seq)
		}
		t.Marks, t.cells = slices.Delete(t.Marks, 0, gone), slices.Delete(t.cells, 0, gone*t.width)
	}
}

func (t *Track) len() int        { return len(t.Marks) }
func (t *Track) seq(i int) int64 { return t.Marks[i].Seq }
func (t *Track) truncate(n int)  { t.Marks, t.cells = t.Marks[:n], t.cells[:n*t.width] }

// move merges two marks by keeping the later.
func (t *Track) move(from, to int, _ bool) {
	t.Marks[to] = t.Marks[from]
	copy(t.cells[to*t.width:], t.cells[from*t.width:][:t.width])
}

// extend appends a later track.
func (t *Track) extend(later *Track) {
	t.Marks, t.cells = append(t.Marks, later.Marks...), append(t.cells, later.cells...)
	t.reserve(len(t.Marks)) // so that both have room for as many
	t.Data.extend(&later.Data)
}

func (t *Track) clone() Track {
	c := *t
	c.Marks, c.cells, c.Data.Buckets = slices.Clone(t.Marks), slices.Clone(t.cells), slices.Clone(t.Data.Buckets)
	c.Lines = slices.Clone(t.Lines)
	for i := range c.Lines {
		c.Lines[i].Buckets = slices.Clone(c.Lines[i].Buckets)
	}
	return c
}
