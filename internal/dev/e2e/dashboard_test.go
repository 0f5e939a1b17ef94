//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/internal/model/registry"
)

// markup is a series' name that must stay text.
const markup = `</script><img src=x id=planted>&amp;#?%2F"'`

func TestDashboardInABrowser(t *testing.T) {
	b := newBrowser(t)
	d := NewDaemon(t, `
[[watch]]
name = "w"
subject = "ticks.>"
time = "time"
window = 1000
models = ["stable", "ou"]

[[watch]]
name = "keyed"
subject = "keyed"
key = "name"
models = ["ou"]
`).Start()
	conn := Connect(t, d.NATS)
	b.open(d.HTTP)
	b.untilText("h2", "No data yet")
	example := b.eval(`$("pre").innerText`)
	b.checkDrawing()

	ticks := Ticks(2, 3000)
	Publish(t, conn, append(ticks[:100:100], Tick{"ticks.s0", "{"})...)
	b.untilText(".list", "warming up, 50 of 200")
	b.untilText(".intake", "1 malformed")
	Publish(t, conn, ticks[100:]...)
	b.untilText(".feed", "scale shift")
	b.until(`$$(".sparkline").length == 2`)
	b.checkDrawing()

	t.Log("a series' page: plots, marks, hovering and zooming")
	b.click(".list a")
	b.untilText("h1", "s0")
	b.untilText(".tile", "to 2023-11-14 23:03:19") // the last tick
	b.checkDrawing()
	b.untilDrawn(".trace", ".interval", ".mark .began", ".mark .fired", ".line.gaussian", ".line.theory0", ".stem")
	const alpha = `[aria-label^="alpha of the stable"]`
	b.mouse("mouseMoved", alpha, 0.999)
	b.untilText(".tooltip", "95% interval")
	b.until(`$(".tooltip dd").innerText == $(".tile strong").innerText`)
	b.mouse("mousePressed", alpha, 0.3)
	b.mouse("mouseReleased", alpha, 0.6)
	b.untilText("button", "Show all")

	t.Log("it outlasts a restart")
	d.Stop()
	b.untilText(".masthead", "reconnecting")
	d.Start()
	b.untilText(".masthead", "live")
	b.untilText("h1", "s0")
	b.checkDrawing()

	t.Log("the command that it offered works")
	runExample(t, example)
	b.click(".brand")
	b.until(`$$(".sparkline").length == 3`)

	t.Log("many series, and a name that looks like markup")
	var many []Tick
	for i := range 10_000 {
		many = append(many, Tick{"keyed", fmt.Sprintf(`{"name":"k%05d","value":1}`, i)})
	}
	for _, tick := range Ticks(1, 400) {
		many = append(many, Tick{"keyed", fmt.Sprintf(`{"name":%s,%s`, quoted(markup), tick.Data[1:])})
	}
	Publish(t, Connect(t, d.NATS), many...)
	b.untilText(".pager", "1 to 50 of 10,004")
	b.click("th.series button")
	b.until(`$("th.series").ariaSort == "ascending"`)
	b.click("th.series button")
	b.until(`$(".list a").innerText == "test"`)
	b.click("input")
	b.call("Input.insertText", `{"text":"PLANTED"}`, nil)
	b.until(`$$(".list a").length == 1 && $(".sparkline") && document.activeElement == $("input")`)
	b.click(".list a")
	b.untilText("h1", markup)
	b.untilText("h2", "Tails")
	b.until(`!$("#planted")`)
	b.checkDrawing()
}

func TestReportsInABrowser(t *testing.T) {
	b := newBrowser(t)
	dir, made := t.TempDir(), 0
	write := func(text string) string {
		path := filepath.Join(dir, "data.csv")
		Check(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	report := func(args ...string) {
		t.Helper()
		made++
		path := filepath.Join(dir, fmt.Sprint(made, ".html"))
		Run(t, append(args, "--report", path)...)
		b.open("file://" + path)
		b.until(fmt.Sprintf(`location.pathname.endsWith("/%d.html")`, made))
		b.checkDrawing()
		b.until(`performance.getEntriesByType("resource").length == 0`)
	}

	report("replay", testenv.Data(t, "market/spx_5m_2019-08_2020-11.csv"), "--preset", "returns", "--series", markup)
	b.untilText("h1", markup)
	b.untilText(".feed", "2020-0") // the crash
	b.until(`$$(".chart text").some(e => e.textContent == "Mar 2020") && $(".mark") && !$("#planted")`)
	b.untilDrawn("path.level", "path.bounds", "path.breach", `[aria-label$="time of day"] .line.estimate`)
	b.eval(`$$(".feed .moment").find(e => e.innerText.startsWith("2020-03")).click()`)
	b.untilText(".headline", "2020-03")
	b.until(`$$(".chart text").some(e => /^\d+ Mar$/.test(e.textContent))`)                      // days, where there were months
	b.until(`!$$(".chart text").some(e => /^(7|8|14|15|21|22|28|29) Mar$/.test(e.textContent))`) // and no weekend

	report("replay", testenv.Data(t, "vibration/lives/femto_3_1.wav"), "--preset", "vibration", "--snapshot", "2560/10s")
	b.untilText(".headline", "drift firing")
	b.untilDrawn(".mark rect", `[aria-label="The spectrum"] .line`, `[aria-label="The envelope spectrum"] .line`)
	b.untilDrawn(`[aria-label="Spectrum when healthy"] .line`)
	b.until(`$("path.usual") && $("path.limit") && !$(".relearn")`)

	report("replay", testenv.Data(t, "market/btc_three_quotes_1m_2023-03.csv"), "--key-column", "symbol", "--column", "price",
		"--preset", "spread", "--pair", "BTCUSD,BTCUSDC")
	b.untilText("h1", "BTCUSD~BTCUSDC")
	b.untilText("h2", "Which leg leads")
	b.until(`$$(".list .badge").filter(e => e.innerText == "leg").length == 2`)
	b.untilDrawn("path.level:not(.theory1)", "path.level.theory1", "path.bounds", ".mark rect")

	quotes := strings.SplitAfter(string(must(os.ReadFile(testenv.Data(t, "market/btc_three_quotes_1m_2023-03.csv")))), "\n")
	report("replay", write(strings.Join(quotes[:2000], "")), "--key-column", "symbol", "--column", "price",
		"--preset", "book", "--book", "desk=BTCUSD:250000,BTCUSDC:-100000")
	b.untilText("h2", "Who contributes to ~desk")
	b.untilText("td", "250,000")
	b.until(`$(".map .fell") && $(".map .rose")`)

	report("fit", testenv.Data(t, "vibration/hapt_exp01.csv"), "--column", "x,y,z", "--model", "stable,ou")
	b.untilText("h2", "Models by AIC")
	b.untilText(".sentence", "the ou model") // which ranks first
	b.click(".list tr:last-child a")
	b.untilText("h1", ".z")

	report("replay", write("value\n"+strings.Repeat("7\n", 500)))
	b.untilText(".badge", "degenerate")
	report("replay", write("value\n1\n2\n"))
	b.untilText(".sentence", "2 of the 200")

	// No model needs any code of its own here.
	specs := registry.All()
	last := specs[len(specs)-1]
	report("fit", write(Run(t, "simulate", last.Name, "--n", "300")), "--model", last.Name)
	b.untilText("td", last.Params[0].Doc)
}

func TestReportRefusesItsOwnInput(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data.csv")
	data := Run(t, "simulate", "stable", "--n", "300")
	Check(t, os.WriteFile(path, []byte(data), 0o600))
	refused(t, Start(t, Command(t, "fit", path, "--report", path)), 2, "--report")
	refused(t, Start(t, Command(t, "replay", path, "--report", filepath.Join(path, "r.html"))), 2, "--report")
	refused(t, Start(t, Command(t, "fit", "absent.csv", "--report", path)), 1, "absent.csv")
	if after, _ := os.ReadFile(path); string(after) != data {
		t.Error("a failed command changed the file")
	}
}
