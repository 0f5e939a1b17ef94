// Package wait sleeps for as long as a context allows.
package wait

import (
	"context"
	"time"
)

// For waits for a duration or the end of ctx, and reports whether ctx is still alive.
func For(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return ctx.Err() == nil
}
