package schedule

import (
	"slices"
	"testing"
	"time"
)

func TestIntervalsAreAlignedToTheEpochLessTheOffset(t *testing.T) {
	var got []int64
	for _, at := range []int64{-1, 0, 74, 75, 174, 175} {
		got = append(got, Interval(at, 100, 0.25))
	}
	if want := []int64{0, 0, 0, 1, 1, 2}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestStaggerFollowsFromTheName(t *testing.T) {
	a, b := StaggerOf("a"), StaggerOf("b")
	if a == b || a.Hop == a.Refit || min(a.Hop, a.Refit, a.Review) < 0 || max(a.Hop, a.Refit, a.Review) >= 1 {
		t.Errorf("got %v and %v", a, b)
	}
}

// The first snapshot is known for one only at the pause after it. The others are
// estimated at their last sample.
func TestEachSnapshotIsOneHop(t *testing.T) {
	const length = 500
	var c Auto
	var ends []int64
	for seq := int64(1); seq <= 3*length; seq++ {
		at := (seq-1)/length*int64(time.Minute) + seq*int64(time.Millisecond)
		if seq > 1 && seq%length == 1 && c.EndRun(seq-1, at, 100) == length {
			ends = append(ends, seq-1)
		}
		if c.Add(seq, at, true, 0) == length {
			ends = append(ends, seq)
		}
	}
	if want := []int64{length, 2 * length, 3 * length}; !slices.Equal(ends, want) {
		t.Errorf("hops at %v, want %v", ends, want)
	}
}
