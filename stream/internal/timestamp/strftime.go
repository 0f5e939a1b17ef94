package timestamp

import (
	"fmt"
	"strings"
	"time"
)

const directives = "YymdejHIMSfpbBaAzZ%"

func checkStrftime(pattern string) error {
	for i := 0; i < len(pattern); i++ {
		if pattern[i] != '%' {
			continue
		}
		if i++; i == len(pattern) || strings.IndexByte(directives, pattern[i]) < 0 {
			return fmt.Errorf("the time format %q has an unknown directive: after %%, use one of %s", pattern, directives)
		}
	}
	return nil
}

// scanStrftime reads text by a checked pattern. Seconds may have a fraction
// even if the pattern has no %f.
func (c *civil) scanStrftime(text []byte, pattern string) error {
	s := scanner{text}
	c.year, c.month, c.day = 1970, 1, 1
	yearDay := -1
	for i := 0; i < len(pattern); i++ {
		ok := true
		switch {
		case pattern[i] == ' ':
			s.skip(" ")
		case pattern[i] != '%':
			ok = s.accept(pattern[i : i+1])
		case pattern[i+1] == 'j':
			i++
			yearDay, _ = s.number(3)
		default:
			i++
			ok = c.scanDirective(&s, pattern[i])
			if pattern[i] == 'S' && !strings.Contains(pattern, "%f") && isDigit(s.peek(1)) && s.accept(".") {
				c.nanos = s.fraction()
			}
		}
		if !ok {
			return ErrSyntax
		}
	}
	if yearDay >= 0 {
		date := time.Date(c.year, 1, yearDay, 0, 0, 0, 0, time.UTC)
		if date.Year() != c.year {
			return ErrSyntax
		}
		c.month, c.day = int(date.Month()), date.Day()
	}
	if !s.done() {
		return ErrSyntax
	}
	return nil
}

func (c *civil) scanDirective(s *scanner, directive byte) bool {
	before := len(s.rest)
	switch directive {
	case 'Y':
		year, digits := s.number(4)
		c.year = year
		return digits == 4
	case 'y':
		return c.setYear(s.number(2)) == nil
	case 'm':
		c.month, _ = s.number(2)
	case 'd', 'e':
		c.day, _ = s.number(2)
	case 'H', 'I':
		c.hour, _ = s.number(2)
	case 'M':
		c.minute, _ = s.number(2)
	case 'S':
		c.second, _ = s.number(2)
	case 'f':
		c.nanos = s.fraction()
	case 'b', 'B':
		c.month = s.month()
	case 'a', 'A':
		s.weekday()
	case 'p':
		return c.scanMeridiem(s) && len(s.rest) < before
	case 'z', 'Z':
		return c.scanZone(s)
	case '%':
		s.accept("%")
	}
	return len(s.rest) < before
}
