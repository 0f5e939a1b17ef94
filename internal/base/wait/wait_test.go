package wait

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestForEndsWithTheDurationOrTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		began := time.Now()
		if !For(ctx, -time.Second) || !For(ctx, time.Second) || time.Since(began) != time.Second {
			t.Errorf("a wait of a second took %v, or reported an end", time.Since(began))
		}
		if For(ctx, time.Hour) || time.Since(began) != time.Minute {
			t.Errorf("the context ended after a minute, and the wait after %v", time.Since(began))
		}
	})
}
