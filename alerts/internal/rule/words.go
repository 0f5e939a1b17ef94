package rule

import (
	"fmt"
	"math"
	"time"
)

// Figure gives x to three digits for a message, with thousands and millions written out.
func Figure(x float64) string {
	if size := math.Abs(x); size >= 999 && size < 1e9 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.3g", x)
}

// Onset says when a change began, as finely as the series' pace warrants.
func Onset(a Alert) string {
	const month = 31 * 24 * 3600
	switch since1970 := a.ChangeTime.Unix(); {
	case a.ChangeTime.IsZero():
		return fmt.Sprintf("sample %d", a.ChangeSeq)
	case since1970 >= 0 && since1970 < month: // seconds from the start of a recording
		return fmt.Sprintf("%.3f s", float64(a.ChangeTime.UnixNano())/1e9)
	case a.Time.Sub(a.ChangeTime) < 10*time.Minute:
		return a.ChangeTime.Format("2006-01-02 15:04:05 UTC")
	}
	return a.ChangeTime.Format("2006-01-02 15:04 UTC")
}
