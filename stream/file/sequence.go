package file

import (
	"errors"
	"io"
	"time"

	"github.com/ouwatch/ouwatch/stream"
)

// sequence reads files one after another, and moves the times of each to where
// it belongs, as they would all start at about 0.
type sequence struct {
	*Reader
	waiting []*entry
	part    *part            // nil at the end
	named   map[*entry]int64 // the starts that the files' names give, or nil
	origin  int64            // the time at which each file starts by its own clock

	taken      int // rows so far
	start, end int64
}

func (s *sequence) next(dst []stream.Reading) (_ []stream.Reading, err error) {
	for before := len(dst); s.part != nil; {
		if dst, err = s.part.Next(dst); !errors.Is(err, io.EOF) {
			if len(dst) > before {
				s.end = max(s.end, dst[len(dst)-1].Time)
			}
			return dst, s.part.entry.explain(err)
		}
		if err := s.advance(); err != nil {
			return dst, err
		}
	}
	return dst, io.EOF
}

// advance closes the current file, and opens the next that has rows.
func (s *sequence) advance() error {
	follows := s.part != nil
	if follows {
		s.taken = s.part.sampling.skip + s.part.rows
		s.finish(s.part)
	}
	for s.part = nil; s.part == nil && len(s.waiting) > 0; s.waiting = s.waiting[1:] {
		e := s.waiting[0]
		if e.empty {
			continue
		}
		p, err := s.Reader.start(e)
		if hasNoRows(err) && follows {
			s.skipped.AddFile(e.label)
			continue
		} else if err != nil {
			return err
		}
		s.part, s.current = p, p
		s.place(p, follows)
	}
	return nil
}

func (s *sequence) place(p *part, follows bool) {
	start, isNamed := s.named[p.entry]
	snapshot := p.sampling.snapshot.Samples
	switch {
	case isNamed:
		p.shift = start - s.origin
	case !follows:
		s.start = s.origin
	case snapshot > 0: // a file starts a snapshot, even after one that was cut short
		p.sampling.skip = (s.taken + snapshot - 1) / snapshot * snapshot
	case p.sampling.rate > 0 && !s.options.FilesApart:
		p.sampling.skip = s.taken
	case p.HasTime():
		// The gap is as long as the last file, and then up to the next whole second.
		const second = int64(time.Second)
		s.start = (s.end + s.end - s.start + second) / second * second
		p.shift = s.start - s.origin
	}
}
