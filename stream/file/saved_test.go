package file_test

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
	"github.com/ouwatch/ouwatch/stream"
)

func load(tb testing.TB, path string) string {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return string(data)
}

// A way is one change to a file's text.
type way func(string) string

func replace(pattern, with string) way {
	return func(text string) string { return regexp.MustCompile(pattern).ReplaceAllString(text, with) }
}

func then(ways ...way) way {
	return func(text string) string {
		for _, change := range ways {
			text = change(text)
		}
		return text
	}
}

func encode(enc encoding.Encoding) way {
	return func(text string) string {
		text, _ = enc.NewEncoder().String(text)
		return text
	}
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	w.Close()
	return out.String()
}

func newestFirst(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	slices.Reverse(lines[1:])
	return strings.Join(lines, "\n")
}

func waysToSave() map[string]way {
	german := then(replace(",", ";"), replace(`(\d)\.(\d)`, "$1,$2"))
	return map[string]way{
		"as it is":              then(),
		"gzip":                  gzipped,
		"byte-order mark":       encode(unicode.UTF8BOM),
		"Excel's Unicode text":  then(replace(",", "\t"), replace("\n", "\r\n"), encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))),
		"UTF-16 with no mark":   encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"Windows-1252":          then(replace(`\A`, "Prüfstand €\n"), encode(charmap.Windows1252)),
		"Shift JIS":             then(replace(`\A`, "振動の表\n"), encode(japanese.ShiftJIS)),
		"CR":                    replace("\n", "\r"),
		"CR CR LF":              replace("\n", "\r\r\n"),
		"no final line end":     strings.TrimSpace,
		"semicolons":            replace(",", ";"),
		"spaces":                replace(",", "   "),
		"padding":               replace(",", " , "),
		"quotes":                replace(`([^,\n]+)`, `"$1"`),
		"trailing commas":       replace("\n", ",\n"),
		"decimal commas":        german,
		"thousands commas":      replace(`,(\d)(\d{3}\.\d+)`, `,"$1,$2"`),
		"thousands points":      then(german, replace(`;(\d)(\d{3})\b`, ";$1.$2")),
		"thousands spaces":      then(german, replace(`;(\d)(\d{3})\b`, ";$1\u202f$2")),
		"titles and comments":   replace(`\A`, "Report 7\n\n# exported 2024-05-06, 10:00\nRate,50\n"),
		"footer":                replace(`\z`, "\n,,,\nTotal,,1234.5,\n# end\n"),
		"units row":             replace(`\A(.*\n)`, "${1}s,-,m/s^2,-\n"),
		"groups row":            replace(`\A`, "When,Values,,\n"),
		"no header":             replace(`\A.*\n`, ""),
		"empty rows":            replace("5\n", "5\n\n \n,,,\n"),
		"upper case":            strings.ToUpper,
		"newest first":          newestFirst,
		"separate date":         then(replace(`\Atime`, "date,time"), replace(`(\d)T(\d)`, "$1,$2")),
		"day first":             replace(`(\d{4})-(\d\d)-(\d\d)T(.{8})Z`, "$3/$2/$1 $4"),
		"month first":           replace(`(\d{4})-(\d\d)-(\d\d)T(.{8})Z`, "$2/$3/$1 $4"),
		"nearly all these ways": then(newestFirst, german, replace(`\A`, "Prüfstand\n\n"), replace("\n", "\r\n"), encode(charmap.Windows1252), gzipped),
	}
}

func TestSavedInEveryWay(t *testing.T) {
	for _, c := range []struct{ name, column string }{{"prices.csv", "price"}, {"accel.csv", "y"}} {
		clean := load(t, filepath.Join("testdata", c.name))
		want := plainReadings(t, clean)
		for name, change := range waysToSave() {
			o := columns(c.column)
			if name == "no header" {
				o = columns("3")
			}
			got, notes, err := read(strings.NewReader(change(clean)), o)
			if show(got) != show(want) || err != nil {
				t.Errorf("%s, %s: %v\n%s\n%.200s", c.name, name, err, notes, show(got))
			}
		}
	}
	want := plainReadings(t, load(t, "testdata/prices.csv"))
	asArray := then(strings.TrimSpace, replace("\n", ",\n"), replace(`(?s).+`, "[\n$0\n]"))
	for i, change := range []way{then(), gzipped, asArray, replace(`:([\d.]+),"size`, `:"$1","size`), encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))} {
		if got, _, err := read(strings.NewReader(change(load(t, "testdata/prices.jsonl"))), columns("price")); show(got) != show(want) || err != nil {
			t.Errorf("prices.jsonl, way %d: %v\n%.200s", i, err, show(got))
		}
	}
}

// plainReadings reads the first and third columns with the standard library.
func plainReadings(t *testing.T, text string) (readings []stream.Reading) {
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		at, err := time.Parse(time.RFC3339, row[0])
		if elapsed, notSeconds := time.ParseDuration(row[0] + "s"); notSeconds == nil {
			at, err = time.Unix(0, 0).Add(elapsed), nil
		}
		value, notNumber := strconv.ParseFloat(row[2], 64)
		if err != nil || notNumber != nil {
			t.Fatal(err, notNumber)
		}
		readings = append(readings, stream.Reading{Time: at.UnixNano(), HasTime: true, Value: value})
	}
	return readings
}

// exports says, from looking at each file, where one of its columns lies.
var exports = []struct {
	name, column, delimiter string
	skip, index             int
	firstTime               string
}{
	{"binance_futures_klines_algousdt", "close", ",", 1, 4, "2025-02-01T00:00:00Z"},
	{"binance_spot_klines_noheader_adabtc", "5", ",", 0, 4, "2021-11-27T00:00:00Z"},
	{"cryptodatadownload_adausdt_daily", "close", ",", 2, 6, "2022-02-16T00:00:00Z"},
	{"histdata_eurusd_m1", "5", ";", 0, 4, "2018-01-01T17:00:00Z"},
	{"lobster_messages_aapl", "5", ",", 0, 4, "1970-01-01T09:30:00.004241176Z"},
	{"metatrader5_eurusd_m30", "close", "\t", 1, 5, "2020-01-02T06:00:00Z"},
	{"phyphox_comma", "x", ",", 1, 1, "1970-01-01T00:00:00.007359827Z"},
	{"phyphox_semicolon", "x", ";", 1, 1, "1970-01-01T00:00:00.001033708Z"},
	{"physics_toolbox", "gfx", ",", 2, 1, "1970-01-01T00:00:00.07692Z"},
	{"sensor_logger", "x", ",", 1, 4, "2023-03-17T15:50:47.3546941Z"},
	{"yahoo_daily_nvda", "close", ",", 1, 4, "1999-01-22T00:00:00Z"},
	{"yfinance_multirow_aapl", "close", ",", 3, 1, "2015-01-02T00:00:00Z"},
}

func TestExports(t *testing.T) {
	for _, c := range exports {
		text := load(t, testenv.Data(t, "exports/"+c.name+".csv"))
		var want []string
		for _, line := range strings.Split(strings.TrimSuffix(text, "\n"), "\n")[c.skip:] {
			value, _ := strconv.ParseFloat(strings.Split(line, c.delimiter)[c.index], 64)
			want = append(want, fmt.Sprint(value))
		}
		if strings.HasPrefix(c.name, "cryptodata") {
			slices.Reverse(want)
		}
		readings, _, err := read(strings.NewReader(text), columns(c.column))
		if err != nil || len(readings) != len(want) {
			t.Fatalf("%s gives %d readings, %v; want %d", c.name, len(readings), err, len(want))
		}
		if got := time.Unix(0, readings[0].Time).UTC().Format(time.RFC3339Nano); got != c.firstTime {
			t.Errorf("%s starts at %s, want %s", c.name, got, c.firstTime)
		}
		for i, r := range readings {
			if r.Drop != "" || fmt.Sprint(r.Value) != want[i] || i > 0 && r.Time < readings[i-1].Time {
				t.Fatalf("%s gives %+v, want %s", c.name, r, want[i])
			}
		}
	}
}
