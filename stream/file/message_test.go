package file_test

import (
	"encoding/json"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file"
	"github.com/ouwatch/ouwatch/stream/payload"
)

func TestMessages(t *testing.T) {
	for _, c := range []struct {
		options    options
		text, want string
	}{
		{options{}, "time,price\n2024-01-02,1.50\n", `{"time":"2024-01-02T00:00:00Z","value":1.50,"price":1.50}`},
		{options{}, "1.5\n", `{"value":1.5,"1":1.5}`},
		{options{}, "Zeit;id;x;y\n0,5;007;1,5;\n1;008;2;3\n", `{"time":"1970-01-01T00:00:00.5Z","Zeit":"1970-01-01T00:00:00.5Z","id":"007","x":1.5,"y":null}`},
		{columns("close"), "Sym,Open,Close\n\"A\"\"\",1,2\n", `{"value":2,"close":2,"Sym":"A\""}`},
		{options{}, `{"ts":1,"d":{"p":"2"},"x":[true]}`, `{"time":"1970-01-01T00:00:01Z","ts":"1970-01-01T00:00:01Z","value":2,"d":{"p":"2"},"x":[true]}`},
		{options{}, `{"time":1,"value":[1,2]}`, `{"time":"1970-01-01T00:00:01Z","value":[1,2]}`},
	} {
		c.options.AllColumns = true
		r, err := file.NewReader(strings.NewReader(c.text), c.options)
		if err == nil {
			_, err = r.Next(nil)
		}
		if err != nil {
			t.Fatal(err)
		}
		if got := string(r.AppendMessage(nil)); got != c.want {
			t.Errorf("%q:\n got %s\nwant %s", c.text, got, c.want)
		}
	}
}

// checkMessages decodes the message of each row of delimited text, and wants
// the row's own readings back, bit for bit. It returns the number of rows.
func checkMessages(t *testing.T, text string, o options) (rows int) {
	t.Helper()
	o.AllColumns, o.List, o.Magnitude, o.KeyColumn = true, true, false, ""
	r, err := file.NewReader(strings.NewReader(text), o)
	if err != nil {
		return 0
	}
	defer r.Close()
	config := payload.Config{Values: r.Columns(), MaxBytes: 1 << 30}
	if r.HasTime() {
		config.Time = "time"
	}
	if len(config.Values) == 1 {
		config.Values = []string{"value"}
	}
	decoder, err := payload.NewDecoder(config)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	isJSON := strings.ContainsAny(text, "{[") || strings.HasPrefix(text, "\x1f\x8b")
	for ; ; rows++ {
		want, err := r.Next(nil)
		if err != nil {
			return rows
		}
		message := r.AppendMessage(nil)
		if isJSON {
			continue // its fields go as they are, NaN and arrays included
		}
		if want[0].Drop != stream.Malformed && !json.Valid(message) {
			t.Fatalf("%q gives the message %s", text, message)
		}
		got := decoder.Decode(nil, message)
		for i := range max(len(got), len(want)) {
			if len(got) != len(want) || got[i].Drop != want[i].Drop || got[i].Time != want[i].Time ||
				math.Float64bits(got[i].Value) != math.Float64bits(want[i].Value) {
				t.Fatalf("%.300q: the row is %s, but its message %s is %s", text, show(want), message, show(got))
			}
		}
	}
}

func TestMessagesGiveTheSameReadings(t *testing.T) {
	for _, c := range files {
		if checkMessages(t, c.text, c.options) == 0 {
			t.Errorf("%s: no rows", c.name)
		}
	}
}

func TestMessagesOfPublicData(t *testing.T) {
	paths := []string{testenv.Data(t, "market/aapl_trades_2012-06-21.csv"), testenv.Data(t, "vibration/hapt_exp01.csv")}
	for _, pattern := range []string{"exports/*.csv", "changepoints/tcpd_*.csv"} {
		found, _ := filepath.Glob(filepath.Join(testenv.Data(t, ""), pattern))
		paths = append(paths, found...)
	}
	for _, path := range paths {
		text := load(t, path)
		if rows, lines := checkMessages(t, text, options{}), strings.Count(text, "\n"); rows < lines-3 {
			t.Errorf("%s has %d lines, and gives %d rows", path, lines, rows)
		}
	}
}

// FuzzFile wants no panic from any bytes, and each row's message to decode to its readings.
func FuzzFile(f *testing.F) {
	for _, c := range files {
		f.Add(c.text, "")
		f.Add(c.text, "2")
	}
	f.Fuzz(func(t *testing.T, text, column string) {
		var o options
		if column != "" {
			o.Columns = []string{column}
		}
		readings, notes, _ := read(strings.NewReader(text), o)
		for _, r := range readings {
			if notes += r.Detail; math.IsNaN(r.Value) || math.IsInf(r.Value, 0) || r.Line < 1 {
				t.Fatalf("%q gives %+v", text, r)
			}
		}
		if strings.ContainsAny(notes, "\x1b\r\x00") {
			t.Fatalf("%q gives the notes %q", text, notes)
		}
		checkMessages(t, text, o)
	})
}
