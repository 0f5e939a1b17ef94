package store

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestTroubleIsAFailureThatLasts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var trouble Trouble
		first, latest := errors.New("first"), errors.New("latest")
		for i, step := range []struct{ noted, want error }{{first, nil}, {latest, latest}, {nil, nil}, {first, nil}} {
			trouble.Note(step.noted)
			time.Sleep(troubleGrace / 2)
			if got := trouble.Err(); !errors.Is(got, step.want) {
				t.Errorf("step %d: got %v, want %v", i, got, step.want)
			}
		}
	})
}
