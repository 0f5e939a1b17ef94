package stamps

import "testing"

func TestPartSecondsAtTheEndsDoNotCount(t *testing.T) {
	var s Survey
	for second, count := range []int{3, 100, 101, 99, 1} {
		for range count {
			s.Add(int64(second) * 1e9)
		}
	}
	for _, isSensor := range []bool{false, true} {
		if found := s.Measure(isSensor); s.IsComplete(isSensor) != isSensor || found != (Finding{Rate: 100, Pause: 1e9, Span: 3e9}) {
			t.Errorf("got %+v", found)
		}
	}
}
