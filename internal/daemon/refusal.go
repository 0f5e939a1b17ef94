package daemon

import (
	"bytes"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/web"
	"github.com/ouwatch/ouwatch/stream"
)

const (
	// longRefusal messages in a row are more than the heartbeats between two trades.
	longRefusal = 100
	// shortRefusal messages are enough on a subject that has given no good one since its first drop.
	shortRefusal = 5
	// followedSubjects bounds the memory for them, and shownSubjects the page.
	followedSubjects, shownSubjects = 256, 5
	keptBytes                       = 16 << 10 // of a sample message
)

// example is a message, and the reading for which it was dropped, if it was.
type example struct {
	subject string
	data    []byte
	fault   stream.Reading
}

func newExample(subject string, data []byte, fault stream.Reading) *example {
	return &example{subject, bytes.Clone(data[:min(len(data), keptBytes)]), fault}
}

// refusals notices that a watch is dropping all of its messages.
type refusals struct {
	run      atomic.Uint64           // messages in a row that gave no good reading
	refused  atomic.Pointer[example] // one of those
	accepted atomic.Pointer[example] // the first that gave one

	subjects sync.Map     // of *subjectRun, for those that have had a message dropped
	followed atomic.Int32 // about how many they are
}

// subjectRun follows one subject, as one sensor can be misread among good ones.
type subjectRun struct {
	run      atomic.Uint64
	everGood atomic.Bool
	refused  atomic.Pointer[example]
}

func (r *refusals) noteSubject(subject string, data []byte, readings []stream.Reading, anyGood bool) {
	if anyGood && r.followed.Load() == 0 || len(readings) == 0 {
		return
	}
	entry, known := r.subjects.Load(subject)
	if !known {
		if anyGood || r.followed.Load() >= followedSubjects {
			return
		}
		r.followed.Add(1)
		entry, _ = r.subjects.LoadOrStore(strings.Clone(subject), new(subjectRun))
	}
	s := entry.(*subjectRun)
	if anyGood {
		s.run.Store(0)
		s.everGood.Store(true)
	} else if s.run.Add(1) == shortRefusal {
		s.refused.Store(newExample(subject, data, readings[0]))
	}
}

// refusedSubjects says why some subjects have all of their messages dropped.
func (w *watch) refusedSubjects() (list []*web.Refusal) {
	var found []*example
	for _, entry := range w.stats.refusals.subjects.Range {
		s := entry.(*subjectRun)
		if run, e := s.run.Load(), s.refused.Load(); e != nil && (run >= longRefusal || !s.everGood.Load()) {
			found = append(found, e)
		}
	}
	slices.SortFunc(found, func(a, b *example) int { return strings.Compare(a.subject, b.subject) })
	for _, e := range found[:min(len(found), shownSubjects)] {
		list = append(list, web.NewRefusal(w.Watch, string(e.fault.Drop), e.fault.Detail, e.subject, e.data))
	}
	return list
}

// reset forgets what a watch's earlier settings did.
func (r *refusals) reset() {
	r.run.Store(0)
	r.accepted.Store(nil)
	r.subjects.Clear()
	r.followed.Store(0)
}

// note takes a message and its readings.
func (r *refusals) note(subject string, data []byte, readings []stream.Reading, anyGood bool) {
	r.noteSubject(subject, data, readings, anyGood)
	switch {
	case anyGood:
		if r.run.Load() > 0 {
			r.run.Store(0)
		}
		if r.accepted.Load() == nil {
			r.accepted.Store(newExample(subject, data, stream.Reading{}))
		}
	case len(readings) > 0:
		// A feed opens with greetings and has heartbeats, which are shorter than its data.
		if kept := r.refused.Load(); r.run.Add(1) == 1 || kept == nil || min(len(data), keptBytes) > len(kept.data) {
			r.refused.Store(newExample(subject, data, readings[0]))
		}
	}
}

// refusal says why the watch drops all its messages, or returns nil if it does not.
func (w *watch) refusal(h *health) *web.Refusal {
	r := &w.stats.refusals
	run, refused, accepted := r.run.Load(), r.refused.Load(), r.accepted.Load()
	if refused != nil && (run >= longRefusal || run > 0 && accepted == nil) {
		return web.NewRefusal(w.Watch, string(refused.fault.Drop), refused.fault.Detail, refused.subject, refused.data)
	}
	for _, reason := range engine.Reasons() {
		if n := h.drops[string(reason)]; accepted != nil && h.samples == 0 && n > 0 && n >= h.messages/2 {
			return web.NewRefusal(w.Watch, string(reason), "", accepted.subject, accepted.data)
		}
	}
	return nil
}
