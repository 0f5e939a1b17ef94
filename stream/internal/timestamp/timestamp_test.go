package timestamp

import (
	"errors"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/ouwatch/ouwatch/stream/internal/number"
)

func newParser(tb testing.TB, zone, format string) *Parser {
	tb.Helper()
	p, err := NewParser(zone, format)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func show(nanos int64) string { return time.Unix(0, nanos).UTC().Format(time.RFC3339Nano) }

var forms = map[string][]string{
	"2024-01-31T14:05:09Z": {
		"2024-01-31T14:05:09Z", "2024-01-31 14:05:09", " 2024-01-31t14:05:09z ", "2024-01-31T14:05:09+00:00",
		"2024-01-31T19:35:09+05:30", "2024-01-31 09:05:09 -0500", "2024-01-31 15:05:09+01", "2024-01-31 14:05:09 UTC",
		"2024-01-31 14:05:09 +0000 UTC", "2024-01-31T15:05:09+01:00[Europe/Paris]", "2024-01-31 09:05:09 EST",
		"2024/01/31 14:05:09", "2024.01.31 14:05:09", "2024-1-31 2:05:09 PM", "20240131 140509", "20240131T140509Z",
		"20240131140509", "20240131-14:05:09", "31/01/2024 14:05:09", "31.01.2024 14:05:09.000 GMT+0000", "1/31/2024, 2:05:09\u202fPM",
		"1/31/24 14:05:09", "Wed, 31 Jan 2024 14:05:09 GMT", "31-Jan-2024 14:05:09", "January 31st, 2024 2:05:09 pm",
		"Wed Jan 31 14:05:09 UTC 2024", "Wed Jan 31 2024 15:05:09 GMT+0100 (Central European Standard Time)",
		"31/Jan/2024:14:05:09 +0000", "2024年1月31日 14:05:09",
		"1706709909", "1706709909000", "1706709909000000", "1706709909000000000", "1.706709909e9", "1.706709909E+18", "1706709909.0",
	},
	"2024-01-31T14:05:09.123456789Z": {
		"2024-01-31T14:05:09.123456789Z", "2024-01-31 14:05:09,123456789", "2024-01-31T14:05:09.123456789012Z",
		"1706709909.123456789", "1706709909123.456789", "1706709909123456.789", "1706709909123456789", "1706709909.1234567885",
	},
	"2024-01-31T14:05:09.123Z": {"20240131 140509123", "2024-01-31 14:05:09:123"},
	"2024-01-31T14:05:00Z":     {"2024-01-31 14:05", "202401311405", "2024-01-31T14:05Z"},
	"2024-01-31T00:00:00Z":     {"2024-01-31", "20240131", "31 Jan 2024", "Jan 31, 2024", "31-Jan-24", "2024-01-31 12:00 AM", "2024-01-30 24:00:00", "2024-01-30T23:59:60Z"},
	"2024-04-01T00:00:00Z":     {"2024-04", "Apr 2024", "04/2024", "2024Q2", "2024-Q2", "2024M04"},
	"2024-02-02T00:00:00Z":     {"02/02/2024"},
	"1970-01-01T09:30:00.25Z":  {"09:30:00.25", "9:30:00.250", "34200.25"},
	"1970-01-01T00:12:34.5Z":   {"12:34.5"},
	"1969-12-31T23:59:59.5Z":   {"-0.5", "-5e-1"},
}

func TestForms(t *testing.T) {
	for want, texts := range forms {
		for _, text := range texts {
			if got, err := newParser(t, "", "").Parse([]byte(text)); err != nil || show(got) != want {
				t.Errorf("%q gives %s, %v; want %s", text, show(got), err, want)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, texts := range map[error][]string{
		ErrAmbiguous: {"01/02/2024", "1.2.2024 10:00", "12-11-2024"},
		ErrShortYear: {"31/01/24", "01/02/03"},
		ErrZone:      {"2024-01-31 14:05:09 IST", "2024-01-31 14:05:09 CST"},
		ErrRange:     {"1600-01-01", "9999-12-31T00:00:00Z", "1e30", "99999999999999999999"},
		ErrSyntax: {"", "soon", "null", "NaN", "2023-02-29", "2024-13-01", "2024-01-31T25:00:00Z", "2024-01-31T14:60:00Z",
			"13/13/2024", "2024-01-31 x", "2024-01-311", "Jan 31", "0x10", "2024-01-31 13:00 AM", "2024-01-31T14:05:09+25:00",
			"2024-01-31T14:", "1.2.3", "2024-01-31T14:05:09."},
	} {
		for _, text := range texts {
			if got, err := newParser(t, "", "").Parse([]byte(text)); !errors.Is(err, want) {
				t.Errorf("%q gives %s, %v; want %q", text, show(got), err, want)
			}
		}
	}
}

func TestSettings(t *testing.T) {
	for _, c := range []struct{ zone, format, text, want string }{
		{"America/New_York", "", "2024-07-01 09:30:00", "2024-07-01T13:30:00Z"},
		{"America/New_York", "", "2024-01-02", "2024-01-02T05:00:00Z"},
		{"America/New_York", "", "2024-07-01T09:30:00Z", "2024-07-01T09:30:00Z"},
		{"America/New_York", "", "2024-03-10 03:30:00", "2024-03-10T07:30:00Z"},
		{"America/New_York", "", "1706709909", "2024-01-31T14:05:09Z"},
		{"Asia/Kolkata", "", "2024-01-31 09:15:00 IST", "2024-01-31T03:45:00Z"},
		{"+05:30", "", "2024-01-31 09:15", "2024-01-31T03:45:00Z"},
		{"UTC-5", "", "2024-01-31 09:15", "2024-01-31T14:15:00Z"},
		{"", "dmy", "01/02/2024", "2024-02-01T00:00:00Z"},
		{"", "mdy", "01/02/24", "2024-01-02T00:00:00Z"},
		{"", "ymd", "01/02/03", "2001-02-03T00:00:00Z"},
		{"", "unix_ms", "1500", "1970-01-01T00:00:01.5Z"},
		{"", "unix", "20240131", "1970-08-23T06:15:31Z"},
		{"", "excel", "45322.5869097222", "2024-01-31T14:05:09Z"},
		{"", "%d/%m/%Y %H.%M", "01/02/2024 10.30", "2024-02-01T10:30:00Z"},
		{"", "%F %T", "2024-02-01 10:30:00.5", "2024-02-01T10:30:00.5Z"},
		{"", "%y%m%d %I%M%p %z", "240201 0130PM +0100", "2024-02-01T12:30:00Z"},
		{"", "%Y-%j", "2024-060", "2024-02-29T00:00:00Z"},
		{"", "%Y", "1871", "1871-01-01T00:00:00Z"},
		{"Europe/Paris", "02/01/2006 15:04", "01/02/2024 10:30", "2024-02-01T09:30:00Z"},
		{"Europe/Paris", time.RFC3339, "2024-02-01T10:30:00Z", "2024-02-01T10:30:00Z"},
		{"Europe/Paris", time.RFC3339, "2024-02-01T10:30:00+02:00", "2024-02-01T08:30:00Z"},
		{"", time.RFC1123, "Wed, 31 Jan 2024 09:05:09 EST", "2024-01-31T14:05:09Z"},
	} {
		if got, err := newParser(t, c.zone, c.format).Parse([]byte(c.text)); err != nil || show(got) != c.want {
			t.Errorf("%+v gives %s, %v", c, show(got), err)
		}
	}
	for _, c := range [][2]string{{"Mars/Olympus", ""}, {"", "DD/MM/YYYY"}, {"", "%Q"}, {"", "%Y%"}} {
		if _, err := NewParser(c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[0]+c[1]) {
			t.Errorf("%q gives %v", c, err)
		}
	}
}

// A log in local time runs straight through both changes of the clocks.
func TestDaylightSaving(t *testing.T) {
	for _, zone := range []string{"America/New_York", "Europe/Berlin", "Australia/Lord_Howe"} {
		p := newParser(t, zone, "")
		for at := time.Date(2023, 1, 1, 0, 0, 0, 0, time.UTC); at.Year() == 2023; at = at.Add(10 * time.Minute) {
			text := at.In(p.location).Format(time.DateTime)
			if got, err := p.Parse([]byte(text)); err != nil || got != at.UnixNano() {
				t.Fatalf("%s in %s gives %s, %v; want %v", text, zone, show(got), err, at)
			}
		}
	}
}

func TestRandomTimesComeBack(t *testing.T) {
	random, p := rand.New(rand.NewPCG(1, 2)), newParser(t, "", "")
	for range 20000 {
		want := random.Int64N(9e18) * int64(1-2*random.IntN(2))
		at := time.Unix(0, want).In(time.FixedZone("", (random.IntN(49)-24)*1800))
		texts := []string{at.Format(time.RFC3339Nano), show(want), at.Format("Jan 2, 2006 3:04:05.000000000 PM -0700")}
		if want > 1e16 {
			digits := strconv.FormatInt(want, 10)
			for _, places := range []int{0, 3, 6, 9} {
				texts = append(texts, digits[:len(digits)-places]+"."+digits[len(digits)-places:])
			}
		}
		for _, text := range texts {
			if got, err := p.Parse([]byte(text)); err != nil || got != want {
				t.Fatalf("%q gives %d, %v; want %d", text, got, err, want)
			}
		}
	}
}

// FuzzTime holds the parser to package time for RFC 3339, and to exact
// arithmetic for numbers.
func FuzzTime(f *testing.F) {
	for _, texts := range forms {
		for _, text := range texts {
			f.Add(text, "%d/%b/%Y %I:%M:%S.%f %p %z")
		}
	}
	zoned := newParser(f, "Europe/Berlin", "")
	f.Fuzz(func(t *testing.T, text, format string) {
		if p, err := NewParser("", format); err == nil {
			_, _ = p.Parse([]byte(text))
		}
		_, _ = zoned.Parse([]byte(text))
		FormOf([]byte(text))

		got, err := newParser(t, "", "").ParseNumber([]byte(text))
		if want, refused := time.Parse(time.RFC3339Nano, text); refused == nil && want.Year() > 1678 && want.Year() < 2261 {
			// Package time lets an offset reach 24:60, which RFC 3339 does not.
			lax := !strings.HasSuffix(text, "Z") && (text[len(text)-5:] >= "24" || strings.HasSuffix(text, "60"))
			if !lax && (err != nil || got != want.UnixNano()) {
				t.Fatalf("%q gives %s, %v; want %v", text, show(got), err, want)
			}
		}
		if d, ok := number.Split([]byte(text)); ok && err == nil && max(d.Exponent, -d.Exponent) < 1000 {
			exact, _ := new(big.Rat).SetString(text)
			for unit := UnitOf([]byte(text)); unit < Nanos; unit++ {
				exact.Mul(exact, big.NewRat(1000, 1))
			}
			if miss := exact.Sub(exact, big.NewRat(got, 1)); miss.Abs(miss).Cmp(big.NewRat(1, 2)) > 0 {
				t.Fatalf("%q gives %d, which is off by %v ns", text, got, miss)
			}
		}
	})
}
