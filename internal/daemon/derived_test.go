package daemon

import (
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
)

// The leg s1 is known from the checkpoint, though it is silent after the restart.
func TestOnlyAnUnknownLegIsReported(t *testing.T) {
	t.Parallel()
	const config = cheap + `pair_scale = "linear"` + "\n" + `pairs = [["s0", "s1"], ["s0", "S2"]]`
	s, ticks := newSite(t), e2e.Ticks(3, 51)
	d := s.start(config)
	d.publish(ticks[:150]...)
	d.stop()
	d = s.start(config)
	d.publish(ticks[150])
	d.waitLog(`derived=s0~S2 series=S2 seen="[s0 s1 s2]"`)
	if n := strings.Count(d.log.String(), "has not been seen"); n != 1 {
		t.Errorf("%d legs are reported", n)
	}
}
