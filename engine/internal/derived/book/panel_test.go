package book

import (
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/engine/internal/derived"
	"github.com/ouwatch/ouwatch/rolling"
)

const minute = int64(time.Minute)

// started returns a panel whose members a, b and c have had the bar that ends at minute 1.
func started(t *testing.T) *panel {
	p := &panel{watch: &derived.Watch{BarEnd: func(at int64) int64 { return (at + minute - 1) / minute * minute }}}
	for _, name := range []string{"a", "b", "c"} {
		p.take(p.place(name), rolling.Reading{Time: minute, Value: 1})
	}
	if quotes, _ := p.next(nil, true); len(quotes) != 3 {
		t.Fatalf("the first bar has %v", quotes)
	}
	return p
}

func TestABarWaitsForAMemberOnlySoLong(t *testing.T) {
	p := started(t)
	for _, at := range []int64{2 * minute, 2*minute + int64(leastWait), 2*minute + int64(leastWait) + 1} {
		if _, closed := p.next(nil, false); closed {
			t.Fatalf("the bar closed before %v", time.Duration(at))
		}
		p.take(0, rolling.Reading{Time: at, Value: 2})
		p.take(1, rolling.Reading{Time: at, Value: 2})
	}
	if quotes, _ := p.next(nil, false); len(quotes) != 2 {
		t.Fatalf("the bar has %v", quotes)
	}
	if q, isLate := p.take(2, rolling.Reading{Time: 2 * minute, Value: 3}); !isLate || q.change <= 0 {
		t.Errorf("the late member got %+v", q)
	}
}

func TestOneStrayClockClosesNoBar(t *testing.T) {
	p := started(t)
	p.take(0, rolling.Reading{Time: 2 * minute, Value: 2})
	p.take(0, rolling.Reading{Time: 500 * minute, Value: 2})
	if quotes, closed := p.next(nil, false); closed {
		t.Errorf("a bar closed with %v", quotes)
	}
}

func TestAStrayPrintIsNoClose(t *testing.T) {
	if b := (bar{Prices: [3]float64{50, 101, 100}}); b.price() != 100 {
		t.Errorf("the bar closed at %g", b.price())
	}
}
