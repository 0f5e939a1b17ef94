// Package samples keeps a file's samples by series, in little memory, until a fit takes them.
package samples

import (
	"encoding/binary"
	"iter"
	"math"
	"strings"

	"github.com/ouwatch/ouwatch/engine"
)

// Store is the samples of several series. The zero Store is empty.
type Store struct {
	All    []*Series // in the order of their first samples
	byName map[string]*Series
}

// Series is the samples of one series. Each takes the 8 bytes of its value, and a few
// for its id and the step to its time. Its other fields seldom change, and are kept in runs.
type Series struct {
	Name string
	Len  int

	chunks [][]byte
	runs   []run
	time   int64 // of the latest sample
}

// run is samples that differ only in time, value and id, and follow on within any block.
type run struct {
	first engine.Sample // without those three
	n     int32
}

// at returns the run's sample i, without its time, value and id.
func (r *run) at(i int32) engine.Sample {
	s := r.first
	if s.Block.Rate > 0 {
		s.Block.Index += i
	}
	return s
}

// chunkBytes bounds what is copied as a series grows.
const chunkBytes = 64 << 10

// Add keeps a sample, and no reference to its series' name.
func (st *Store) Add(sample engine.Sample) {
	s := st.byName[sample.Series]
	if s == nil {
		if st.byName == nil {
			st.byName = map[string]*Series{}
		}
		s = &Series{Name: strings.Clone(sample.Series), chunks: [][]byte{nil}}
		st.byName[s.Name], st.All = s, append(st.All, s)
	}
	const longestSample = 8 + 2*binary.MaxVarintLen64
	if len(s.chunks[len(s.chunks)-1]) > chunkBytes-longestSample {
		s.chunks = append(s.chunks, make([]byte, 0, chunkBytes))
	}
	chunk := &s.chunks[len(s.chunks)-1]
	*chunk = binary.LittleEndian.AppendUint64(*chunk, math.Float64bits(sample.Value))
	*chunk = binary.AppendUvarint(binary.AppendVarint(*chunk, sample.Time-s.time), sample.ID)
	s.time, s.Len = sample.Time, s.Len+1

	sample.Series, sample.Time, sample.Value, sample.ID = s.Name, 0, 0, 0
	if n := len(s.runs); n > 0 && s.runs[n-1].n < math.MaxInt32 && s.runs[n-1].at(s.runs[n-1].n) == sample {
		s.runs[n-1].n++
	} else {
		s.runs = append(s.runs, run{sample, 1})
	}
}

// Of returns the samples of a series, which are none if there is no such series.
func (st *Store) Of(name string) iter.Seq[engine.Sample] {
	return func(yield func(engine.Sample) bool) {
		s := st.byName[name]
		if s == nil {
			return
		}
		chunks, data, time := s.chunks, []byte(nil), int64(0)
		for _, r := range s.runs {
			for i := range r.n {
				if len(data) == 0 {
					data, chunks = chunks[0], chunks[1:]
				}
				step, n := binary.Varint(data[8:])
				id, m := binary.Uvarint(data[8+n:])
				time += step
				sample := r.at(i)
				sample.Time, sample.Value, sample.ID = time, math.Float64frombits(binary.LittleEndian.Uint64(data)), id
				if data = data[8+n+m:]; !yield(sample) {
					return
				}
			}
		}
	}
}
