package history

// sequence is a list of marks or buckets, in the order of their seqs.
type sequence interface {
	len() int
	seq(i int) int64
	// move puts an item in an earlier place. With merge, that place holds the item
	// before it, for which it is to stand too.
	move(from, to int, merge bool)
	truncate(n int)
}

// sameRun reports whether two seqs fall in one run of 2^shift samples. Runs end at
// multiples of their length, so they hold still as samples come and go.
func sameRun(a, b int64, shift int) bool { return (a-1)>>shift == (b-1)>>shift }

// thin merges the items that share a run, except the newest few. It lengthens the
// runs from 2^shift samples until at most so many of the older items are left, and
// returns their shift.
func thin(s sequence, newest, most, shift int) int {
	old := s.len() - newest
	merges := func(i int) bool { return i > 0 && i < old && sameRun(s.seq(i-1), s.seq(i), shift) }
	for ; ; shift++ {
		runs := 0
		for i := range old {
			if !merges(i) {
				runs++
			}
		}
		if runs <= max(most, 1) {
			break
		}
	}
	kept := 0
	for i := range s.len() {
		merge := merges(i) // no move has yet changed the seq before it
		if !merge {
			kept++
		}
		s.move(i, kept-1, merge)
	}
	s.truncate(kept)
	return shift
}

// thinToFit keeps the newest quarter of a limit as it is, and frees a quarter or more.
func thinToFit(s sequence, limit, shift int) int {
	return thin(s, min(limit/4, s.len()), limit/2, shift)
}
