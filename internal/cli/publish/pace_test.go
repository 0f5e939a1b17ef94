package publish

import (
	"testing"
	"time"
)

func TestALateRowDoesNotMoveThePace(t *testing.T) {
	// At twice the speed: a late row, then a clock that is reset.
	times := []int64{100, 102, 90, 104, 0, 2, 4, 6, 8}
	due := []time.Duration{0, 1, 1, 2, 2, 2, 2, 2, 3}
	pace, now := pacer{speed: 2}, time.Now()
	for i, at := range times {
		if got := pace.delay(at*1e9, now); got != due[i]*time.Second {
			t.Errorf("row %d is due after %v, want %d s", i, got, due[i])
		}
	}
}
