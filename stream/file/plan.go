package file

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file/internal/notes"
	"github.com/ouwatch/ouwatch/stream/file/internal/table"
)

// preview is what the start of a file shows of its place among the others.
type preview struct {
	entry       *entry
	start, span int64  // of the times of the first rows
	ownTimes    bool   // they are not made up from a rate
	key, symbol string // the column that names series, and its only value so far
}

// relative reports whether the times count from the start of a recording or a
// day, rather than from the epoch.
func (v *preview) relative() bool {
	const year = int64(365 * 24 * time.Hour)
	return !v.ownTimes || v.start > -year/365 && v.start < year
}

// plan decides how the files follow one another, and opens the first.
func (r *Reader) plan() error {
	entries := r.listing.entries
	if passed := r.listing.filter.Passed; len(passed) > 0 {
		r.notes = append(r.notes, fmt.Sprintf("passed over %s with no data, such as %q", notes.Count(len(passed), "file"), passed[0]))
	}
	if len(entries) == 1 {
		return r.planOne(entries[0])
	}
	if err := r.compareKinds(entries); err != nil {
		return err
	}
	// Two files tell whether the times start again in each, and spare a look at thousands.
	previews, rest, err := r.previewSome(entries, 2)
	if err != nil {
		return err
	}
	first, second := previews[0], previews[len(previews)-1]
	const nearly = 100 // of the first rows' span
	restarts := first.relative() && (!first.ownTimes || max(second.start-first.start, first.start-second.start) <= first.span/nearly)
	if restarts && !r.options.SeriesFromName || !first.ownTimes && !first.entry.timed {
		r.agreeOnKey(previews)
		return r.planSequence(entries, first)
	}
	more, _, err := r.previewSome(rest, len(rest))
	if err != nil {
		return err
	}
	previews = append(previews, more...)
	r.agreeOnKey(previews)
	slices.SortStableFunc(previews, func(a, b preview) int { return cmp.Compare(a.start, b.start) })
	m := &merge{Reader: r, waiting: previews, given: map[rowValue]int{}, seen: map[ownRow]int{}}
	r.rows, r.notes = m, append(r.notes, notes.Count(len(previews), "file")+", in order of time")
	return m.admit()
}

// compareKinds refuses a mix such as acc_1.csv and temp_1.csv at once, and not
// after all of the first kind. Files that cannot be opened are left for their turn.
func (r *Reader) compareKinds(entries []*entry) error {
	other := slices.IndexFunc(entries, func(e *entry) bool { return !sameButForDigits(e.label, entries[0].label) })
	if other < 0 || entries[0].once || entries[other].once {
		return nil
	}
	var pair [2]*part
	for i, e := range [...]*entry{entries[0], entries[other]} {
		if pair[i], _ = openPart(e, r.options); pair[i] == nil {
			return nil
		}
		defer pair[i].Close()
	}
	return r.compare(pair[0], pair[1])
}

// planOne opens the only file. If that starts with one symbol alone, it looks
// through the rest for another, and opens the file again.
func (r *Reader) planOne(e *entry) error {
	open := func() error { return r.follow(&sequence{Reader: r, waiting: []*entry{e}}, "") }
	if err := open(); err != nil || e.once {
		return err
	}
	p := r.first
	suspect := p.SoleSymbol()
	if suspect == nil {
		return nil
	}
	if p.ChangesLater(*suspect) {
		r.options.KeyColumn = suspect.Column.Name
	}
	p.Close()
	r.first, r.open = nil, nil
	return open()
}

func (r *Reader) follow(s *sequence, order string) error {
	if r.rows = s; order != "" {
		r.notes = append(r.notes, notes.Count(len(s.waiting), "file")+", "+order)
	}
	return s.advance()
}

// planSequence reads files one after another that have no times in common.
func (r *Reader) planSequence(entries []*entry, first preview) error {
	s := &sequence{Reader: r, waiting: entries, origin: first.start}
	switch s.named = startsInNames(entries, r.options.Timezone); {
	case s.named != nil:
		slices.SortStableFunc(entries, func(a, b *entry) int { return cmp.Compare(s.named[a], s.named[b]) })
		return r.follow(s, "in the order of the times in their names, at which they start")
	case !first.entry.timed || r.options.Snapshot.Samples > 0:
		return r.follow(s, "in order of name")
	case first.ownTimes:
		return r.follow(s, "in order of name. Their times start again, so each is put a moment after the last: --snapshot gives the true period")
	case r.options.FilesApart:
		return r.follow(s, "in order of name. Each is taken for a snapshot, a moment after the last: --snapshot gives the true period")
	}
	return r.follow(s, "in order of name, as one recording: if each is a snapshot, give --snapshot")
}

// startsInNames returns the time in each file's name, or nil unless each has its own.
func startsInNames(entries []*entry, zone string) map[*entry]int64 {
	starts, taken := map[*entry]int64{}, map[int64]bool{}
	for _, e := range entries {
		start, ok := timeInName(path.Base(e.path), zone)
		if !ok || taken[start] {
			return nil
		}
		starts[e], taken[start] = start, true
	}
	return starts
}

// previewSome looks at files until n of them have had rows, and returns the others.
func (r *Reader) previewSome(entries []*entry, n int) (previews []preview, rest []*entry, err error) {
	for rest = entries; len(rest) > 0 && len(previews) < n; rest = rest[1:] {
		v, err := r.preview(rest[0])
		if hasNoRows(err) && (len(rest) > 1 || len(previews) > 0 || r.surveyed) {
			rest[0].empty = true
			r.skipped.AddFile(rest[0].label)
			continue
		} else if err != nil {
			return nil, nil, rest[0].explain(err)
		}
		previews, r.surveyed = append(previews, v), true
	}
	return previews, rest, nil
}

func hasNoRows(err error) bool {
	return errors.Is(err, table.ErrEmpty) || errors.Is(err, table.ErrHeaderAlone)
}

func (r *Reader) preview(e *entry) (preview, error) {
	p, err := openPart(e, r.options)
	if err != nil {
		return preview{}, err
	}
	defer p.Close()
	e.timed = p.HasTime()
	v := preview{entry: e, ownTimes: p.Clock.Exists() || p.sampling.fromColumn}
	if p.Key != nil {
		v.key = p.Key.Name
	} else if suspect := p.SoleSymbol(); suspect != nil {
		v.key, v.symbol = suspect.Column.Name, string(suspect.Value)
	}
	var row []stream.Reading
	for seen := 0; v.ownTimes && seen < previewRows; {
		if row, err = p.Next(row[:0]); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return v, err
		}
		if start, ok := timeOf(row); ok {
			if seen++; seen == 1 {
				v.start = start
			}
			v.span = row[len(row)-1].Time - v.start
		}
	}
	return v, nil
}

const previewRows = 200

// agreeOnKey splits every file by a key column, if the files have different
// values in it: each alone would be one series.
func (r *Reader) agreeOnKey(previews []preview) {
	first := previews[0]
	differs := func(v preview) bool {
		return v.key == first.key && (v.symbol == "" || !strings.EqualFold(v.symbol, first.symbol))
	}
	if r.options.KeyColumn == "" && !r.options.SeriesFromName && first.key != "" && slices.ContainsFunc(previews, differs) {
		r.options.KeyColumn = first.key
	}
}

// timeOf returns the time at which a row starts.
func timeOf(row []stream.Reading) (int64, bool) {
	for i := range row {
		if row[i].HasTime {
			return row[i].Time, true
		}
	}
	return 0, false
}
