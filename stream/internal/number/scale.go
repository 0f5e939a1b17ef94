package number

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
)

// Scale turns what a source sends into a value. It comes from [NewScale].
type Scale struct {
	gain         float64
	span, lowest float64 // of the counts' range; the span is 0 if they are taken as they are
}

var countType = regexp.MustCompile(`^(u?)int([89]|[12]\d|3[0-2])$`)

// NewScale takes a gain, where 0 means 1, and the counts' true type, such as "int16", or "".
func NewScale(gain float64, counts string) (Scale, error) {
	s := Scale{gain: cmp.Or(gain, 1)}
	if counts == "" {
		return s, nil
	}
	match := countType.FindStringSubmatch(counts)
	if match == nil {
		return s, fmt.Errorf("%q is unknown: give int or uint and the bits, from 8 to 32, such as int16", counts)
	}
	bits, _ := strconv.Atoi(match[2])
	if s.span = math.Ldexp(1, bits); match[1] == "" {
		s.lowest = -s.span / 2
	}
	return s, nil
}

// Changes reports whether Apply can change a value.
func (s Scale) Changes() bool { return s.gain != 1 || s.span > 0 }

// Apply wraps a count round into its type's range, and multiplies it by the gain.
func (s Scale) Apply(count float64) float64 {
	if s.span > 0 {
		count -= s.span * math.Floor((count-s.lowest)/s.span)
	}
	return count * s.gain
}
