package wait

import (
	"context"
	"sync"
)

// Mutex is a lock whose users can wait for what it guards to change, as with a
// [sync.Cond], but only until a context ends. Its zero value is ready for use.
type Mutex struct {
	sync.Mutex
	changed chan struct{} // nil while nobody waits
}

// LockWhen takes the lock once a condition holds. If ctx ends first, it reports
// false without the lock. The condition is called with the lock held.
func (m *Mutex) LockWhen(ctx context.Context, holds func() bool) bool {
	for {
		m.Lock()
		if holds() {
			return true
		}
		if m.changed == nil {
			m.changed = make(chan struct{})
		}
		changed := m.changed
		m.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			return false
		}
	}
}

// UnlockChanged gives up the lock, and has those who wait look again.
func (m *Mutex) UnlockChanged() {
	if m.changed != nil {
		close(m.changed)
		m.changed = nil
	}
	m.Unlock()
}
