//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/ouwatch/ouwatch/internal/daemon/control"
)

const troubledWatches = `
[[watch]]
name = "prices"
preset = "returns"
subject = "prices"
key = "name"
time = "time"

[[watch]]
name = "pumps"
preset = "vibration"
subject = "accel.>"
time = "time"

[[watch]]
name = "probes"
subject = "ticks.>"

[[watch]]
name = "misread"
subject = "misread"
value = "price"
`

// publishShocks sends days of history with one shock, and then live bars with another.
func publishShocks(t *testing.T, conn *nats.Conn, name string) {
	const past, liveFrom, recent, end = 1500, 3000, 3400, 3450 // in minutes
	rng, logPrice := rand.New(rand.NewPCG(1, 1)), 0.0
	for minute := range end {
		logPrice += 1e-4*rng.NormFloat64() + map[int]float64{past: 0.01, recent: -0.02}[minute]
		msg := nats.NewMsg("prices")
		msg.Data = fmt.Appendf(nil, `{"name":%s,"time":%d,"value":%.6f}`, quoted(name), 1_700_000_000+60*minute, 100*math.Exp(logPrice))
		if minute < liveFrom {
			msg.Header = control.HistoryHeader()
		}
		Check(t, conn.PublishMsg(msg))
	}
}

// pumpSnapshots returns one a minute, of which the later ones each grow by a factor.
func pumpSnapshots(subject string, growth float64) (ticks []Tick) {
	const healthy, all = 80, 130
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range all {
		values := make([]float64, 512)
		for j := range values {
			values[j] = rng.NormFloat64() * math.Pow(growth, float64(max(i-healthy, 0)))
		}
		block, _ := json.Marshal(values)
		ticks = append(ticks, Tick{subject, fmt.Sprintf(`{"time":%d,"rate":5120,"value":%s}`, 1_700_000_000+60*i, block)})
	}
	return ticks
}

// linkIn waits for a request in which a pattern finds part of a JSON string, and returns that part.
func linkIn(t *testing.T, hook *Hook, pattern string) (link string) {
	t.Helper()
	Eventually(t, "a receiver has the link", func() bool {
		for _, m := range hook.Got() {
			if found := regexp.MustCompile(pattern).FindStringSubmatch(m.JSON); found != nil {
				Check(t, json.Unmarshal([]byte(`"`+found[1]+`"`), &link))
				return true
			}
		}
		return false
	})
	return link
}

func TestTroubleInABrowser(t *testing.T) {
	b := newBrowser(t)
	slack, alertmanager := NewHook(t).Start(), NewHook(t).Start()
	d := NewDaemon(t, "")
	d.Configure(troubledWatches + strings.Replace(slack.Table(), "webhook", "slack", 1) +
		strings.Replace(alertmanager.Table(), "webhook", "alertmanager", 1) + fmt.Sprintf("[http]\npublic_url = %q\n", d.HTTP+"/"))
	conn := Connect(t, d.Start().NATS)
	const price = markup + " a|b+c"
	publishShocks(t, conn, price)
	Publish(t, conn, slices.Concat(pumpSnapshots("accel.worn.x", 1.06), pumpSnapshots("accel.good.x", 1), withSentinels(Ticks(1, 400)))...)
	Publish(t, conn, Tick{"misread", `{"last":1.5}`})

	t.Log("the front page has the worst on top, and is green only for known health")
	b.open(d.HTTP)
	b.until(fmt.Sprintf(`$$(".list .series a").map(e => e.innerText).join() == %s`, quoted("worn.x,"+price+",s0,good.x")))
	b.untilText(".list tr:nth-child(1) .badge", "critical")
	b.untilText(".list tr:nth-child(3) .badge", "sentinel")
	b.until(`$$(".list .badge.good").length == 1 && $(".list tr:nth-child(4) .badge.good")`)
	b.untilText(".feed .badge", "historical")
	b.untilText("h2", "misread is dropping every message")
	b.untilText(".refusal pre", `{"last":1.5}`)
	b.untilText(".refusal pre", `value = "last"`)
	b.checkDrawing()
	b.click(".list tr:nth-child(3) a")
	b.untilText(".reason.warn", "9999")

	t.Log("receivers get a link to the alert's moment")
	link := linkIn(t, alertmanager, `"generatorURL":"([^"]*watch=prices[^"]*)"`)
	if inSlack := html.UnescapeString(linkIn(t, slack, `u003c(http[^|]*watch=prices[^|]*)\|`)); inSlack != link {
		t.Errorf("Slack has the link %s, and Alertmanager %s", inSlack, link)
	}
	b.open(link)
	b.untilText("h1", price)
	b.untilText(".headline", "fell 2")
	b.untilText("button", "Show all")
	b.untilDrawn("path.bounds", ".mark .fired", `[aria-label="The readings around the alert"] .line`)
	if _, csv := Get(b.eval(`$("a[download]").href`)); !strings.HasPrefix(csv, "time,value\n2023") {
		t.Errorf("the download is %.100q", csv)
	}
	b.until(`!$(".mark.historical") && !$(".relearn") && !$("#planted")`)
	b.checkDrawing()
	b.click(".card header button")
	b.until(`$(".mark.historical")`)

	t.Log("a machine learns again, once that is confirmed")
	b.open(d.HTTP + "/#watch=pumps&series=worn.x")
	b.untilText(".headline", "drift firing, critical")
	b.untilDrawn(`[aria-label="Waveform at the alert"] .line`, `[aria-label="Envelope spectrum when healthy"] .line`)
	b.click(".relearn button")
	b.untilText(".relearn", "cannot be undone")
	b.untilText(".choice", "worn.x")
	b.checkDrawing()
	if d.Metric("ouwatch_health", `series="worn.x"`, `health="critical"`) != 1 {
		t.Error("the baseline went before that was confirmed")
	}
	b.click(".relearn .confirm")
	b.untilText(".relearn", "Forgot the baseline of worn.x")
	b.until(`$(".title .badges").innerText == "learning" && !$(".headline") && $("path.usual")`) // the past keeps its baseline
	d.WaitMetric(1, "ouwatch_health", `series="worn.x"`, `health="learning"`)
	d.WaitMetric(1, "ouwatch_health", `series="good.x"`, `health="ok"`)
}
