package screen

import (
	"fmt"
	"time"

	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/maths/clock"
	"github.com/ouwatch/ouwatch/rolling"
)

// Pace finds returns of two different lengths in one window, as when live minutes follow
// a history of days. Their mixture would pass for heavy tails.
type Pace struct {
	Change clock.Change `cbor:"Change"`
	Time   int64        `cbor:"Time"`
	Ratio  float64      `cbor:"Ratio"` // of the latest change
	Index  int64        `cbor:"Index"` // in the window, at which that was found
}

// Add takes the time of the sample that has just entered a window.
func (p *Pace) Add(at int64, now rolling.Range) {
	if now.To > 1 && at > p.Time {
		if ratio := p.Change.Add(float64(at) - float64(p.Time)); ratio > 0 {
			p.Ratio, p.Index = ratio, now.To
		}
	}
	p.Time = at
}

// Append appends the finding that stands for a window, if there is one.
func (p *Pace) Append(dst []Finding, now rolling.Range) []Finding {
	if p.Ratio == 0 || p.Index <= now.From {
		return dst
	}
	step := p.Change.Before
	return append(dst, Finding{
		Code: MixedPace, Spoils: "returns of different lengths are mixed", SparesForecasts: true,
		Message: fmt.Sprintf("the time between samples has changed from %s to %s, and the window holds both: give history at the live pace, or set a longer bar",
			span.Words(time.Duration(step/p.Ratio)), span.Words(time.Duration(step))),
	})
}
