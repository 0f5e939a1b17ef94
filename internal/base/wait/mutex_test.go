package wait

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestLockWhenWaitsForItsConditionOrItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m Mutex
		count, started := 0, time.Now()
		go func() {
			for For(t.Context(), time.Second) {
				m.Lock()
				count++
				m.UnlockChanged()
			}
		}()
		if !m.LockWhen(t.Context(), func() bool { return count == 3 }) || m.TryLock() || time.Since(started) != 3*time.Second {
			t.Fatalf("it returned after %v, or without the lock", time.Since(started))
		}
		m.Unlock()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second/2)
		defer cancel()
		if m.LockWhen(ctx, func() bool { return false }) || !m.TryLock() {
			t.Fatal("it has the lock, though its context ended")
		}
		m.Unlock()
	})
}
