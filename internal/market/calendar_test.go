package market

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/rolling"
)

const nyse = `date,symbol,open,close,split,dividend
mon-fri,,09:30,16:00,,
2019-11-28,,closed,,,
2019-11-29,,9:30,13:00,,
2019-11-26,AAPL,,,7:1,
2019-11-27,AAPL,,,,2
`

func at(text string) int64 {
	t, _ := time.Parse("2006-01-02 15:04", "2019-"+text)
	return t.UnixNano()
}

func TestReopeningFollowsTheLastBarOfASession(t *testing.T) {
	c, err := ParseCalendar(nyse, time.UTC)
	if err != nil {
		t.Fatal(err)
	}
	for bar, want := range map[string]int64{
		"11-25 15:55": 0, "11-25 16:00": at("11-26 09:30"), "11-27 16:00": at("11-29 09:30"), "11-29 13:00": at("12-02 09:30"),
	} {
		if got, known := c.For("AAPL").Reopening(at(bar), 5*time.Minute, true); got != want || !known {
			t.Errorf("after %s it reopens at %v", bar, time.Unix(0, got).UTC())
		}
	}
	if got, _ := c.For("X").Reopening(at("11-25 15:55"), 5*time.Minute, false); got != at("11-26 09:30") {
		t.Error("a bar that is stamped with its start is not the last")
	}
	if _, known := c.For("X").Reopening(at("11-25 18:00"), 5*time.Minute, true); known {
		t.Error("the calendar speaks of the evening")
	}
}

func TestFactorUndoesSplitsAndDividends(t *testing.T) {
	c, _ := ParseCalendar(nyse, time.UTC)
	before := rolling.Reading{Time: at("11-25 16:00"), Value: 700}
	for later, want := range map[string]float64{"11-25 23:59": 1, "11-26 00:00": 7, "11-27 09:30": 700.0 / 98} {
		if got := c.For("AAPL").Factor(before, at(later)); math.Abs(got-want) > 1e-12 {
			t.Errorf("up to %s: %v, want %v", later, got, want)
		}
	}
	if c.For("MSFT").Adjuster() != nil {
		t.Error("another symbol is adjusted")
	}
}

func TestBadCalendarsAreRefusedByLine(t *testing.T) {
	for text, want := range map[string]string{
		"day,open\n":                       "name the column date",
		"date,open\n11/29/2019,closed":     `line 2: date "11/29/2019" is not a date`,
		"date,open,close\nfri,9:30,4:00pm": `close "4:00pm" is not a time`,
		"date,split\n2019-11-26,7 for 1":   "is not a ratio",
		"date,split\nmon,2":                "is not a date",
	} {
		if _, err := ParseCalendar(text, time.UTC); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestOnlyARoundRatioOvernightMayBeASplit(t *testing.T) {
	for ratio, want := range map[float64]string{0.505: "2:1", 10.1: "1:10", 0.57: "0:0", 1.5: "0:0"} {
		if got, _ := PossibleSplit(math.Log(ratio), 17*time.Hour, 0.005); got.String() != want {
			t.Errorf("a ratio of %v gives %v, want %s", ratio, got, want)
		}
	}
	if _, possible := PossibleSplit(math.Log(0.5), time.Minute, 0.005); possible {
		t.Error("a split took a minute")
	}
}
