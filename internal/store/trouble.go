package store

import (
	"sync"
	"time"
)

// troubleGrace lets a retry or two succeed before a failure counts as trouble.
const troubleGrace = 2 * time.Second

// Trouble is why some work that is being retried does not get done. Its zero
// value is none. It is safe for concurrent use.
type Trouble struct {
	mu    sync.Mutex
	err   error
	since time.Time
}

// Note records the outcome of an attempt. Success ends the trouble.
func (t *Trouble) Note(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.err == nil && err != nil {
		t.since = time.Now()
	}
	t.err = err
}

// Err returns the latest failure, if nothing has succeeded for some seconds.
func (t *Trouble) Err() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.since) < troubleGrace {
		return nil
	}
	return t.err
}
