package rolling

import (
	"errors"
	"math"

	"github.com/fxamacker/cbor/v2"

	"github.com/ouwatch/ouwatch/internal/base/packed"
)

type savedWindow struct {
	Version int         `cbor:"Version"`
	Kept    int64       `cbor:"Kept"`
	Start   int64       `cbor:"Start"`
	Gaps    packed.Ints `cbor:"Gaps"`

	// Blocks hold the samples of Held, which may begin before Kept. All but the
	// last are full.
	Blocks packed.Queue `cbor:"Blocks"`
	Held   Range        `cbor:"Held"`
	Level  float64      `cbor:"Level"` // of the latest sample

	// Version 1 has these instead, from Kept on.
	Values packed.Floats `cbor:"Values,omitempty"`
	Times  packed.Ints   `cbor:"Times,omitempty"`
}

var errDamagedWindow = errors.New("the saved window is damaged")

// Save returns the window's samples in a form that [Window.Load] reads.
func (w *Window) Save() ([]byte, error) {
	s := savedWindow{Version: stateVersion, Kept: w.kept, Start: w.start, Gaps: w.gaps, Held: Range{w.kept, w.Range().To}}
	var buffer [largestBlock]byte
	if archive := w.archive; archive == nil || w.branch {
		for from := w.kept; from < s.Held.To; from += blockLen {
			r := Range{from, min(from+blockLen, s.Held.To)}
			s.Blocks.Push(appendBlock(buffer[:0], w.Times(r), w.Values(r), nil))
		}
	} else if len(w.values) > 0 {
		gone := (min(w.kept, w.base) - w.firstPacked()) / blockLen
		s.Held.From, s.Level = w.firstPacked()+gone*blockLen, archive.levels[len(w.values)]
		s.Blocks = archive.blocks.Clone(largestBlock)
		s.Blocks.Drop(int(gone))
		s.Blocks.Push(appendBlock(buffer[:0], w.times, w.values, archive.levels))
	}
	return cbor.Marshal(s)
}

// Load replaces the window's samples with saved ones. It keeps its own size,
// and evicts what does not fit.
func (w *Window) Load(data []byte) error {
	var s savedWindow
	if err := decodeState(data, &s, &s.Version); err != nil {
		return err
	}
	fill := s.fromBlocks
	if s.Version == 1 {
		s.Held, fill = Range{s.Kept, s.Kept + int64(len(s.Values))}, s.fromLists
	}
	if s.Held.From < 0 || s.Kept < s.Held.From || s.Start < s.Kept || s.Held.To < s.Start {
		return errDamagedWindow
	}
	next := NewWindow(Extent{}) // nothing is evicted until all is there
	if w.archive != nil {
		next = NewCompactWindow(Extent{})
	}
	next.base, next.kept, next.start = s.Held.From, s.Held.From, s.Held.From
	if err := fill(next); err != nil {
		return err
	}
	next.size, next.kept, next.start, next.gaps = w.size, s.Kept, s.Start, s.Gaps
	if *w = *next; s.Held.Len() > 0 {
		w.evict()
	}
	return nil
}

func (s *savedWindow) fromLists(w *Window) error {
	if len(s.Times) != len(s.Values) {
		return errDamagedWindow
	}
	for i, value := range s.Values {
		w.Push(value, s.Times[i], false)
	}
	return nil
}

func (s *savedWindow) fromBlocks(w *Window) error {
	left := s.Held.Len()
	if s.Blocks.Len() != (left+blockLen-1)/blockLen {
		return errDamagedWindow
	}
	for i := range s.Blocks.Len() {
		var times [blockLen]int64
		var values [blockLen]float64
		var levels [blockLen + 1]float64
		n := min(left, blockLen)
		if err := readBlock(times[:n], values[:n], levels[:], s.Blocks.Block(i)); err != nil {
			return err
		}
		if left -= n; left == 0 {
			levels[n] = s.Level
		}
		for j, value := range values[:n] {
			if math.IsNaN(value - value) {
				return errDamagedWindow
			}
			if w.PushPoint(&Point{Clock: times[j], Value: value, Level: levels[j+1]}); j == 0 && w.archive != nil {
				w.archive.levels[0] = levels[0]
			}
		}
	}
	return nil
}
