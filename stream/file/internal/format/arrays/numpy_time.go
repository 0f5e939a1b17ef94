package arrays

import (
	"cmp"
	"encoding/binary"
	"math"
	"strconv"
	"time"
)

// A year and a month of timedelta64 are the Gregorian calendar's averages.
const (
	day          = 24 * time.Hour
	averageMonth = day / 4800 * 146097
)

var numpyUnits = map[string]time.Duration{
	"Y": 12 * averageMonth, "M": averageMonth, "W": 7 * day, "D": day, "h": time.Hour, "m": time.Minute,
	"s": time.Second, "ms": time.Millisecond, "us": time.Microsecond, "ns": time.Nanosecond,
}

// timeElement returns the element of datetime64 or timedelta64, in a unit such
// as "ms" with a multiple such as "10" or "".
func timeElement(isDuration bool, multiple, unitName string, order binary.ByteOrder) (e element, ok bool) {
	unit, ok := numpyUnits[unitName]
	factor, _ := strconv.ParseInt(cmp.Or(multiple, "1"), 10, 64)
	if e.size = 8; isDuration {
		e.durations = []int{0}
	}
	e.append = func(dst, data []byte) []byte {
		const notATime = math.MinInt64
		count := int64(order.Uint64(data))
		switch dst = append(dst, ','); {
		case count == notATime:
			return dst
		case isDuration:
			return appendSeconds(dst, count*factor, unit)
		case unit >= averageMonth:
			months := count * factor * int64(unit/averageMonth)
			return time.Unix(0, 0).UTC().AddDate(0, int(months), 0).AppendFormat(dst, localTime)
		}
		return sinceEpoch(count*factor, unit).AppendFormat(dst, localTime)
	}
	return e, ok
}
