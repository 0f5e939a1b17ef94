package regress

import (
	"slices"

	"github.com/ouwatch/ouwatch/rolling"
)

// minDistinct values have enough frequencies between them to determine four
// parameters.
const minDistinct = 5

// distinctValues counts the distinct values in a window, up to minDistinct. It keeps
// the latest few and where each was last seen, so that a stuck sensor costs no
// pass over the window.
type distinctValues struct {
	seen   int64
	n      int
	values [minDistinct]float64 // newest first
	at     [minDistinct]int64
}

func (v *distinctValues) count(w *rolling.Window) int {
	now, old := w.Range(), *v
	*v = distinctValues{seen: now.To}
	note := func(value float64, at int64) {
		if v.n < minDistinct && at >= now.From && !slices.Contains(v.values[:v.n], value) {
			v.values[v.n], v.at[v.n] = value, at
			v.n++
		}
	}
	from := max(old.seen, now.From)
	fresh := w.Values(rolling.Range{From: from, To: now.To})
	for i := len(fresh) - 1; i >= 0 && v.n < minDistinct; i-- {
		note(fresh[i], from+int64(i))
	}
	for i := range old.n {
		note(old.values[i], old.at[i])
	}
	return v.n
}
