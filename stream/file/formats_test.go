package file_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

const threeDays = "1.5@2024-01-02 -2.25@2024-01-03 3@2024-01-04"

func fixture(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "formats", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// zipped takes the names and the contents of an archive's members, in turn.
func zipped(flags uint16, members ...string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for i := 0; i < len(members); i += 2 {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: members[i], Method: zip.Deflate, Flags: flags})
		_, _ = io.WriteString(w, members[i+1])
	}
	_ = archive.Close()
	return out.String()
}

func zstdPacked(text string) string {
	w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	return string(w.EncodeAll([]byte(text), nil))
}

// parquetFile has a row group for each row.
func parquetFile(t testing.TB) string {
	type row struct {
		Tags  []string  `parquet:"tags,list"`
		When  time.Time `parquet:"when,timestamp(microsecond)"`
		Close float32   `parquet:"close,zstd"`
		Cents int64     `parquet:"cents,decimal(2:18)"`
		Maybe *int32    `parquet:"maybe,optional"`
	}
	var rows []row
	for i, x := range []float32{1.5, -2.25, 3} {
		rows = append(rows, row{Tags: []string{"a", "b"}[:i], When: time.Date(2024, 1, 2+i, 0, 0, 0, 0, time.UTC), Close: x, Cents: int64(100 * x)})
	}
	rows[1].Maybe = new(int32(7))
	var out bytes.Buffer
	if err := parquet.Write(&out, rows, parquet.MaxRowsPerRowGroup(1)); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// check wants the readings that show gives, or else an error with that text.
func check(t *testing.T, name, text string, o options, want string) {
	t.Helper()
	readings, notes, err := read(strings.NewReader(text), o)
	if got := show(readings); err == nil && got != want || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("%s:\n got %.300s, %v\nwant %s\n%s", name, got, err, want, notes)
	}
}

func TestFormats(t *testing.T) {
	for _, c := range []struct {
		name    string
		options options
		want    string
	}{
		{"vector.npy", options{}, "1.5 -2.25 3"},
		{"fortran.npy", columns("2"), "1.5 -2.25 3"},
		{"wide.npy", columns("2"), "-4 -5 -6"},
		{"records.npy", options{}, "A:1.5@2024-01-02 B:-2.25@2024-01-03 A:3@2024-01-04"},
		{"objects.npy", options{}, "astype(float)"},
		{"arrays.npz", columns("x", "y"), "x=1.5@0 y=4@0 x=-2.25@0.5 y=5@0.5 x=3@1 y=6@1"},
		{"arrays.npz", columns("other"), "0@0 1@0.5"},
		{"arrays.npz", columns("x", "other"), "read each by itself"},
		{"plain.mat", columns("DE"), "1.5 -2.25 3"},
		{"plain.mat", options{}, `"X105_FE_time"`},
		{"structs.mat", options{}, "1.5@0 -2.25@0.5 3@1"},
		{"structs.mat", options{Columns: []string{"force"}, Rate: 1}, "4@0 5@1"},
		{"structs.mat", columns("bearing.Y.vibration_1.Data"), "1.5@0 -2.25@0.5 3@1"},
		{"structs.mat", columns("vibration_1"), "1.5@0 -2.25@0.5 3@1"},
		{"book.xlsx", options{}, "1.5@2024-01-02T09:30:00 -2.25@2024-01-03T09:30:00 3@2024-01-04T09:30:00"},
		{"book.xlsx", options{Sheet: "about"}, "2"},
		{"book.xlsx", options{Sheet: "9"}, `which has ["About" "Prices"]`},
		{"rows.csv.bz2", options{}, threeDays},
	} {
		text := fixture(t, c.name)
		check(t, c.name, text, c.options, c.want)
		check(t, c.name+" packed twice", zipped(0, "data/f", gzipped(text)), c.options, c.want)
	}
	table := parquetFile(t)
	check(t, "Parquet", table, columns("close"), threeDays)
	check(t, "Parquet's decimals", table, columns("cents"), threeDays)
	check(t, "Parquet's nulls", table, columns("maybe"), "null#1 7@2024-01-03 null#3")
	check(t, "zstd", zstdPacked("1\n2\n"), options{}, "1 2")
	check(t, "a zip with extras", zipped(0, "README.txt", "Hello", "__MACOSX/._a.csv", "\x00", "a.csv", "1\n2\n"), options{}, "1 2")
	check(t, "a zip of several", zipped(0, "run10.csv", "3\n", "run2.csv", "2\n", "run1.csv", "1\n"), options{}, "1 2 3")
}

func TestJSONDocuments(t *testing.T) {
	for text := range strings.Lines(fixture(t, "pandas.jsonl")) {
		o := columns("close")
		if strings.HasPrefix(text, "[[") {
			o = columns("2")
		} else if strings.HasPrefix(text, `{"1704153600000":1`) || strings.HasPrefix(text, `{"name"`) {
			o = options{} // a series
		}
		check(t, text, text, o, threeDays)
	}
	const a, b, c = "1704153600", "1704240000", "1704326400"
	for column, text := range map[string]string{
		"close": `{"chart":{"result":[{"meta":{"symbol":"A","validRanges":["1d","5d"]},"timestamp":[` + a + `,` + b + `,` + c + `],
			"indicators":{"quote":[{"close":[1.5,-2.25,3],"open":[1,1,1]}],"adjclose":[{"adjclose":[0,0,0]}]}}],"error":null}}`,
		"c":          `{"c":[1.5,-2.25,3],"s":"ok","t":[` + a + `,` + b + `,` + c + `]}`,
		"bars.B.c":   `{"bars":{"A":[{"t":7,"c":0},{"t":8,"c":0},{"t":9,"c":0}],"B":[{"t":` + c + `,"c":3},{"t":` + b + `,"c":-2.25},{"t":` + a + `,"c":1.5}]}}`,
		"prices":     `{"prices":[[` + a + `000,1.5],[` + b + `000,-2.25],[` + c + `000,3]],"volumes":[[` + a + `000,7],[` + b + `000,7],[` + c + `000,7]]}`,
		"3":          `{"result":{"list":[["` + c + `000","9","3"],["` + b + `000","9","-2.25"],["` + a + `000","9","1.5"]]},"time":` + c + `123}`,
		"result.*.1": `{"error":[],"result":[[` + a + `,"1.5"],[` + b + `,"-2.25"],[` + c + `,"3"]]}`,
		"Close": "{\n\"Meta Data\":{\"1. Symbol\":\"A\"},\n\"Time Series (Daily)\":{\"2024-01-04\":{\"1. open\":\"9\",\"4. close\":\"3\"},\n" +
			`"2024-01-03":{"1. open":"9","4. close":"-2.25"},"2024-01-02":{"1. open":"9","4. close":"1.5"}}}`,
		"Last": `{"dataset":{"column_names":["Date","Last"],"data":[["2024-01-02",1.5],["2024-01-03",-2.25],["2024-01-04",3]]}}`,
	} {
		check(t, text, text, columns(column), threeDays)
	}
	check(t, "a named series", `{"name":"close","index":[`+a+`,`+b+`,`+c+`],"data":[1.5,-2.25,3]}`, columns("close"), threeDays)
	check(t, "bars timed by their ids", `{"ts":`+c+`123,"data":[{"id":`+c+`,"c":3},{"id":`+b+`,"c":-2.25},{"id":`+a+`,"c":1.5}]}`, columns("c"), threeDays)
	check(t, "base64 with no format", `{"time":1,"x":"`+strings.Repeat("A", 44)+`"}`, columns("x"), "give --sample-format")
	packed := `{"time":1,"rate":1,"x":"` + strings.Repeat("A", 43) + `="}`
	check(t, "base64 beside a rate", packed, options{}, "give --sample-format")
	check(t, "base64 to publish", packed, options{AllColumns: true, SampleFormat: "float64le"}, "0@1 0@2 0@3 0@4")
	check(t, "one block", `{"time":1,"rate":10,"x":[1,2]}`, columns("x"), "1@1 2@1.1")
	check(t, "a key outside the list", `{"s":"A","d":[{"t":1,"p":1},{"t":2,"p":2}]}`, options{KeyColumn: "s"}, "A:1@1 A:2@2")
	check(t, "longer than a line", `{"x":[1,2,3,4,5,6]}`, options{MaxLine: 10}, "1 2 3 4 5 6")
	check(t, "as pasted", "```json\n// prices\n{\"d\":[\n{\"t\":2,\"p\":2},\n{\"t\":1,\"p\":1}]}\n```\n", columns("p"), "1@1 2@2")
	check(t, "lines, with the first broken", "{\"v\":\n{\"v\":1}\n{\"v\":2}\n", options{}, "malformed#1 1 2")
	check(t, "cut short", `{"x":[1,2,3`, options{}, "cut short")
}

func TestFilesThatAreRefused(t *testing.T) {
	zeros := strings.Repeat("\n", 9<<20)
	for want, text := range map[string]string{
		"encrypted: unpack":  zipped(1, "a.csv", "1\n"),
		"limit of 250 times": zipped(0, "a.csv", zeros),
		"--max-unpacked":     zstdPacked("PAR1\x15" + zeros),
		"'-v7'":              "MATLAB 7.3 MAT-file",
		"HDF5: convert":      "\x89HDF\r\n\x1a\n",
		"encrypted Excel":    "\xd0\xcf\x11\xe0\xa1\xb1",
		"encrypted Parquet":  "PARE\x00\x01",
		"no files of data":   zipped(0, "README.md", "Hello"),
		"many times over":    gzipped(gzipped(gzipped(gzipped(gzipped("1"))))),
	} {
		check(t, want, text, options{}, want)
	}
	check(t, "a given limit", gzipped("1\n2\n3\n"), options{MaxUnpacked: 5}, "limit of 5 bytes")
}

func binaryFiles(t testing.TB) map[string]string {
	files := map[string]string{"Parquet": parquetFile(t), "zip": zipped(0, "a.csv", "1\n2\n"), "zstd": zstdPacked("1\n2\n"), "WAV": wave(1, 1, 16, strings.Repeat("ab", 99))}
	for _, name := range []string{"vector.npy", "records.npy", "arrays.npz", "plain.mat", "structs.mat", "book.xlsx", "rows.csv.bz2"} {
		files[name] = fixture(t, name)
	}
	return files
}

func TestAFileCutShortIsRefused(t *testing.T) {
	for name, text := range binaryFiles(t) {
		for _, size := range []int{len(text) * 2 / 3, len(text) - 9} {
			if _, _, err := read(strings.NewReader(text[:size]), options{AllColumns: true}); err == nil || !strings.Contains(err.Error(), "cut short") {
				t.Errorf("%s, cut to %d of %d bytes, gives %v", name, size, len(text), err)
			}
		}
	}
}

// FuzzFormats wants a damaged file to end in rows or an error.
func FuzzFormats(f *testing.F) {
	for _, text := range binaryFiles(f) {
		f.Add([]byte(text))
	}
	for text := range strings.Lines(fixture(f, "pandas.jsonl")) {
		f.Add([]byte(text))
	}
	f.Fuzz(func(_ *testing.T, data []byte) {
		_, _, _ = read(bytes.NewReader(data), options{AllColumns: true, MaxUnpacked: 1 << 20})
	})
}

func TestPublishedFiles(t *testing.T) {
	for _, c := range []struct{ name, column, want string }{
		{"luna_klines_1m.zip", "5", "18400 from 78.02@2022-05-01"},
		{"spxl_5m", "close", "955 from"},
		{"cwru_inner_race_12k.npz", "DE", "121265 from -0.08300435129740519"},
	} {
		readings, _, err := readPaths(columns(c.column), testenv.Data(t, "formats/"+c.name))
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(len(readings), " from ", show(readings[:1])); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s gives %s, want %s", c.name, got, c.want)
		}
	}
}
