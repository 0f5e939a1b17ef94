package daemon

import (
	"sync/atomic"
	"time"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/store"
	"github.com/ouwatch/ouwatch/stream"
)

// The reasons for a drop that neither the decoder nor the engine knows.
const (
	overload  = "overload"  // a core watch's buffer was full
	retention = "retention" // the stream removed it unread
)

// stats are a watch's counters. They outlive a reload. Their maps never change,
// so counting takes no lock.
type stats struct {
	messages atomic.Uint64
	_        [64]byte // the source counts messages and the lanes the rest: keep them off one cache line

	samples, estimates atomic.Uint64
	drops              map[string]*faults        // by reason
	alerts             map[string]*atomic.Uint64 // by rule
	losses             store.Losses
	refusals           refusals
	unpublished        faults
	panics             faults
	unexported         faults

	checkpoints, checkpointBytes atomic.Uint64
	checkpointTime               atomic.Int64 // nanoseconds spent
	lastCheckpoint               atomic.Int64 // Unix nanoseconds
	checkpointFailures           faults
}

func newStats() *stats {
	s := &stats{drops: map[string]*faults{overload: {}}, alerts: map[string]*atomic.Uint64{}}
	for _, reason := range stream.Reasons() {
		s.drops[string(reason)] = &faults{}
	}
	for _, reason := range engine.Reasons() {
		s.drops[string(reason)] = &faults{}
	}
	for _, rule := range alerts.Kinds() {
		s.alerts[rule] = &atomic.Uint64{}
	}
	return s
}

// drop counts, and reports whether an example is due in the log.
func (s *stats) drop(reason string, n uint64) bool { return s.drops[reason].add(n) }

func (s *stats) checkpointed(size int, took time.Duration) {
	s.checkpointBytes.Add(uint64(size))
	s.checkpointTime.Add(int64(took))
	s.lastCheckpoint.Store(time.Now().UnixNano())
	s.checkpoints.Add(1)
}

// faults counts something that also deserves a log line, but not every time.
type faults struct {
	atomic.Uint64
	logged atomic.Int64 // Unix seconds
}

// add counts, and reports true at most once a minute.
func (f *faults) add(n uint64) bool {
	f.Add(n)
	now, last := time.Now().Unix(), f.logged.Load()
	return (now-last >= 60 || now < last) && f.logged.CompareAndSwap(last, now)
}

// health is how a watch's intake is doing. Counters run from the daemon's start.
type health struct {
	messages, samples, estimates uint64
	drops                        map[string]uint64 // by reason, zeros included
	lag                          uint64            // messages waiting
	series, partitions           int               // in this process
	ready                        bool
}

func (w *watch) health() health {
	partitions := w.activePartitions()
	h := health{series: w.series.Len(), partitions: len(partitions), ready: w.stalled() == nil}
	for _, p := range partitions {
		h.lag += p.source.lag()
	}
	s := w.stats
	h.messages, h.samples, h.estimates = s.messages.Load(), s.samples.Load(), s.estimates.Load()
	h.drops = map[string]uint64{retention: s.losses.Removed.Load()}
	for reason, count := range s.drops {
		h.drops[reason] = count.Load()
	}
	return h
}
