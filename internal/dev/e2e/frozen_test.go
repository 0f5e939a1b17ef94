//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestAFrozenClockWarnsAndGoesStale(t *testing.T) {
	t.Parallel()
	d := NewDaemon(t, "[[watch]]\nname = \"w\"\nsubject = \"ticks.>\"\npreset = \"returns\"\ntime = \"t\"\n[[watch.alert]]\nrule = \"stale\"\nafter = \"2s\"\n").Start()
	conn := Connect(t, d.NATS)
	live := Record(t, conn)
	tick := func(series string, at int64, price any) {
		Publish(t, conn, Tick{"ticks." + series, fmt.Sprintf(`{"t":%d,"value":%v}`, at, price)})
	}
	for i, price := range Prices(400) {
		tick("froze", minute(i).Unix(), price)
	}
	price := 100.0
	d.Until("both series go stale", func() bool {
		for range 20 {
			price *= 0.9999
			tick("froze", minute(399).Unix(), price)
			tick("zero", 0, price)
		}
		return strings.Count(fmt.Sprint(live.Of("alert")), "its time has been frozen") >= 2
	})
	for _, series := range []string{"froze", "zero"} {
		warned := false
		for _, m := range live.Of("estimate") {
			warned = warned || m.Series == series && strings.Contains(fmt.Sprint(m), `"code":"clock"`)
		}
		if status, page := d.Get("/api/v1/estimates/w/" + series); !warned || !strings.Contains(page, "their time is frozen") {
			t.Errorf("%s: warned is %v, and its page is %d %.300s", series, warned, status, page)
		}
	}
	if status, _ := d.Get("/metrics"); status != http.StatusOK {
		t.Errorf("/metrics gives %d", status)
	}
}
