package derived

import (
	"slices"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

// echo gives out each point of each leg as it comes, with the leg's place added.
type echo struct{ Waiting []rolling.Reading }

func (e *echo) Resume() error { return nil }

func (e *echo) Add(leg int, p *rolling.Point) {
	e.Waiting = append(e.Waiting, rolling.Reading{Time: p.Time, Value: p.Value + float64(leg)})
}

func (e *echo) Next(bool) (r rolling.Reading, ok bool) {
	if ok = len(e.Waiting) > 0; ok {
		r, e.Waiting = e.Waiting[0], e.Waiting[1:]
	}
	return r, ok
}

func drain(s *Source) (values []float64) {
	for r, ok := s.Next(false); ok; r, ok = s.Next(false) {
		values = append(values, r.Value)
	}
	return values
}

func TestLegsComeInBarsAndAPreviewChangesNothing(t *testing.T) {
	spec := &Spec{Legs: []string{"a", "b"}, New: func(bool) Combiner { return new(echo) }}
	s := NewSource(spec, rolling.IntakeConfig{Bar: time.Minute, Transform: rolling.Diff}, nil, true)
	for i, second := range []int64{1, 2, 61, 62} {
		s.Push("", i/3, rolling.Reading{Time: second * 1e9, Value: float64(10 * i)}, rolling.Block{})
	}
	ahead, more, err := s.Preview(time.Hour)
	want := []float64{10, 20, 31}
	if err != nil || more || !slices.Equal(drain(ahead), want) {
		t.Errorf("the preview has more %v, error %v, or other values than %v", more, err, want)
	}
	if got := drain(s); !slices.Equal(got, want[:1]) {
		t.Errorf("the source gave %v", got)
	}
	if s.Flush(); !slices.Equal(drain(s), want[1:]) {
		t.Error("the open bars were not flushed")
	}
}
