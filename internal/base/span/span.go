// Package span reads and writes lengths of time as users do.
package span

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

// Parse is [time.ParseDuration] with days in front, as in 7d or 1d12h.
// It refuses negative durations.
func Parse(text string) (time.Duration, error) {
	text, total := strings.TrimSpace(text), 0.0
	if days, rest, ok := strings.Cut(text, "d"); ok {
		d, err := time.ParseDuration(days + "h")
		if err != nil || d < 0 || strings.Trim(days, "0123456789.") != "" {
			return 0, errNotADuration
		}
		if total, text = 24*float64(d), rest; rest == "" {
			text = "0s"
		}
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 || total+float64(d) >= math.MaxInt64 {
		return 0, errNotADuration
	}
	return time.Duration(total) + d, nil
}

var errNotADuration = errors.New(`it must be a duration with its unit, such as "500ms", "30s", "5m", "2h" or "7d"`)

// Count returns words such as "1 minute" and "3 minutes".
func Count(n int, unit string) string {
	if n == 1 {
		return "1 " + unit
	}
	return fmt.Sprintf("%d %ss", n, unit)
}

// Words returns a duration to the nearest whole unit, as in "15 minutes". A unit
// is used up to twice the next, so that 90 minutes are not "2 hours".
func Words(d time.Duration) string {
	const day = 24 * time.Hour
	whole := func(unit time.Duration) int { return int(d.Round(unit) / unit) }
	switch {
	case d >= 2*day || d == day:
		return Count(whole(day), "day")
	case d >= 2*time.Hour || d == time.Hour:
		return Count(whole(time.Hour), "hour")
	case d >= 2*time.Minute || d == time.Minute:
		return Count(whole(time.Minute), "minute")
	case d >= time.Second:
		return Count(whole(time.Second), "second")
	}
	return d.String()
}

// Short writes a duration as a config file would, without the units that are 0.
func Short(d time.Duration) string { return zeroUnits.ReplaceAllString(d.String(), "$1") }

var zeroUnits = regexp.MustCompile(`([hm])(0m)?0s$`)
