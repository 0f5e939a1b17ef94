package history

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/alerts"
)

const (
	savedVersion = 1
	// partSize is about how much of a saved history is in memory at a time.
	partSize = 2 << 20
)

// A saved part is one CBOR savedHead, and then a savedRecord for each series.
// Columns go by name, so a history outlives a change of models.
type savedHead struct {
	Version int      `cbor:"Version"`
	Models  []string `cbor:"Models"`  // the bits of Doubtful
	Columns []string `cbor:"Columns"` // as model.param
}

type savedRecord struct {
	Name    string         `cbor:"Name"`
	Marks   []savedMark    `cbor:"Marks"`
	Start   int64          `cbor:"Start"`
	Shift   int            `cbor:"Shift"`
	Buckets []savedBucket  `cbor:"Buckets"`
	Alerts  []alerts.Alert `cbor:"Alerts"`
	Raised  int            `cbor:"Raised"`

	Lines map[string]savedLine `cbor:"Lines,omitempty"` // by LineNames
}

type savedLine struct {
	Start   int64         `cbor:"Start"`
	Shift   int           `cbor:"Shift"`
	Buckets []savedBucket `cbor:"Buckets"`
}

// Marks, cells and buckets are many, and so are stored as arrays: a field's place
// in them never changes.
type savedMark struct {
	_        struct{}    `cbor:",toarray"`
	Seq      int64       `cbor:"Seq"`
	Time     int64       `cbor:"Time"`
	Doubtful uint64      `cbor:"Doubtful"`
	Cells    []savedCell `cbor:"Cells"`
}

type savedCell struct {
	_     struct{} `cbor:",toarray"`
	Value float64  `cbor:"Value"`
	Below float32  `cbor:"Below"`
	Above float32  `cbor:"Above"`
}

type savedBucket struct {
	_    struct{} `cbor:",toarray"`
	Seq  int64    `cbor:"Seq"`
	Time int64    `cbor:"Time"`
	Min  float64  `cbor:"Min"`
	Max  float64  `cbor:"Max"`
}

func headOf(w *Watch) savedHead {
	head := savedHead{Version: savedVersion}
	for _, spec := range w.Specs {
		head.Models = append(head.Models, spec.Name)
		for _, p := range spec.Params {
			head.Columns = append(head.Columns, spec.Name+"."+p.Name)
		}
	}
	return head
}

// Save passes the history of some of a watch's series to put, in parts that
// [Board.Load] takes one by one.
func (b *Board) Save(watch string, series []string, put func(part []byte) error) error {
	mode, err := cbor.EncOptions{Time: cbor.TimeRFC3339Nano}.EncMode()
	if err != nil {
		return err
	}
	var part bytes.Buffer
	encoder := mode.NewEncoder(&part)
	for _, name := range series {
		r := b.Record(watch, name)
		if r == nil {
			continue
		}
		if part.Len() == 0 {
			err = encoder.Encode(headOf(r.Watch))
		}
		if err = cmp.Or(err, encoder.Encode(r.saved())); err == nil && part.Len() >= partSize {
			err = put(part.Bytes())
			part.Reset()
		}
		if err != nil {
			return err
		}
	}
	if part.Len() == 0 {
		return nil
	}
	return put(part.Bytes())
}

func (r *Record) saved() savedRecord {
	r.mu.Lock()
	defer r.mu.Unlock()
	t := &r.track
	s := savedRecord{
		Name: r.Name, Start: t.Data.Start, Shift: t.Data.shift,
		Alerts: slices.Clone(r.alerts), Raised: r.raised,
	}
	cells := make([]savedCell, len(t.cells))
	for i, c := range t.cells {
		cells[i] = savedCell{Value: c.Value, Below: c.below, Above: c.above}
	}
	for i, m := range t.Marks {
		s.Marks = append(s.Marks, savedMark{Seq: m.Seq, Time: m.Time, Doubtful: m.Doubtful, Cells: cells[i*t.width:][:t.width]})
	}
	s.Buckets, s.Lines = saveBuckets(t.Data.Buckets), map[string]savedLine{}
	for i, line := range t.Lines {
		if len(line.Buckets) > 0 {
			s.Lines[LineNames[i]] = savedLine{line.Start, line.shift, saveBuckets(line.Buckets)}
		}
	}
	return s
}

func saveBuckets(buckets []Bucket) (saved []savedBucket) {
	for _, b := range buckets {
		saved = append(saved, savedBucket{Seq: b.Seq, Time: b.Time, Min: b.Min, Max: b.Max})
	}
	return saved
}

// upTo returns the envelope as far as a seq.
func (s savedLine) upTo(seq int64) Envelope {
	e := Envelope{Start: s.Start, shift: max(s.Shift, 0)}
	for _, b := range s.Buckets {
		if b.Seq <= seq {
			e.Buckets = append(e.Buckets, Bucket{b.Seq, b.Time, b.Min, b.Max})
		}
	}
	return e
}

// Load gives the series that a watch has restored their past, before their engines
// go on. What was saved after the state that a series came back with is left out:
// a replay brings it again.
func (b *Board) Load(watch string, part []byte) error {
	mode, err := cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid}.DecMode()
	if err != nil {
		return err
	}
	var head savedHead
	if part, err = mode.UnmarshalFirst(part, &head); err == nil && head.Version > savedVersion {
		err = fmt.Errorf("it is in format %d, and this ouwatch reads up to %d", head.Version, savedVersion)
	}
	for err == nil && len(part) > 0 {
		var s savedRecord
		if part, err = mode.UnmarshalFirst(part, &s); err != nil {
			break
		}
		if r := b.Record(watch, s.Name); r != nil {
			r.load(head, &s)
		}
	}
	return err
}

func (r *Record) load(head savedHead, s *savedRecord) {
	r.recall(s.Alerts, s.Raised)
	r.mu.Lock()
	if now := r.track; len(now.Marks) > 0 {
		r.track = s.trackBefore(now.Marks[0].Seq, head, r.Watch)
		r.track.extend(&now)
		for i := range r.track.Lines { // which run ahead of the estimates
			r.track.Lines[i].Envelope = s.Lines[LineNames[i]].upTo(r.series.Window().Range().To)
		}
	}
	r.mu.Unlock()
	r.limit()
}

// trackBefore returns the saved track up to a seq, in the columns of a watch.
func (s *savedRecord) trackBefore(seq int64, head savedHead, w *Watch) Track {
	t, now := newTrack(w, s.Name), headOf(w)
	models, columns := placesIn(head.Models, now.Models), placesIn(head.Columns, now.Columns)
	t.Data = savedLine{s.Start, s.Shift, s.Buckets}.upTo(seq)
	for _, m := range s.Marks {
		if m.Seq >= seq {
			break
		}
		mark := Mark{Seq: m.Seq, Time: m.Time}
		for i, was := range models {
			if was >= 0 {
				mark.Doubtful |= (m.Doubtful >> was & 1) << i
			}
		}
		t.Marks = append(t.Marks, mark)
		for _, was := range columns {
			cell := Cell{Value: math.NaN()}
			if was >= 0 && was < len(m.Cells) {
				cell = Cell{m.Cells[was].Value, m.Cells[was].Below, m.Cells[was].Above}
			}
			t.cells = append(t.cells, cell)
		}
	}
	if len(t.Marks) == 0 { // the series has started afresh since
		return newTrack(w, s.Name)
	}
	return t
}

// placesIn returns the index in list of each of the names, or −1.
func placesIn(list, names []string) []int {
	places := make([]int, len(names))
	for i, name := range names {
		places[i] = slices.Index(list, name)
	}
	return places
}
