package stream_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ouwatch/ouwatch/stream"
)

func TestNames(t *testing.T) {
	for _, c := range []struct{ pattern, subject, key, field, want string }{
		{"ticks.>", "ticks.AAPL", "", "", "AAPL"},
		{"ticks.>", "ticks.BRK.B", "", "", "BRK.B"},
		{">", "a.b", "", "", "a.b"},
		{"plant.*.acc", "plant.pump7.acc", "", "x", "pump7.x"},
		{"a.*.b.*.>", "a.one.b.two.three.four", "", "", "one.two.three.four"},
		{"plant.pump7", "plant.pump7", "", "", "pump7"},
		{"feed", "feed", "", "", "feed"},
		{"ticks.*", "ticks.nyse", "EUR/USD", "bid", "EUR/USD.bid"},
	} {
		namer, err := stream.NewNamer(c.pattern, 0)
		if err != nil {
			t.Fatal(err)
		}
		r := stream.Reading{Key: c.key, Field: c.field}
		if got := namer.Name(c.subject, &r); got != c.want {
			t.Errorf("%+v gives %q", c, got)
		}
		if n := testing.AllocsPerRun(10, func() { namer.Name(c.subject, &r) }); n != 0 {
			t.Errorf("%+v takes %v allocations", c, n)
		}
	}
}

func TestNameRefusals(t *testing.T) {
	for _, pattern := range []string{"", "a..b", "a.", "a b", "a.>.b"} {
		if _, err := stream.NewNamer(pattern, 0); err == nil {
			t.Errorf("the subject %q was taken", pattern)
		}
	}
	namer, _ := stream.NewNamer("a.*", 5)
	for subject, want := range map[string]stream.Reason{"a.123": "", "a.1234": stream.NameTooLong, "a.\xff": stream.BadKey} {
		r := stream.Reading{Field: "x"}
		if name := namer.Name(subject, &r); r.Drop != want || (name == "") != (want != "") {
			t.Errorf("%q gives %q, %q; want %q", subject, name, r.Drop, want)
		}
	}
}

func TestEscapeSubject(t *testing.T) {
	for name, want := range map[string]string{
		"AAPL": "AAPL", "pump7.x": "pump7.x", "BRK.B": "BRK.B", "EUR/USD": "EUR/USD", "^GSPC": "^GSPC", "日経": "日経",
		"a b": "a%20b", "*": "%2A", "a.>": "a.%3E", "5%": "5%25", ".a..b.": "%2Ea.%2Eb%2E", "a\r\n": "a%0D%0A", "": "%",
	} {
		if got := stream.EscapeSubject(name); got != want {
			t.Errorf("%q gives %q, want %q", name, got, want)
		}
	}
}

func TestEscapedNamesAreValidAndDistinct(t *testing.T) {
	parts := []string{"a", "2", "E", ".", "*", ">", "%", " ", "\t", "\n", "\x00", "/", "é", "\xff", "\u00a0", "\ufffd", "%2E"}
	random := rand.New(rand.NewPCG(5, 6))
	for range 20000 {
		var name string
		for range random.IntN(5) {
			name += parts[random.IntN(len(parts))]
		}
		tail := stream.EscapeSubject(name)
		back, err := stream.UnescapeSubject(tail)
		if back != name || err != nil || !server.IsValidPublishSubject("x."+tail) || strings.ContainsAny(tail, " \t\r\n") {
			t.Fatalf("%q gives the subject %q, and comes back as %q, %v", name, tail, back, err)
		}
	}
}

func TestDecodeText(t *testing.T) {
	const want = "name = \"Kühler €\"\nhop = 1\n"
	for _, enc := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
	} {
		data, _ := enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", "\r\n")))
		got, warning, err := stream.DecodeText(data)
		if string(got) != want || err != nil || (warning != "") != (enc == charmap.Windows1252) {
			t.Errorf("%v gives %q, %q, %v", enc, got, warning, err)
		}
	}
}
