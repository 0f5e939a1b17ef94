package timestamp

import (
	"errors"
	"testing"
	"time"
)

func TestBareNumbersThatSpellDates(t *testing.T) {
	p, err := NewParser("", "")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		text string
		want time.Time
		err  error
	}{
		{"20240131140500", time.Date(2024, 1, 31, 14, 5, 0, 0, time.UTC), nil},
		{"20240131", time.Unix(0, 0), ErrDateOrCount},
		{"20240201", time.Unix(0, 0), ErrDateOrCount},
		{"20240100", time.Unix(20240100, 0), nil}, // no date, and so a counter
		{"20240101", time.Unix(20240101, 0), nil},
	} {
		if got, err := p.ParseBare([]byte(c.text)); got != c.want.UnixNano() || !errors.Is(err, c.err) {
			t.Errorf("%s: %v, %v", c.text, time.Unix(0, got).UTC(), err)
		}
	}
}
