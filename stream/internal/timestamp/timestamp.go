// Package timestamp reads times as feeds and files write them, to the
// nanosecond and without allocating.
package timestamp

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ouwatch/ouwatch/stream/internal/number"
)

// The ways in which a time is unreadable. Each text follows the words "the time".
var (
	ErrSyntax    = errors.New("is not in a known form")
	ErrRange     = errors.New("is outside the years 1678 to 2261")
	ErrAmbiguous = errors.New("could have the day or the month first")
	ErrShortYear = errors.New("has a two-digit year, so its order is unclear")
	ErrZone      = errors.New("has a zone whose abbreviation is unknown or has several meanings")

	ErrDateOrCount = errors.New("could be a date or a count of seconds")
)

// Order is a set of the orders that a numeric date can have, if it does not
// start with a four-digit year.
type Order uint8

// The orders.
const (
	DayFirst Order = 1 << iota
	MonthFirst
	YearFirst
	AnyOrder = DayFirst | MonthFirst | YearFirst
)

// Parser reads the times of one feed or file. It is not safe for concurrent use.
type Parser struct {
	Unit  Unit  // of numbers
	Order Order // a date is read if, of these, all that fit it agree
	// FractionDigits, if it is not 0, is the length that fractions of a second
	// would have with their leading zeros: with 3, ".2" is 2 ms.
	FractionDigits int

	location *time.Location // of times that have no zone
	strftime string
	layout   string // in the notation of package time
	last     int64  // the previous result, which settles a repeated hour
	padded   [64]byte
}

// NewParser returns a Parser. An empty zone is UTC, and an empty format takes
// every form that cannot be mistaken.
func NewParser(zone, format string) (*Parser, error) {
	location, err := LoadZone(zone)
	if err != nil {
		return nil, err
	}
	p := &Parser{location: location, Order: AnyOrder}
	return p, p.setFormat(format)
}

func (p *Parser) setFormat(format string) error {
	units := map[string]Unit{
		"unix": Seconds, "unix_s": Seconds, "s": Seconds, "unix_ms": Millis, "ms": Millis,
		"unix_us": Micros, "us": Micros, "unix_ns": Nanos, "ns": Nanos, "excel": SheetDays, "matlab": Datenums,
	}
	orders := map[string]Order{"dmy": DayFirst, "mdy": MonthFirst, "ymd": YearFirst}
	switch name := strings.ToLower(format); {
	case name == "" || name == "auto" || name == "rfc3339" || name == "iso8601":
	case unpaddedFormats[name] != 0:
		p.FractionDigits = unpaddedFormats[name]
	case units[name] != BySize:
		p.Unit = units[name]
	case orders[name] != 0:
		p.Order = orders[name]
	case strings.Contains(format, "%"):
		p.strftime = strings.NewReplacer("%%", "%%", "%F", "%Y-%m-%d", "%T", "%H:%M:%S", "%-", "%", "%:z", "%z").Replace(format)
		return checkStrftime(p.strftime)
	case strings.Contains(format, "06") || strings.Contains(format, "15:04"):
		p.layout = format
	default:
		return fmt.Errorf("the time format %q is unknown: use unix, unix_ms, unix_us, unix_ns, excel, matlab, "+
			"dmy, mdy, ymd, unpadded_ms, unpadded_us, unpadded_ns, or a pattern such as \"%%d/%%m/%%Y %%H:%%M:%%S\"", format)
	}
	return nil
}

// HasPattern reports whether the format spells out every part of a time.
func (p *Parser) HasPattern() bool { return p.strftime != "" || p.layout != "" }

// Parse returns the Unix nanoseconds of a time in text. Digits that spell a
// date, such as 20240131, are that date unless the Parser has a Unit.
func (p *Parser) Parse(text []byte) (int64, error) { return p.parse(text, true) }

// ParseNumber is Parse for what is known to be a number, and so is no date.
func (p *Parser) ParseNumber(text []byte) (int64, error) { return p.parse(text, false) }

// ParseBare is Parse for a number that comes alone, with no column around it to
// tell a date from a count. Digits that spell a date are a count if they carry
// on from the last time, as a counter's now and then do. Otherwise they are the
// date if they have a time of day too, and are refused if not.
func (p *Parser) ParseBare(text []byte) (int64, error) {
	if p.Unit != BySize || p.HasPattern() || !IsDigitDate(text) {
		return p.ParseNumber(text)
	}
	last := p.last
	if nanos, err := p.ParseNumber(text); err == nil && max(nanos-last, last-nanos) < nanos/10 {
		return nanos, nil
	}
	if p.last = last; len(text) == len("20060102") {
		return 0, ErrDateOrCount
	}
	return p.Parse(text)
}

func (p *Parser) parse(text []byte, digitDates bool) (nanos int64, err error) {
	if text = bytes.TrimSpace(text); p.FractionDigits > 0 {
		text = padFraction(p.padded[:0], text, p.FractionDigits)
	}
	var c civil
	switch {
	case p.layout != "":
		nanos, err = p.parseLayout(text)
	case p.strftime != "":
		if err = c.scanStrftime(text, p.strftime); err == nil {
			nanos, err = p.resolve(&c)
		}
	case c.scanRFC3339(text):
		nanos, err = p.resolve(&c)
	default:
		d, numeric := number.Split(text)
		if numeric && (p.Unit != BySize || !digitDates || !IsDigitDate(text)) {
			nanos, err = p.count(d)
		} else if err = c.scan(text, p.Order); err == nil {
			nanos, err = p.resolve(&c)
		}
	}
	if err != nil {
		return 0, err
	}
	p.last = nanos
	return nanos, nil
}

func (p *Parser) parseLayout(text []byte) (int64, error) {
	// No real zone is one second off UTC, so the result shows whether the text had its own.
	t, err := time.ParseInLocation(p.layout, string(text), time.FixedZone("", 1))
	if err != nil {
		return 0, ErrSyntax
	}
	c := civil{year: t.Year(), month: int(t.Month()), day: t.Day(),
		hour: t.Hour(), minute: t.Minute(), second: t.Second(), nanos: t.Nanosecond()}
	if c.year == 0 {
		c.year = 1970
	}
	if name, offset := t.Zone(); offset == 0 && name != "" {
		c.zone = []byte(name) // package time makes up an offset of 0 for names that it lacks
	} else if offset != 1 {
		c.offset, c.hasOffset = offset, true
	}
	return p.resolve(&c)
}

// Form says which parts of a time a text has.
type Form uint8

// The forms.
const (
	Date Form = 1 << iota
	Clock
)

// FormOf returns the parts that text has, if in some order it is a date or a
// time of day, and otherwise 0. Numbers have no form.
func FormOf(text []byte) Form {
	if number.IsDecimal(text) {
		return 0
	}
	for _, order := range []Order{DayFirst, MonthFirst, YearFirst} {
		var c civil
		if c.scan(text, order) == nil && c.valid() {
			return c.form
		}
	}
	return 0
}

// OrdersOf returns the orders that fit a date: DayFirst for 31/01/2024. It is 0
// if text is no date, or needs no order.
func OrdersOf(text []byte) Order {
	var c civil
	_ = c.scan(text, AnyOrder) // the ambiguous dates matter most
	return c.fits
}

// IsDigitDate reports whether text is a date of the years 1800 to 2199 written
// as YYYYMMDD, YYYYMMDDhhmm or YYYYMMDDhhmmss.
func IsDigitDate(text []byte) bool {
	if len(text) != 8 && len(text) != 12 && len(text) != 14 {
		return false
	}
	var c civil
	return digitRun(text) == len(text) && c.scan(text, AnyOrder) == nil && c.valid() && c.year >= 1800 && c.year < 2200
}

// Advice says how to make a time readable, given the names of the two settings.
func Advice(err error, zoneSetting, formatSetting string) string {
	switch {
	case errors.Is(err, ErrAmbiguous):
		return "set " + formatSetting + " to dmy or mdy"
	case errors.Is(err, ErrShortYear):
		return "set " + formatSetting + " to dmy, mdy or ymd"
	case errors.Is(err, ErrDateOrCount):
		return "set " + formatSetting + " to %Y%m%d or unix"
	case errors.Is(err, ErrZone):
		return "set " + zoneSetting + " to a zone that uses it"
	}
	return "see " + formatSetting
}
