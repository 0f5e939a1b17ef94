package span

import (
	"testing"
	"time"
)

func TestParseTakesDays(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"500ms": 500 * time.Millisecond, " 2h ": 2 * time.Hour, "7d": 168 * time.Hour, "1d12h": 36 * time.Hour, "0.5d": 12 * time.Hour,
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("%q is %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "5", "d", "-1h", "-1d", "1d-1h", "1h2d", "1d2d", "200000d"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("%q is taken as %v", text, got)
		}
	}
}

func TestWordsKeepAUnitUpToTwiceTheNext(t *testing.T) {
	for d, want := range map[time.Duration]string{
		time.Millisecond: "1ms", time.Second: "1 second", 90 * time.Second: "90 seconds", time.Minute: "1 minute",
		90 * time.Minute: "90 minutes", time.Hour: "1 hour", 36 * time.Hour: "36 hours", 24 * time.Hour: "1 day", 71 * time.Hour: "3 days",
	} {
		if got := Words(d); got != want {
			t.Errorf("%v is %q, not %q", d, got, want)
		}
	}
}
