package main

import (
	"testing"

	"github.com/ouwatch/ouwatch/internal/model/cosine"
)

// The 360 intervals are pooled, which leaves their coverage an error of about 1.2%.
func TestCredibleIntervalsCover(t *testing.T) {
	const rows, runs = 4, 30 // the rows of Table 5.2 with α < 2
	coverage := 0.0
	for i, row := range steinTable[:rows] {
		for _, score := range posteriorTrial(cosine.Spec(), row.settings(), 2000, runs, uint64(i)).scores {
			coverage += score.Coverage() / float64(rows*len(steinNames))
		}
	}
	if t.Logf("coverage %.3f", coverage); !(coverage >= 0.9 && coverage <= 0.99) {
		t.Fail()
	}
}
