package payload_test

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/payload"
)

type config = payload.Config

func newDecoder(tb testing.TB, c config) *payload.Decoder {
	tb.Helper()
	d, err := payload.NewDecoder(c)
	if err != nil {
		tb.Fatal(err)
	}
	return d
}

// show writes each reading as key:field=value@milliseconds, with a reason for a bad value.
func show(readings []stream.Reading) string {
	var out []string
	for _, r := range readings {
		text := strconv.FormatFloat(r.Value, 'g', -1, 64)
		if r.Drop != "" {
			text = string(r.Drop)
		} else if r.HasTime {
			text += "@" + strconv.FormatFloat(float64(r.Time)/1e6, 'f', -1, 64)
		}
		if r.Field != "" {
			text = r.Field + "=" + text
		}
		if r.Key != "" {
			text = r.Key + ":" + text
		}
		out = append(out, text)
	}
	return strings.Join(out, " ")
}

var xyz = []string{"x", "y", "z"}

var messages = []struct {
	name    string
	config  config
	message string
	want    string
}{
	{"bare number", config{}, "1.5", "1.5"},
	{"bare numbers", config{}, "\ufeff +1.5\r\n.5\n\n-2e3\n\x00", "1.5 0.5 -2000"},
	{"wrapped counts", config{CountType: "int12", Gain: 0.5}, "4095\n2047\n-3\n{\"value\":2048}", "-0.5 1023.5 -1.5 -1024"},
	{"packed counts in offset binary", config{CountType: "uint8", SampleFormat: "int8", Rate: 1}, "\x7f\x80", "127 128"},
	{"unpadded times", config{Time: "t", TimeFormat: "unpadded_ms"}, `[{"t":"00:00:01.2","value":1},{"t":1.20,"value":2}]`, "1@1002 2@1020"},
	{"bare string", config{}, `"1.5"`, "1.5"},
	{"bad bare numbers", config{}, "1\nnan\nnull\n-inf\n1,5\n1 2\n2", "1 nan null infinite malformed malformed 2"},
	{"bare number for a named value", config{Value: "price"}, "1", "missing_field"},
	{"bare number with no time", config{Time: "t"}, "1", "missing_field"},
	{"empty", config{}, " ", "malformed"},
	{"binary", config{}, "\x08\x96\xff\n1\n\xfe", "malformed"},

	{"object", config{}, `{"other":[{"value":9}],"value":1.5}`, "1.5"},
	{"indented", config{}, "{\n  \"value\": 1.5\n}\n", "1.5"},
	{"exchange", config{Value: "data.p", Time: "data.T", Key: "data.s"},
		`{"stream":"x","data":{"s":"BTCUSDT","P":"9","p":"0.001","t":5,"T":1672515782136}}`, "BTCUSDT:0.001@1672515782136"},
	{"escapes", config{Key: "é"}, `{"\u00e9":"EUR\/USD \ud83d\ude00","v\u0061lue":1}`, "EUR/USD 😀:1"},
	{"numeric key", config{Key: "id"}, `{"id":18446744073709551615,"value":1}`, "18446744073709551615:1"},
	{"dots in a name", config{Values: []string{"a.b.c", "d.e"}}, `{"a":{"b.c":1},"d":0,"d.e":2}`, "a.b.c=1 d.e=2"},
	{"last duplicate wins", config{}, `{"value":1,"value":2}`, "2"},
	{"list of one", config{Values: []string{"x"}}, `{"x":1}`, "x=1"},
	{"magnitude", config{Values: xyz, Magnitude: true}, `{"x":2,"y":-3,"z":6}`, "x=2 y=-3 z=6 magnitude=7"},

	{"bad values spare their neighbours", config{Values: []string{"a", "b", "c", "d", "e", "f", "g", "h"}},
		`{"a":null,"b":NaN,"c":-Infinity,"d":"abc","e":true,"f":1e999,"h":1}`,
		"a=null b=nan c=infinite d=not_a_number e=not_a_number f=infinite g=missing_field h=1"},
	{"a bad axis counts once", config{Values: xyz, Magnitude: true}, `{"x":2,"y":null,"z":6}`, "x=2 y=null z=6"},
	{"a bad time counts once", config{Values: xyz, Time: "t"}, `{"x":1,"y":2,"z":3,"t":"01/02/2024"}`, "bad_time"},
	{"time format", config{Time: "t", TimeFormat: "dmy", Timezone: "+01:00"}, `{"value":1,"t":"02/01/1970 01:00"}`, "1@86400000"},
	{"eight digits are a date or a count", config{Time: "t"}, `{"value":1,"t":20240131}`, "bad_time"},
	{"the format says which", config{Time: "t", TimeFormat: "unix"}, `{"value":1,"t":20240131}`, "1@20240131000"},
	{"bad keys", config{Key: "k"}, `[{"value":1},{"k":null,"value":1},{"k":"","value":1},{"k":{},"value":1}]`, "missing_field bad_key bad_key bad_key"},

	{"array", config{}, `[1, "2", {"value":3}, null]`, "1 2 3 null"},
	{"empty array", config{}, `[]`, ""},
	{"lines", config{}, "{\"value\":1}\r\n2\n[3,4]\n{\"value\":5}{\"value\":6}", "1 2 3 4 5 6"},
	{"a broken line", config{}, "{\"value\":1}\n{\"value\":\n{\"value\":3}", "1 malformed 3"},
	{"the insides of broken JSON", config{}, "[\n[1],\n[2],\n3\n", "malformed"},
	{"trailing text", config{}, `{"value":1} x`, "malformed"},
	{"trades under a path", config{Value: "data.p", Time: "data.t", Key: "arg.id"},
		`{"arg":{"id":"A"},"data":[{"p":1,"t":1},{"t":2},{"p":3,"t":3}]}`, "A:1@1000 A:missing_field A:3@3000"},
	{"snapshot", config{Value: "q.p", Time: "t", Key: "q.s"}, `{"t":1,"rate":5,"q":[{"s":"A","p":1},{"s":"B","p":2}]}`, "A:1@1000 B:2@1000"},
	{"positions", config{Value: "1", Time: "0"}, `[5, 1.5]`, "1.5@5000"},
	{"rows of positions", config{Value: "1.*.0", Time: "1.*.2", Key: "3"},
		`[0,[["5541.2","0.1","1.5"],["6060","0.2","2"]],"trade","XBT/USD"]`, "XBT/USD:5541.2@1500 XBT/USD:6060@2000"},
	{"a table is not guessed", config{Value: "1"}, `[[1,2],[3,4]]`, "not_a_number"},
	{"a table is not flattened", config{Value: "a"}, `{"a":[[1,2],[3,4]]}`, "not_a_number not_a_number"},
	{"a table's row", config{Value: "1.*", Time: "0.*"}, `[[1,2],[3,4]]`, "3@1000 4@2000"},

	{"block", config{Time: "t", Rate: 100}, `{"t":1,"value":[1,null,3]}`, "1@1000 null 3@1020"},
	{"block with its rate", config{Time: "t"}, `{"t":1,"rate":"50","value":[1,2]}`, "1@1000 2@1020"},
	{"block with a named rate", config{Time: "t", RateField: "m.fs"}, `{"t":1,"m":{"fs":4},"value":[1,2]}`, "1@1000 2@1250"},
	{"block with no rate", config{Time: "t"}, `{"t":1,"value":[1,2]}`, "bad_rate"},
	{"block with a bad rate", config{Time: "t"}, `{"t":1,"rate":0,"value":[1,2]}`, "bad_rate"},
	{"block with no time", config{}, `{"value":[1,2]}`, "1 2"},
	{"block with a bad time", config{Time: "t", Rate: 1}, `{"t":"x","value":[1,2]}`, "bad_time bad_time"},
	{"blocks of axes", config{Values: xyz[:2], Time: "t", Rate: 10, Magnitude: true}, `[{"t":1,"x":[3,1],"y":[4]},{"t":2,"x":[0],"y":[1]}]`,
		"x=3@1000 y=4@1000 magnitude=5@1000 x=1@1100 y=missing_field x=0@2000 y=1@2000 magnitude=1@2000"},
	{"a single value beside a block", config{Values: xyz, Time: "t", Rate: 10}, `{"t":1,"x":[1,2],"y":7}`, "x=1@1000 y=7@1000 z=missing_field x=2@1100"},
	{"block of objects", config{Value: "s.x", Time: "t", Rate: 10}, `{"t":1,"s":[{"x":1},{"x":2}]}`, "1@1000 2@1100"},
	{"block of rows", config{Value: "s.*.1", Time: "t"}, `{"t":1,"rate":10,"s":[[1,2],[3,4]]}`, "2@1000 4@1100"},
	{"array of times", config{Time: "t"}, `{"t":[1,2],"value":[5,6,7]}`, "5@1000 6@2000 missing_field"},

	{"a gain", config{Values: xyz[:2], Gain: 1e300, Magnitude: true}, `{"x":2,"y":1e9}`, "x=2e+300 y=infinite"},
	{"raw", config{SampleFormat: "int16le", Rate: 10, Gain: 0.5}, "{\"\xff\xff \x00", "4413.5 -0.5 16"},
	{"raw axes", config{SampleFormat: "int8", Rate: 10, Values: xyz[:2], Magnitude: true}, "\x03\xfc\x00\x01", "x=3 y=-4 magnitude=5 x=0 y=1 magnitude=1"},
	{"raw floats", config{SampleFormat: "float32be", Rate: 10}, "\x3f\xc0\x00\x00\x7f\xc0\x00\x00", "1.5 nan"},
	{"raw, of the wrong length", config{SampleFormat: "int16le", Rate: 10, Values: xyz}, "12345678", "bad_block"},
	{"raw with no rate", config{SampleFormat: "int16le"}, "12", "bad_rate"},
	{"raw with no time", config{SampleFormat: "int16le", Rate: 10, Time: "t"}, "12", "missing_field"},
	{"base64", config{SampleFormat: "int16le", Time: "t", Key: "k"}, `{"t":1,"rate":10,"k":"é","value":"AQD\/\/w=="}`, "é:1@1000 é:-1@1100"},
	{"base64 for a URL", config{SampleFormat: "int16le", Rate: 10}, `[{"value":"AQD__w"}, {"value":"AgA"}]`, "1 -1 2"},
	{"base64 of the wrong length", config{SampleFormat: "int16le", Rate: 10, Values: xyz, Magnitude: true},
		`{"x":"AQAC","y":"AQACAA==","z":"AQA="}`, "x=bad_block z=bad_block y=1 y=2"},
	{"not base64", config{SampleFormat: "int16le", Rate: 10}, `{"value":"1.5"}`, "bad_block"},
	{"broken JSON is not raw", config{SampleFormat: "int8", Rate: 10}, `{"value":"AQ`, "malformed"},
	{"an array in place of base64", config{SampleFormat: "int16le", Time: "t", Rate: 10}, `{"t":1,"value":[1,2]}`, "1@1000 2@1100"},

	{"newest first", config{Value: "*.1", Time: "*.0"}, `[[3,5],[2,4],[2,3],[1,2]]`, "2@1000 3@2000 4@2000 5@3000"},
	{"shuffled", config{Value: "*.1", Time: "*.0"}, `[[2,2],[2,3],[4,5],[1,1],[3,4]]`, "1@1000 2@2000 3@2000 4@3000 5@4000"},
	{"a step back between keys", config{Value: "*.1", Time: "*.0", Key: "*.2"}, `[[2,1,"A"],[2,2,"A"],[1,3,"B"]]`, "B:3@1000 A:1@2000 A:2@2000"},
	{"a timer that wraps", config{Value: "*.1", Time: "*.0"}, `[[8,1],[9,2],[0,3],[1,4]]`, "1@8000 2@9000 3@0 4@1000"},
	{"blocks out of order", config{Time: "t", Rate: 10}, `[{"t":2,"value":[5,6]},{"t":1,"value":[1,2]},{"t":1,"value":[3,4]}]`,
		"1@1000 2@1100 3@1000 4@1100 5@2000 6@2100"},

	{"influx", config{Values: xyz[:2], Key: "id"}, "acc,host=h,id=pump\\ 7 x=1.5,note=\"a, b=c\",y=-3i 1700000000000000000\n",
		"pump 7:x=1.5@1700000000000 pump 7:y=-3@1700000000000"},
	{"influx in seconds, or with no time", config{}, "# comment\nm value=1 1700000000\nm value=2u", "1@1700000000000 2"},
	{"influx by measurement", config{Value: "cpu.idle", Key: "measurement"}, "cpu idle=1\ndisk idle=2", "cpu:1 disk:missing_field"},
	{"broken influx", config{}, "m\nm value=1\nm value=\nm value=true\nm value=1.2.3\nm value=1 x\nm value=2",
		"malformed 1 malformed not_a_number not_a_number malformed 2"},
	{"forced JSON", config{Format: "json"}, "m value=1", "malformed"},
	{"forced influx", config{Format: "influx"}, "[m] value=1", "1"},

	{"too large", config{MaxBytes: 3}, "1234", "too_large"},
	{"deep enough", config{Value: "a.b", MaxDepth: 2}, `{"a":{"b":1}}`, "1"},
	{"too deep", config{}, strings.Repeat("[", 1000), "too_deep"},
}

func TestDecode(t *testing.T) {
	for _, c := range messages {
		d := newDecoder(t, c.config)
		for range 2 { // a message leaves nothing behind for the next
			if got := show(d.Decode(nil, []byte(c.message))); got != c.want {
				t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
			}
		}
	}
}

func TestABlockGivesItsPlaces(t *testing.T) {
	for message, c := range map[string]config{
		"\x01\x02\x03":      {SampleFormat: "int8", Rate: 4},
		`{"value":"AQID"}`:  {SampleFormat: "int8", Rate: 4},
		`{"value":[1,2,3]}`: {Rate: 4},
	} {
		want := stream.Reading{Value: 3, Time: 5e8, Block: stream.Block{Rate: 4, Index: 2, Size: 3}}
		if got := newDecoder(t, c).Decode(nil, []byte(message)); len(got) != 3 || got[2] != want {
			t.Errorf("%q gives %+v", message, got)
		}
	}
}

func TestWarnings(t *testing.T) {
	for _, c := range []struct {
		config   config
		messages string // each is a subject, a space and the message
		want     string // in the last one's warning
	}{
		{config{Time: "t"}, `s {"t":523411,"value":1}|s {"t":523421,"value":1}`, "time_format"},
		{config{Time: "t", TimeFormat: "unix_ms"}, `s {"t":523411,"value":1}|s {"t":523421,"value":1}`, ""},
		{config{Time: "t"}, `s {"t":0,"value":1}|s {"t":1,"value":1}`, ""},
		{config{Time: "t"}, `s {"t":0,"value":1}|s {"t":2.5,"value":1}|s {"t":5,"value":1}`, ""},
		{config{}, "s m,dc=1,host=a value=1|s m,dc=1,host=b value=1|s m,dc=1,host=a value=1", `key = "host"`},
		{config{}, "s m,host=a value=1 1700000000|s m,host=b value=1 1700000000", `key = "host"`},
		{config{}, "s a value=1|s b value=1|s a value=1", `key = "measurement"`},
		{config{}, "s m,version=1 value=1|s m,version=2 value=1|s m,version=2 value=1", ""},
		{config{}, "s m,a=1,b=2 value=1|s m,b=2,a=1 value=1|s m,a=1,b=2 value=1", ""},
		{config{}, "s a value=1|s b other=1|s a value=1", ""},
		{config{}, "a m,host=a value=1|b m,host=b value=1|a m,host=a value=1", ""},
		{config{Key: "host"}, "s m,host=a value=1|s m,host=b value=1|s m,host=a value=1", ""},
	} {
		d, got := newDecoder(t, c.config), ""
		for line := range strings.SplitSeq(c.messages, "|") {
			subject, message, _ := strings.Cut(line, " ")
			got = cmp.Or(d.DecodeFrom(nil, subject, []byte(message))[0].Warning, &stream.Warning{}).Message
		}
		if !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s warns %q, want %q", c.messages, got, c.want)
		}
	}
}

func TestMalformedJSON(t *testing.T) {
	d := newDecoder(t, config{})
	for _, other := range []string{`01`, `1.`, `.5`, `+1`, `1e`, `-`, `tru`, `'a'`, `"\x"`, `"\u12"`, "\"\t\"", `[1,]`, `{"a"}`, `{a:1}`, `1,`, `[1}`, `"a`} {
		message := `{"value":1,"other":` + other + `}`
		if got := show(d.Decode(nil, []byte(message))); got != "malformed" {
			t.Errorf("%s gives %s", message, got)
		}
	}
}

func TestBadConfigs(t *testing.T) {
	for want, c := range map[string]config{
		"format":               {Format: "xml"},
		"rate = -1":            {Rate: -1, Time: "t"},
		"rate = NaN":           {Rate: math.NaN(), Time: "t"},
		"sample_format":        {SampleFormat: "int16"},
		"gain":                 {Gain: math.Inf(1)},
		"needs a list":         {Value: "x", Magnitude: true},
		"clashes":              {Values: []string{"x", "magnitude"}, Magnitude: true},
		"twice":                {Values: []string{"x", "x"}},
		"empty name":           {Values: []string{""}},
		"timezone \"Nowhere\"": {Timezone: "Nowhere"},
		"time_format":          {TimeFormat: "YYYY"},
		"nesting":              {MaxDepth: -1},
		"size":                 {MaxBytes: -1},
		"one field and a list": {Value: "x", Values: xyz},
		"a number and a field": {Rate: 1, RateField: "r", Time: "t"},
	} {
		if _, err := payload.NewDecoder(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v; want an error with %q", c, err, want)
		}
	}
}

const tick = `{"symbol":"AAPL","time":"2026-03-02T15:04:00.123Z","price":187.4325,"size":300}`

var tickConfig = config{Value: "price", Time: "time", Key: "symbol"}

func TestGoodMessagesDoNotAllocate(t *testing.T) {
	for message, c := range map[string]config{
		tick:                        tickConfig,
		"187.25":                    {},
		"\x01\x02":                  {SampleFormat: "int8", Rate: 1},
		`{"rate":1,"value":"AQID"}`: {SampleFormat: "int8"},
		`{"s":"EUR\/USD","t":1700000000123,"d":{"p":"1.0832500000000001"}}`: {Value: "d.p", Time: "t", Key: "s"},
		`{"t":"31/01/2024 09:30:00","value":1}`:                             {Time: "t", Timezone: "+01:00"},
		`{"t":1.5,"rate":50,"x":[1,2],"y":[3,4],"z":[5,6]}`:                 {Values: xyz, Time: "t", Magnitude: true},
	} {
		d, data := newDecoder(t, c), []byte(message)
		readings := d.Decode(nil, data)
		if n := testing.AllocsPerRun(100, func() { readings = d.Decode(readings[:0], data) }); n != 0 || readings[0].Drop != "" {
			t.Errorf("%s takes %v allocations, and gives %s", message, n, show(readings))
		}
	}
}

func BenchmarkTick(b *testing.B) {
	data := []byte(tick)
	b.Run("Decoder", func(b *testing.B) {
		d := newDecoder(b, tickConfig)
		var readings []stream.Reading
		for b.ReportAllocs(); b.Loop(); {
			readings = d.Decode(readings[:0], data)
		}
	})
	b.Run("Unmarshal", func(b *testing.B) {
		var out struct {
			Symbol, Time string
			Price        float64
		}
		for b.ReportAllocs(); b.Loop(); {
			_ = json.Unmarshal(data, &out)
		}
	})
}

func BenchmarkPackedBlock(b *testing.B) {
	const samples = 2560
	raw := make([]byte, 2*samples)
	for name, data := range map[string][]byte{"raw": raw, "base64": []byte(`{"value":"` + base64.StdEncoding.EncodeToString(raw) + `"}`)} {
		b.Run(name, func(b *testing.B) {
			d := newDecoder(b, config{SampleFormat: "int16le", Rate: 25600, Gain: 0.002})
			var readings []stream.Reading
			for b.ReportAllocs(); b.Loop(); {
				readings = d.Decode(readings[:0], data)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*samples), "ns/sample")
		})
	}
}

// FuzzPayload checks what every reading promises, and holds the JSON scanner to
// encoding/json: the same texts are valid, with the same key and value.
func FuzzPayload(f *testing.F) {
	for _, c := range messages {
		f.Add([]byte(c.message))
	}
	f.Add([]byte(`{"k":"a\n\ud83d","value":1e2}`))
	plain := newDecoder(f, config{Key: "k", MaxDepth: 1000})
	decoders := []*payload.Decoder{newDecoder(f, config{})}
	for _, c := range []config{
		{Values: xyz[:2], Time: "t", Magnitude: true}, {Value: "data.p", Time: "data.t", Key: "arg.id"},
		{Value: "s.*.1", Time: "t", Rate: 3}, {Format: "influx", Key: "id"},
		{Values: xyz, SampleFormat: "float32le", Rate: 10, Magnitude: true},
	} {
		decoders = append(decoders, newDecoder(f, c))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, d := range decoders {
			for _, r := range d.Decode(nil, data) {
				hasControl := strings.ContainsFunc(r.Detail, func(c rune) bool { return c < ' ' })
				if math.IsNaN(r.Value) || math.IsInf(r.Value, 0) || (r.Drop == "") != (r.Detail == "") || hasControl || !utf8.ValidString(r.Key) {
					t.Fatalf("%q gives %+v", data, r)
				}
			}
		}
		text := string(data)
		if !strings.HasPrefix(text, "{") || strings.ContainsAny(text, "\r\n\x00NI") || len(text) > 1000 || !utf8.Valid(data) {
			return
		}
		if fault := compareWithStandard(text, plain.Decode(nil, data)); fault != "" {
			t.Fatalf("%q: %s", data, fault)
		}
	})
}

func compareWithStandard(text string, got []stream.Reading) string {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	var object map[string]any
	err := decoder.Decode(&object)
	if malformed := len(got) > 0 && got[0].Drop == stream.Malformed; err != nil && !malformed || malformed && json.Valid([]byte(text)) {
		return fmt.Sprintf("got %s, but encoding/json says %v", show(got), err)
	}
	key, _ := object["k"].(string)
	digits, _ := object["value"].(json.Number)
	if value, err := digits.Float64(); err == nil && key != "" && json.Valid([]byte(text)) {
		if want := (stream.Reading{Key: key, Value: value}); len(got) != 1 || got[0] != want {
			return fmt.Sprintf("got %+v, want %+v", got, want)
		}
	}
	return ""
}

func TestUnpaddedTimesBringAWarningThatNamesTheFormat(t *testing.T) {
	for format, want := range map[string]bool{"%d": true, "%03d": false} {
		d := newDecoder(t, config{Time: "t"})
		var last []stream.Reading
		for ms := 0; ms < 300; ms += 2 {
			last = d.Decode(nil, fmt.Appendf(nil, `{"t":"2024-03-05 10:00:00.`+format+`","value":1}`, ms))
		}
		if w := last[0].Warning; (w != nil && w.Code == stream.Clock && strings.Contains(w.Message, "unpadded_ms")) != want {
			t.Errorf("%s gives %v", format, w)
		}
	}
}
