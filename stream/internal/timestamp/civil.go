package timestamp

import "bytes"

// civil is a time as a calendar and a clock show it.
type civil struct {
	year, month, day     int
	hour, minute, second int
	nanos                int
	offset               int // seconds east of UTC
	hasOffset            bool
	zone                 []byte // an abbreviation
	form                 Form
	fits                 Order // the orders in which a numeric date exists
}

func (c *civil) valid() bool {
	if c.month < 1 || c.month > 12 || c.day < 1 {
		return false
	}
	if c.day > 28 && daysSinceEpoch(c.year, c.month, c.day) >= daysSinceEpoch(c.year, c.month+1, 1) {
		return false
	}
	// 24:00 ends a day, and a leap second runs into the next minute.
	midnight := c.hour == 24 && c.minute+c.second+c.nanos == 0
	return (c.hour < 24 || midnight) && c.minute < 60 && c.second <= 60
}

// scanRFC3339 is a short cut for the commonest forms, which scan reads alike:
// 2006-01-02T15:04:05, then perhaps a fraction and a Z. If it fails, c is unchanged.
func (c *civil) scanRFC3339(t []byte) bool {
	if len(t) < 19 || t[4] != '-' || t[7] != '-' || t[10] != 'T' && t[10] != ' ' || t[13] != ':' || t[16] != ':' {
		return false
	}
	var pairs [7]int
	for i, at := range [...]int{0, 2, 5, 8, 11, 14, 17} {
		if !isDigit(t[at]) || !isDigit(t[at+1]) {
			return false
		}
		pairs[i] = int(t[at]-'0')*10 + int(t[at+1]-'0')
	}
	s, nanos := scanner{t[19:]}, 0
	if s.peek(0) == '.' && isDigit(s.peek(1)) {
		s.rest = s.rest[1:]
		nanos = s.fraction()
	}
	utc := len(s.rest) == 1 && s.rest[0] == 'Z'
	if !utc && !s.done() {
		return false
	}
	c.year, c.month, c.day = pairs[0]*100+pairs[1], pairs[2], pairs[3]
	c.hour, c.minute, c.second, c.nanos, c.hasOffset = pairs[4], pairs[5], pairs[6], nanos, utc
	return true
}

// scan reads a date, a time of day or both, then perhaps a zone. A time of day
// alone falls on 1970-01-01.
func (c *civil) scan(text []byte, order Order) error {
	s := scanner{text}
	c.year, c.month, c.day = 1970, 1, 1
	if s.weekday() {
		s.skip("., ")
	}
	if !s.atClock() {
		if err := c.scanDate(&s, order); err != nil {
			return err
		}
		c.form = Date
		s.skip("Tt_,:@- ")
	}
	if isDigit(s.peek(0)) {
		if !c.scanClock(&s) {
			return ErrSyntax
		}
		c.form |= Clock
	}
	s.skip(" ")
	if !s.done() && !c.scanZone(&s) {
		return ErrSyntax
	}
	if s.skip(" "); c.year == yearComesLast {
		c.year, _ = s.number(4)
	}
	if !s.done() || c.year < 1000 {
		return ErrSyntax
	}
	return nil
}

// yearComesLast marks the form of date(1): Wed Jan 31 12:00:00 UTC 2024.
const yearComesLast = -1

func (c *civil) scanDate(s *scanner, order Order) error {
	if c.month = s.month(); c.month > 0 {
		return c.scanAfterMonth(s)
	}
	if run := digitRun(s.rest); run == 8 || run == 12 || run == 14 {
		c.year, _ = s.number(4)
		c.month, _ = s.number(2)
		c.day, _ = s.number(2)
		return nil
	}
	first, digits := s.number(4)
	if digits == 4 {
		c.year = first
		return c.scanAfterYear(s)
	}
	if digits == 0 || digits == 3 {
		return ErrSyntax
	}
	skipOrdinal(s)
	mark := s.peek(0)
	s.skip("-/. ")
	if c.month = s.month(); c.month > 0 {
		s.skip("-/., ")
		last, digits := s.number(4)
		if digits == 2 && order == YearFirst {
			first, last = last, first
		}
		c.day = first
		return c.setYear(last, digits)
	}
	second, digits := s.number(4)
	if digits == 4 && s.done() && mark != ' ' {
		c.year, c.month, c.day = second, first, 1
		return nil
	}
	if digits == 0 || digits > 2 || mark == ' ' || s.peek(0) != mark || !s.accept("-/.") {
		return ErrSyntax
	}
	s.skip(" ")
	third, digits := s.number(4)
	return c.arrange(first, second, third, digits, order)
}

// arrange assigns the three numbers of a date that does not start with a long year.
func (c *civil) arrange(first, second, third, digits int, order Order) error {
	var ambiguous bool
	for _, one := range [...]Order{DayFirst, MonthFirst, YearFirst} {
		date := civil{day: first, month: second}
		year := third
		switch one {
		case MonthFirst:
			date.day, date.month = second, first
		case YearFirst:
			date.day, year = third, first
		}
		if order&one == 0 || one == YearFirst && digits == 4 || date.setYear(year, digits) != nil || !date.valid() {
			continue
		}
		ambiguous = ambiguous || c.fits != 0 && (date.year != c.year || date.month != c.month || date.day != c.day)
		c.year, c.month, c.day, c.fits = date.year, date.month, date.day, c.fits|one
	}
	switch {
	case c.fits == 0:
		return ErrSyntax
	case ambiguous && c.fits&YearFirst != 0:
		return ErrShortYear
	case ambiguous:
		return ErrAmbiguous
	}
	return nil
}

// setYear puts two-digit years in 1969 to 2068, as POSIX does.
func (c *civil) setYear(year, digits int) error {
	switch {
	case digits == 4:
		c.year = year
	case digits != 2:
		return ErrSyntax
	case year >= 69:
		c.year = 1900 + year
	default:
		c.year = 2000 + year
	}
	return nil
}

// scanAfterYear reads the rest of 2024-01-31, 2024/Jan/31, 2024-01, 2024Q1 or 2024年1月31日.
func (c *civil) scanAfterYear(s *scanner) error {
	separated := s.accept("-/. ") || s.literal("年")
	s.skip(" ")
	if s.accept("Q") {
		quarter, _ := s.number(1)
		c.month = 3*quarter - 2
	} else if c.month = s.month(); c.month == 0 && (separated || s.accept("M")) {
		c.month, _ = s.number(2)
	}
	if (s.accept("-/. ") || s.literal("月")) && !s.done() {
		s.skip(" ")
		c.day, _ = s.number(2)
		_ = s.literal("日") || s.accept(".")
	} else if !s.done() {
		return ErrSyntax
	}
	if isDigit(s.peek(0)) {
		return ErrSyntax
	}
	return nil
}

// scanAfterMonth reads the rest of "Jan 31, 2024", "Jan 2024" or "Jan 31 12:00:00 2024".
func (c *civil) scanAfterMonth(s *scanner) error {
	s.skip("-/. ")
	first, digits := s.number(4)
	if digits == 4 {
		c.year = first
		return nil
	}
	c.day = first
	skipOrdinal(s)
	if s.skip("-/, "); s.atClock() {
		c.year = yearComesLast
		return nil
	}
	return c.setYear(s.number(4))
}

func skipOrdinal(s *scanner) {
	_ = s.literal("st") || s.literal("nd") || s.literal("rd") || s.literal("th")
}

// scanClock reads 9:30, 09:30:15.25, 093015 or 9:30 PM.
func (c *civil) scanClock(s *scanner) bool {
	run := digitRun(s.rest)
	compact := run == 4 || run == 6 || run == 9
	c.hour, _ = s.number(2)
	parts := 1
	for _, part := range [...]*int{&c.minute, &c.second} {
		if compact && !isDigit(s.peek(0)) || !compact && !s.accept(":") {
			break
		}
		var digits int
		if *part, digits = s.number(2); digits == 0 {
			return false
		}
		parts++
	}
	switch mark := s.peek(0); {
	case run == 9:
		c.nanos = s.fraction()
	case parts == 3 && (mark == '.' || mark == ',' || mark == ':' && digitRun(s.rest[1:]) >= 3) && isDigit(s.peek(1)):
		s.accept(".,:")
		c.nanos = s.fraction()
	case parts == 2 && c.form == 0 && mark == '.': // a stopwatch's 12:34.5
		s.accept(".")
		c.hour, c.minute, c.second, c.nanos = 0, c.hour, c.minute, s.fraction()
	}
	if isDigit(s.peek(0)) {
		return false
	}
	s.skip(" ")
	return c.scanMeridiem(s)
}

// scanMeridiem applies an AM or PM, if one comes next.
func (c *civil) scanMeridiem(s *scanner) bool {
	pm := bytes.EqualFold(s.word(), []byte("pm"))
	if !pm && !bytes.EqualFold(s.word(), []byte("am")) {
		return true
	}
	s.rest = s.rest[2:]
	if c.hour > 12 {
		return pm
	}
	if c.hour %= 12; pm {
		c.hour += 12
	}
	return true
}

// scanZone reads Z, CET, +01:00, +0100, GMT+1, "+0000 UTC" or "+01:00[Europe/Paris]".
func (c *civil) scanZone(s *scanner) bool {
	if word := s.word(); len(word) > 0 {
		c.zone, s.rest = word, s.rest[len(word):]
		if s.peek(0) != '+' && s.peek(0) != '-' {
			return len(word) == 1 && word[0]|0x20 == 'z' || len(word) >= 2 && len(word) <= 5 && (word[1] <= 'Z' || string(word) == "utc")
		}
		if string(word) != "GMT" && string(word) != "UTC" {
			return false
		}
	}
	west := s.peek(0) == '-'
	if !s.accept("+-") {
		return false
	}
	hours, digits := s.number(2)
	s.accept(":")
	minutes, minuteDigits := s.number(2)
	if c.offset, c.hasOffset = hours*3600+minutes*60, true; west {
		c.offset = -c.offset
	}
	// A name after the offset adds nothing.
	if s.skip(" "); s.accept("[(") {
		s.rest = s.rest[bytes.IndexAny(s.rest, "])")+1:]
	} else if word := s.word(); len(word) >= 3 {
		s.rest = s.rest[len(word):]
	}
	return digits > 0 && minuteDigits != 1 && hours < 24 && minutes < 60
}
