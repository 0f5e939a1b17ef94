//go:build unix

package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// browser is a tab of headless Chromium, driven through its DevTools pipe. An
// exception or a breach of the content security policy fails the test.
type browser struct {
	t        *testing.T
	to, from *os.File
	replies  *bufio.Reader
	id       int
	session  string
}

func newBrowser(t *testing.T) *browser {
	program := testenv.Program(t, "chromium", "chromium-browser", "google-chrome")
	commands, to, err := os.Pipe()
	Check(t, err)
	from, replies, err := os.Pipe()
	Check(t, err)
	profile, err := os.MkdirTemp("", "ouwatch-browser") // not t.TempDir: Chromium's children write to it as they exit
	Check(t, err)
	cmd := exec.Command(program, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--no-first-run",
		"--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--remote-debugging-pipe", "--user-data-dir="+profile)
	cmd.ExtraFiles = []*os.File{commands, replies}
	Check(t, cmd.Start())
	commands.Close()
	replies.Close()
	t.Cleanup(func() {
		to.Close() // which ends it
		defer time.AfterFunc(20*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
		_ = cmd.Wait()
		from.Close()
		os.RemoveAll(profile)
	})

	b := &browser{t: t, to: to, from: from, replies: bufio.NewReader(from)}
	var target struct{ TargetID, SessionID string }
	b.call("Target.createTarget", `{"url":"about:blank"}`, &target)
	b.call("Target.attachToTarget", fmt.Sprintf(`{"targetId":%q,"flatten":true}`, target.TargetID), &target)
	b.session = target.SessionID
	b.call("Runtime.enable", "{}", nil)
	b.call("Log.enable", "{}", nil)
	b.resize(1280)
	return b
}

func (b *browser) call(method, params string, result any) {
	b.t.Helper()
	b.id++
	_, err := fmt.Fprintf(b.to, `{"id":%d,"sessionId":%q,"method":%q,"params":%s}`+"\x00", b.id, b.session, method, params)
	Check(b.t, err)
	Check(b.t, b.from.SetReadDeadline(time.Now().Add(patience)))
	for {
		data, err := b.replies.ReadBytes(0)
		Check(b.t, err)
		var reply struct {
			ID                    int
			Method                string
			Params, Result, Error json.RawMessage
		}
		Check(b.t, json.Unmarshal(data[:len(data)-1], &reply))
		complaint := reply.Method == "Log.entryAdded" && strings.Contains(string(reply.Params), `"level":"error"`) &&
			!strings.Contains(string(reply.Params), `"source":"network"`) // tests stop the daemon on purpose
		switch {
		case complaint || reply.Method == "Runtime.exceptionThrown":
			b.t.Fatalf("the page reports %s", reply.Params)
		case reply.ID != b.id:
		case reply.Error != nil && method != "Runtime.evaluate": // which fails while a page is being replaced
			b.t.Fatalf("%s: %s", method, reply.Error)
		default:
			if result != nil && reply.Result != nil {
				Check(b.t, json.Unmarshal(reply.Result, result))
			}
			return
		}
	}
}

func quoted(s string) []byte {
	data, _ := json.Marshal(s)
	return data
}

// eval returns an expression's value as text. $ and $$ find elements.
func (b *browser) eval(expression string) string {
	b.t.Helper()
	var reply struct{ Result struct{ Value string } }
	script := `(($, $$) => String(` + expression + `))(s => document.querySelector(s), s => [...document.querySelectorAll(s)])`
	b.call("Runtime.evaluate", fmt.Sprintf(`{"expression":%s,"returnByValue":true}`, quoted(script)), &reply)
	return reply.Result.Value
}

func (b *browser) until(expression string) {
	b.t.Helper()
	holds := false
	defer func() {
		if !holds && b.t.Failed() {
			b.t.Log("the page says:\n", b.eval("document.body.innerText.slice(0, 3000)"))
		}
	}()
	Eventually(b.t, expression, func() bool {
		if holds = b.eval("Boolean("+expression+")") == "true"; !holds {
			time.Sleep(50 * time.Millisecond)
		}
		return holds
	})
}

func (b *browser) untilText(selector, text string) {
	b.t.Helper()
	b.until(fmt.Sprintf("$$(%s).some(e => e.innerText.includes(%s))", quoted(selector), quoted(text)))
}

// untilDrawn waits for a shape of each kind that is tall enough to be seen.
func (b *browser) untilDrawn(selectors ...string) {
	b.t.Helper()
	for _, selector := range selectors {
		b.until(fmt.Sprintf("$$(%s).some(e => e.getBBox().height > 2)", quoted(selector)))
	}
}

func (b *browser) open(url string) {
	b.t.Helper()
	b.call("Page.navigate", fmt.Sprintf(`{"url":%s}`, quoted(url)), nil)
}

func (b *browser) resize(width int) {
	b.t.Helper()
	b.call("Emulation.setDeviceMetricsOverride", fmt.Sprintf(`{"width":%d,"height":1100,"deviceScaleFactor":1,"mobile":false}`, width), nil)
}

// mouse sends an event at a share of the way across an element.
func (b *browser) mouse(event, selector string, across float64) {
	b.t.Helper()
	place := b.eval(fmt.Sprintf("(r => `\"x\":${r.x + r.width * %g},\"y\":${r.y + r.height / 2}`)($(%s).getBoundingClientRect())", across, quoted(selector)))
	b.call("Input.dispatchMouseEvent", fmt.Sprintf(`{"type":%q,"button":"left","clickCount":1,%s}`, event, place), nil)
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.eval(fmt.Sprintf(`$(%s).scrollIntoView({block: "nearest"})`, quoted(selector)))
	b.mouse("mousePressed", selector, 0.5)
	b.mouse("mouseReleased", selector, 0.5)
}

// enter presses that key.
func (b *browser) enter() {
	b.t.Helper()
	b.call("Input.dispatchKeyEvent", `{"type":"keyDown","key":"Enter","windowsVirtualKeyCode":13,"text":"\r"}`, nil)
	b.call("Input.dispatchKeyEvent", `{"type":"keyUp","key":"Enter","windowsVirtualKeyCode":13}`, nil)
}

// checkDrawing looks for what a reader would take for a broken page, also at a phone's width.
func (b *browser) checkDrawing() {
	b.t.Helper()
	b.until(`$("main .card") && $$(".chart").every(c => c.querySelector("svg path"))`)
	if bad := b.eval(`$("main").innerHTML.match(/.{0,60}(NaN|undefined|Infinity|\bnull\b|\[object).{0,20}/)?.[0] ?? ""`); bad != "" {
		b.t.Errorf("the page holds %q", bad)
	}
	b.resize(360)
	b.until(`innerWidth == 360 && document.documentElement.scrollWidth <= 360`)
	b.resize(1280)
	b.until(`innerWidth == 1280 && $$(".chart").every(c => c.firstChild.getAttribute("width") == c.clientWidth)`)
}
