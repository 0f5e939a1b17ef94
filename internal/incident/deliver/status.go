package deliver

import "time"

// outage is a run of failed requests.
type outage struct {
	cause       string // of the latest
	since, last time.Time
}

// note takes the outcome of a request. It needs the lock on posting.
func (t *target) note(f *failure) {
	before, now := t.outage.Load(), time.Now()
	switch {
	case f == nil:
		t.outage.Store(nil)
		if before != nil {
			t.log.Info("the receiver takes alerts again", "after", now.Sub(before.since).Round(time.Second))
		}
	case before == nil:
		t.outage.Store(&outage{f.cause, now, now})
	default:
		t.outage.Store(&outage{f.cause, before.since, now})
	}
}

// Status is how a receiver is doing.
type Status struct {
	Failure string    // why its latest request failed; empty if that is not so, or long ago
	Since   time.Time // of the failures
	Queued  int       // alerts that are waiting or being sent
	Oldest  time.Time // when the first of those was raised, or its group was over
}

// Status returns how the receiver is doing.
func (r *Receiver) Status() Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := Status{Queued: r.reported}
	if len(r.queue) > 0 {
		s.Oldest = r.queue[0].raisedAt.Add(r.Config().Group)
	}
	// With nothing left to send, no success will come to end a failure.
	if o := r.target.Load().outage.Load(); o != nil && (len(r.queue) > 0 || time.Since(o.last) < firingPeriods*r.schedule.Resend) {
		s.Failure, s.Since = o.cause, o.since
	}
	return s
}
