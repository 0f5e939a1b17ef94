//go:build unix

package e2e

import "testing"

func TestTheDashboardSaysWhyEveryMessageIsDropped(t *testing.T) {
	b := newBrowser(t)
	d := NewDaemon(t, `
[[watch]]
name = "prices"
subject = "ticks.>"

[[watch]]
name = "returns"
subject = "changes"
transform = "log_return"
`).Start()
	conn := Connect(t, d.NATS)
	Publish(t, conn, Tick{"ticks.A", `{"hello":1}`}, Tick{"ticks.A", `{"ts":1700000000,"price":187.25,"note":"<img src=x id=planted>"}`})
	b.open(d.HTTP)
	b.untilText("h2", "prices is dropping every message")
	for _, text := range []string{`"value" is missing`, "<img src=x id=planted>", "Change value in the config", `value = "price"`, `time = "ts"`} {
		b.untilText(".refusal", text)
	}
	b.until(`!$("#planted")`)
	b.checkDrawing()

	Publish(t, conn, Tick{"ticks.A", "1"}, Tick{"changes", "-1"})
	b.untilText("h2", "returns is dropping every message")
	b.untilText(".refusal", "Change transform in the config")
	b.until(`$$(".refusal").length == 1`)

	t.Log("one bad sensor among good ones is named")
	for range 5 {
		Publish(t, conn, Tick{"ticks.B", `{"value":"AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8gISIj"}`}, Tick{"ticks.A", "1"})
	}
	b.untilText("h2", "prices is dropping what comes on ticks.B")
	b.untilText(".refusal", "Change sample_format in the config")
}
