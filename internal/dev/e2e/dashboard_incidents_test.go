//go:build unix

package e2e

import (
	"slices"
	"strings"
	"testing"
)

func TestWorkingAnIncidentInABrowser(t *testing.T) {
	t.Parallel()
	b := newBrowser(t)
	d := NewDaemon(t, troubledWatches+NewHook(t).Table()) // nothing listens there
	conn := Connect(t, d.Start().NATS)
	says := func(path, text string) {
		t.Helper()
		if _, body := d.Get(path); !strings.Contains(body, text) {
			t.Errorf("%s lacks %s: %s", path, text, body)
		}
	}
	Publish(t, conn, slices.Concat(pumpSnapshots("accel.site.pumpA", 1.03), pumpSnapshots("accel.site.pumpB", 1))...)
	b.open(d.HTTP)
	b.untilText(".incident", "site.pumpA")
	b.untilText(".notice", "is failing")
	b.untilText("td.figures", "RMS")

	t.Log("the focus follows a series when a worse one comes above it")
	b.until(`$$(".list .series a").length == 2`)
	b.eval(`$$(".list .series a")[1].focus()`)
	Publish(t, conn, pumpSnapshots("accel.site.pumpZ", 1.08)...)
	b.until(`$$(".incident .name").map(e => e.innerText).join() == "site.pumpZ,site.pumpA" && $$(".list .series a")[2]?.innerText == "site.pumpB"`)
	b.enter()
	b.untilText("h1", "site.pumpB")

	t.Log("its neighbours are not offered to be forgotten with it")
	b.click(".relearn button")
	b.until(`$$(".choice span").map(e => e.innerText).join() == "site.pumpB"`)

	t.Log("acknowledging by keyboard, and silencing at a phone's width")
	b.click(".back")
	b.until(`$(".incident .ack")`)
	b.eval(`$(".incident .ack").focus()`)
	b.enter()
	b.until(`document.activeElement.innerText == "Acknowledged"`)
	says("/api/v1/incidents", `"acked":true`)
	b.resize(360)
	b.click(".incident:last-child .silence")
	b.until(`$(".silencing") && document.documentElement.scrollWidth <= 360`)
	b.click(".silencing input")
	b.call("Input.insertText", `{"text":"new bearing"}`, nil)
	b.click(".silencing .confirm")
	b.untilText(".incident:last-child .badge", "silenced")
	b.untilText(".silences", "new bearing")
	says("/api/v1/silences", `"pattern":"site.pumpA"`)
	b.checkDrawing()
	b.click(".silences button")
	b.until(`!$(".silences") && !$(".incident .badge")`)

	t.Log("the search is in the address, and does not match by part of the watch's name")
	b.open(d.HTTP + "/#q=umps")
	b.untilText(".empty", "No series matches")
	b.until(`$("input").value == "umps"`)

	t.Log("the history is grouped, and a group opens")
	b.open(d.HTTP + "/#page=history&group=name")
	b.until(`$$(".groups a").length == 2`)
	b.checkDrawing()
	b.click(".groups a")
	b.until(`new Set($$(".past .name").map(e => e.innerText)).size == 1`)

	t.Log("times can be local")
	b.call("Emulation.setTimezoneOverride", `{"timezoneId":"Asia/Tokyo"}`, nil)
	b.untilText(".past .moment", "2023-11-14 23:")
	b.click(".zone")
	b.untilText(".past .moment", "2023-11-15 08:")

	t.Log("with the daemon down, buttons and navigation say so")
	b.open(d.HTTP + "/#")
	b.until(`$(".incident")`)
	d.Stop()
	b.until(`$(".incident .silence").disabled`)
	b.click(".incident .name")
	b.untilText("h2", "This page cannot be loaded")
}
