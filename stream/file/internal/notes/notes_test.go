package notes

import (
	"slices"
	"testing"
)

func TestSkipsAreCountedAcrossFiles(t *testing.T) {
	var first, second, all Skips
	for line := 1; line <= 7; line++ {
		first.Add(Comments, line, "")
	}
	second.Add(Comments, 1, "")
	second.Add("null", 4, "x is empty")
	all.Merge(first, "a.csv")
	all.Merge(second, "b.csv")
	want := []string{`skipped 8 lines of comment (lines 1, 2, 3, 4, 5, … of "a.csv")`, `1 bad reading, null (line 4 of "b.csv"): x is empty`}
	if got := all.Describe(); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
