package daemon

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

func TestWarningIsExportedAndLoggedOnce(t *testing.T) {
	t.Parallel()
	ticks := make([]e2e.Tick, 900)
	for i := range ticks {
		value := 20 + float64(i*i%97)/100
		if faulty := i/300 != 1; faulty && i%10 == 0 {
			value = -127
		}
		ticks[i] = e2e.Tick{Subject: "ticks.s0", Data: fmt.Sprintf(`{"time":%d,"value":%g}`, 1700000000+i, value)}
	}
	d := newSite(t).start(cheap + strings.Replace(cheap, `"w"`, `"told"`+"\nignore = [-127]", 1))
	for part, stands := range []float64{1, 0, 1} {
		d.publish(ticks[300*part : 300*(part+1)]...)
		d.waitMetric(stands, "warning", `code="sentinel"`, `series="s0"`)
	}
	d.waitMetric(60, "dropped_total", `reason="ignored"`, `watch="told"`)
	if n := strings.Count(d.log.String(), "code=sentinel"); n != 1 {
		t.Errorf("the warning was logged %d times", n)
	}
	e2e.Eventually(t, "the dashboard has the warning", func() bool {
		_, list := e2e.Get(d.http + "/api/v1/series")
		return strings.Count(list, `"code":"sentinel"`) == 1
	})
}
