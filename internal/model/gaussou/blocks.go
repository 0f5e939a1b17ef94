package gaussou

import "github.com/ouwatch/ouwatch/rolling"

const blockSize = 128

// blocks keeps a summary of each full block of a window's steps. A window's total
// is merged from them, never kept by subtraction. Blocks start at multiples of
// their size, so the total depends on the window alone.
type blocks[S interface{ Plus(S) S }] struct {
	first int64 // the number of kept[0]
	kept  []S
}

// total returns the summary of all steps. measure summarises those within a run.
func (b *blocks[S]) total(w *rolling.Window, measure func(*rolling.Window, rolling.Range) S) (sum S) {
	ending := func(from, to int64) (s S) { // the steps that end in [from, to)
		for run := range w.Runs(rolling.Range{From: from - 1, To: to}) {
			if run.Len() > 1 {
				s = s.Plus(measure(w, run))
			}
		}
		return s
	}
	now := w.Range()
	first, end := now.From/blockSize+1, now.To/blockSize
	if first >= end {
		return ending(now.From+1, now.To)
	}
	b.kept, b.first = b.kept[min(first-b.first, int64(len(b.kept))):], first
	for i := first + int64(len(b.kept)); i < end; i++ {
		b.kept = append(b.kept, ending(i*blockSize, (i+1)*blockSize))
	}
	sum = ending(now.From+1, first*blockSize)
	for i := range b.kept {
		sum = sum.Plus(b.kept[i])
	}
	return sum.Plus(ending(end*blockSize, now.To))
}
