package book

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/internal/market"
	"github.com/ouwatch/ouwatch/internal/model"
	"github.com/ouwatch/ouwatch/rolling"
)

const (
	// A loss of over tailSizes times the recent size of the gains is among the worst: about
	// 1 bar in 50. The shares remember tailMemory of those, and the size gainMemory bars.
	tailSizes, tailMemory, gainMemory = 2.8, 200, 50
	// A position is unpriced after silentBars without a new price, or silentGaps times its
	// usual wait for one if that is more.
	silentBars, silentGaps = 10, 10
	// namesShown keeps a warning to a line.
	namesShown = 8
)

// holding is what is known of one position.
type holding struct {
	Size   float64 `cbor:"Size"`   // of its return in a bar
	Moves  float64 `cbor:"Moves"`  // behind that
	Silent float64 `cbor:"Silent"` // the book's bars since its price last changed
	Gap    float64 `cbor:"Gap"`    // their usual number
	Tail   float64 `cbor:"Tail"`   // its part of the book's worst losses
	Gain   float64 `cbor:"Gain"`   // since the book's last bar
}

// desk is the [derived.Combiner] of a book. Its members are its legs, in their order.
type desk struct {
	panel
	Holdings []holding `cbor:"Holdings"`
	Size     float64   `cbor:"Size"` // of the recent gains
	Bars     float64   `cbor:"Bars"`

	book   market.Book
	quotes []quote
	past   []derived.History // what is left of a backfill
}

func newDesk(w *derived.Watch, legs []string, values map[string]float64) *desk {
	d := &desk{panel: panel{watch: w}, Holdings: make([]holding, len(legs))}
	for _, name := range legs {
		d.place(name)
		d.book.Positions = append(d.book.Positions, market.Position{Name: name, Value: values[name]})
	}
	return d
}

func (d *desk) Resume() error {
	if d.resume(); len(d.Members) != len(d.book.Positions) || len(d.Holdings) != len(d.Members) {
		return errors.New("the positions of the book are damaged")
	}
	return nil
}

// Take implements [derived.Panel]. The gain of a late bar counts in the book's next.
func (d *desk) Take(leg string, r rolling.Reading) {
	if q, isLate := d.take(d.place(leg), r); isLate {
		d.mark(q)
	}
}

// Backfill implements [derived.Backfiller].
func (d *desk) Backfill(legs []derived.History) {
	d.past = legs
	for i, h := range legs {
		if n := len(h.Times); n > 0 {
			m := &d.Members[i]
			m.Last = rolling.Reading{Time: d.watch.BarEnd(h.Times[n-1]), Value: h.Price}
			m.Latest, d.Closed = m.Last.Time, max(d.Closed, m.Last.Time)
		}
	}
	d.recount()
}

func (d *desk) Next(final bool) (r rolling.Reading, ok bool) {
	for {
		if d.quotes, ok = d.nextPast(d.quotes[:0]); !ok {
			d.quotes, ok = d.next(d.quotes, final)
		}
		if !ok {
			return r, false
		}
		for _, q := range d.quotes {
			d.mark(q)
		}
		if slices.ContainsFunc(d.quotes, func(q quote) bool { return !q.first }) {
			return rolling.Reading{Time: d.quotes[0].Time, Value: d.closeBar()}, true
		}
	}
}

// nextPast returns the earliest bar that is left of a backfill.
func (d *desk) nextPast(dst []quote) (quotes []quote, ok bool) {
	end := int64(math.MaxInt64)
	for _, h := range d.past {
		if len(h.Times) > 0 {
			end = min(end, d.watch.BarEnd(h.Times[0]))
		}
	}
	for i := range d.past {
		if h := &d.past[i]; len(h.Times) > 0 && d.watch.BarEnd(h.Times[0]) == end {
			dst = append(dst, quote{member: i, Reading: rolling.Reading{Time: end}, change: h.Returns[0]})
			h.Times, h.Returns = h.Times[1:], h.Returns[1:]
		}
	}
	if len(dst) == 0 {
		d.past = nil
	}
	return dst, len(dst) > 0
}

// mark adds a position's gain from a quote.
func (d *desk) mark(q quote) {
	h := &d.Holdings[q.member]
	if q.first {
		h.Silent = 0
	}
	if q.change == 0 {
		return
	}
	h.Gain += d.book.Positions[q.member].Value * math.Expm1(q.change)
	size := math.Abs(q.change) / math.Sqrt(max(h.Silent, 1))
	if h.Moves++; h.Moves > minBars {
		size = min(size, maxOwn*h.Size)
	}
	share := 1 / min(h.Moves, sizeMemory)
	h.Size, h.Gap, h.Silent = h.Size+(size-h.Size)*share, h.Gap+(min(h.Silent, h.patience())-h.Gap)*share, 0
}

func (h *holding) patience() float64 { return max(silentBars, silentGaps*h.Gap) }

// closeBar returns the book's gain, and shares it out if it is among the worst losses. The
// shares are Euler's allocation of the expected shortfall (Tasche, 2008).
func (d *desk) closeBar() (gain float64) {
	for i := range d.Holdings {
		gain += d.Holdings[i].Gain
	}
	worst := d.Size > 0 && gain < -tailSizes*d.Size
	for i := range d.Holdings {
		h := &d.Holdings[i]
		if worst { // one loss counts as at most twice the largest that a size learns from
			h.Tail = h.Tail*(1-1.0/tailMemory) - h.Gain/max(d.Size, -gain/(2*maxOwn))
		}
		h.Gain, h.Silent = 0, h.Silent+1
	}
	size := math.Abs(gain)
	if d.Bars++; d.Bars > minBars && d.Size > 0 {
		size = min(size, maxOwn*d.Size)
	}
	d.Size += (size - d.Size) / min(d.Bars, gainMemory)
	return min(max(gain, -math.MaxFloat64), math.MaxFloat64)
}

// unpriced reports whether a position has never had a price, or has gone silent.
func (d *desk) unpriced(i int) bool {
	return d.Members[i].Last.Value == 0 || d.Holdings[i].Silent > d.Holdings[i].patience()
}

// Origin implements [derived.Explainer]. An unpriced position counts as if it moved against the
// rest, by its last known size, or by the largest of the others' if it has none.
func (d *desk) Origin() any {
	var tail, wildest float64
	for _, h := range d.Holdings {
		tail, wildest = tail+h.Tail, max(wildest, h.Size)
	}
	d.book.Unpriced = 0
	for i, h := range d.Holdings {
		p := &d.book.Positions[i]
		if p.Share = h.Tail / tail; d.unpriced(i) {
			d.book.Unpriced += math.Abs(p.Value) * cmp.Or(h.Size, wildest)
		}
	}
	return &d.book
}

// Warn implements [derived.Warner].
func (d *desk) Warn(dst []model.Finding) []model.Finding {
	var names []string
	for i := range d.Members {
		if m := &d.Members[i]; m.Last.Value == 0 {
			names = append(names, m.name+" has had no price")
		} else if d.unpriced(i) {
			names = append(names, m.name+" has gone silent")
		}
	}
	if len(names) == 0 {
		return dst
	}
	if len(names) > namesShown {
		names = append(names[:namesShown], fmt.Sprintf("%d more have none that is fresh", len(names)-namesShown))
	}
	return append(dst, model.Finding{
		Code: "unpriced", Spoils: "some positions have no price",
		Message: strings.Join(names, ", ") + ": the book's gains lack them, and its risk has a cautious guess for them. Check their names and their feed",
	})
}
