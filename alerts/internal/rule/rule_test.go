package rule

import (
	"strings"
	"testing"
	"time"
)

func TestOnsetIsAsFineAsThePace(t *testing.T) {
	at := time.Date(2026, 3, 2, 14, 32, 5, 0, time.UTC)
	for want, a := range map[string]Alert{
		"sample 76":               {ChangeSeq: 76},
		"9.250 s":                 {ChangeTime: time.UnixMilli(9250)},
		"2026-03-02 14:32:05 UTC": {ChangeTime: at, Time: at.Add(time.Second)},
		"2026-03-02 14:32 UTC":    {ChangeTime: at, Time: at.Add(time.Hour)},
	} {
		if got := Onset(a); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTableNamesTheKeyThatIsWrong(t *testing.T) {
	table := Table{Keys: map[string]any{"by": "x", "for": 1.5, "within": int64(6), "false_alarm_every": "soon", "after": "2h"}}
	_, by := table.Number("by", 0)
	_, count := table.Count("for", 1)
	_, within := table.Duration("within", 0)
	_, budget := table.Budget(2000)
	for key, err := range map[string]error{"by": by, "for": count, "within": within, "false_alarm_every": budget} {
		if err == nil || !strings.HasPrefix(err.Error(), key+" = ") {
			t.Errorf("%s: got %v", key, err)
		}
	}
	if d, err := table.Duration("after", 0); d != 2*time.Hour || err != nil {
		t.Errorf("after: got %v, %v", d, err)
	}
}
