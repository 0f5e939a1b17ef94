package transform

import (
	"math"

	"github.com/ouwatch/ouwatch/internal/maths/portable"
)

func logReturnSpec() Spec {
	return Spec{
		Name: "log_return", Usage: "log_return", Help: "ln(price / previous price): log,diff with less rounding error",
		Parse: withoutArguments(Link{
			Traits:     Traits{Positive: true, Logarithmic: true, Differenced: true},
			Successive: true,
			Text:       "log_return",
			New:        func() Step { return new(logReturn) },
		}),
	}
}

// Between these, a ratio of prices has neither overflowed nor lost digits.
const minRatio, maxRatio = 1e-300, 1e300

type logReturn struct {
	Previous float64 `cbor:"Previous"` // 0 before the first price
}

func (r *logReturn) Restart() { r.Previous = 0 }

func (r *logReturn) Next(_ int64, price float64) (float64, Outcome) {
	if price <= 0 {
		return price, NotPositive
	}
	previous := r.Previous
	r.Previous = price
	if previous == 0 {
		return 0, Filling
	}
	if ratio := price / previous; ratio > minRatio && ratio < maxRatio {
		return portable.Log(ratio), Ready
	}
	return math.Log(price) - math.Log(previous), Ready
}
